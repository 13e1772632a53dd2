"""Sharing the farm's months out among workers, although each month builds on the one before.

The analyses are cut into legs of like effort. While one worker takes a few months through the first leg,
another takes the months before those through the second, and so on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import FarmAnalysis
from farmkm.pipeline.worker.farm_month import FarmTask

_MOST_MONTHS = 12
"""Within a task a month hands its memories to the next without the store."""
_ROUNDS, _FEWEST_MONTHS = 12, 4
"""Workers idle in the first and last rounds, so there should be many. A night's one month is not shared."""


def rounds(
    due: Sequence[FarmTask], analyses: Sequence[FarmAnalysis], workers: int
) -> Iterator[list[list[FarmTask]]]:
    """Yield what can run at once, as a list of months for each worker. It needs only the rounds before it."""
    wanted = {step.analysis for task in due for step in task.steps}
    legs = _legs(
        [one for one in analyses if one.name in wanted], workers if len(due) >= _FEWEST_MONTHS else 1
    )
    months = _MOST_MONTHS if len(legs) == 1 else min(max(len(due) // _ROUNDS, 1), _MOST_MONTHS)
    blocks = [due[first : first + months] for first in range(0, len(due), months)]
    for turn in range(len(blocks) + len(legs) - 1):
        shares = (_within(blocks[turn - n], leg) for n, leg in enumerate(legs) if 0 <= turn - n < len(blocks))
        yield [share for share in shares if share]


def _legs(analyses: Sequence[FarmAnalysis], most: int) -> list[set[str]]:
    """Each leg reads the month again, so there are no more than the slowest analysis makes worthwhile."""
    analyses = _most_awaited_first(analyses)
    efforts = np.array([analysis.effort for analysis in analyses])
    count = min(most, int(efforts.sum() // efforts.max())) if analyses else 1
    places = (efforts.cumsum() - efforts / 2) * count // efforts.sum()
    return [{one.name for one, at in zip(analyses, places, strict=True) if at == leg} for leg in range(count)]


def _most_awaited_first(analyses: Sequence[FarmAnalysis]) -> list[FarmAnalysis]:
    """Order them by the longest chain of effort that each begins. Each stays after its inputs."""
    chain = {analysis.name: 0.0 for analysis in analyses}
    for analysis in reversed(analyses):
        chain[analysis.name] += analysis.effort
        for earlier in analysis.after:
            chain[earlier.name] = max(chain.get(earlier.name, 0), chain[analysis.name])
    return sorted(analyses, key=lambda analysis: -chain[analysis.name])


def _within(months: Sequence[FarmTask], leg: set[str]) -> list[FarmTask]:
    tasks = (replace(task, steps=tuple(s for s in task.steps if s.analysis in leg)) for task in months)
    return [task for task in tasks if task.steps]
