import pytest

from farmkm.analysis.suite import Suite
from farmkm.incidents.declared import with_incidents
from farmkm.pipeline.relay import rounds
from farmkm.pipeline.worker.farm_month import FarmTask, Step

ANALYSES = [analysis for analysis in with_incidents(Suite()) if analysis.compare]


def months(count):
    steps = tuple(Step(analysis.name, "", "", None, ()) for analysis in ANALYSES)
    return [FarmTask(None, "farm", Suite(), month, None, steps, {}, {}) for month in range(count)]


@pytest.mark.parametrize("workers", [1, 2, 3, 16])
@pytest.mark.parametrize("count", [1, 5, 30, 200])
def test_each_step_runs_once_and_only_after_its_inputs_and_its_month_before(count, workers):
    after, done = {one.name: [earlier.name for earlier in one.after] for one in ANALYSES}, []
    for shares in rounds(months(count), ANALYSES, workers):
        assert 1 <= len(shares) <= workers
        earlier_rounds = set(done)
        for share in shares:
            known = set(earlier_rounds)
            for month, name in ((task.period, step.analysis) for task in share for step in task.steps):
                assert {(month, other) for other in after[name]} <= known
                assert month == 0 or (month - 1, name) in known
                known.add((month, name))
                done.append((month, name))
    assert sorted(done) == sorted((month, name) for month in range(count) for name in after)


def test_two_workers_get_like_shares():
    effort = {analysis.name: analysis.effort for analysis in ANALYSES}
    shares = list(rounds(months(12), ANALYSES, 2))[5]
    first, second = (sum(effort[step.analysis] for step in share[0].steps) for share in shares)
    assert first == pytest.approx(second, rel=0.15)
