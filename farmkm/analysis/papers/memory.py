"""The test of the Markov property, for the power under the wind and for both together."""

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Omission, Subject, at_step
from farmkm.analysis.papers.joint import joint_means
from farmkm.analysis.stretch import Stretch
from farmkm.dynamics.means import Means
from farmkm.dynamics.operation.modes import CURTAILED, STOPPED
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.memory import LAGS, Process, read_memory, sum_memory
from farmkm.results.tables import tables_named

_LONGEST_STEP_S = 1800
"""A night's sums may look an hour either way, and a mean has a width of its own."""
_SLOWEST_POWER_STEP_S = 60
"""Power has followed the wind by then, so there is no process of its own to test."""
_SPACING_S = 120
"""A week then gives 5,000 samples, which fix a memory of 5% to about 1%."""
_PROCESSES: tuple[Process, ...] = ("power", "joint")


def summarise(stretch: Stretch) -> Kept:
    """The products of each process's terms, at every step that is tested."""
    series = {"joint": joint_means(stretch)}
    if stretch.samples.step_s <= _SLOWEST_POWER_STEP_S:
        series["power"] = stretch.samples
    return {at_step(process, grid.step_s): _sums(grid, stretch) for process, grid in series.items()}


def _sums(grid: Means, stretch: Stretch) -> Sums:
    lags = tuple(lag for lag in LAGS if lag * grid.step_s <= _LONGEST_STEP_S) or (1,)
    spacing, first = max(1, round(_SPACING_S / grid.step_s)), grid.start_us // grid.step_us
    # A stop or a limit is a command from outside, and no part of the process.
    modes = stretch.modes
    commanded_us = modes.start_us + modes.step_us * np.flatnonzero(
        (modes.codes == STOPPED) | (modes.codes == CURTAILED)
    )
    commanded = commanded_us // grid.step_us - first
    return sum_memory(grid.signals["power"], grid.signals["wind_speed"], lags, spacing, first, commanded)


def tabulate(subject: Subject) -> Findings[None]:
    """Each process at the step that most of its data has."""
    tested = False
    for process in _PROCESSES:
        for step_s in subject.steps(process)[:1]:
            found = read_memory(subject.sums[at_step(process, step_s)], step_s, process)
            tested |= len(found.step_s) > 0
            rows = {
                "step_s": found.step_s,
                "memory": found.memory,
                "memory_low": found.low,
                "memory_high": found.high,
                "verdict": found.verdict,
                "shortest": found.step_s == found.shortest_step_s,
                "samples": found.samples,
            }
            if len(found.step_s):
                yield "markov_tests", {"process": process, **rows}
    if not tested:
        yield Omission(
            "markov_tests", "The test needs about 300 samples of a running turbine, two minutes apart."
        )


MARKOV_TESTS = Analysis(
    name="markov_tests",
    version=1,
    tables=tables_named("markov_tests"),
    monthly=False,
    summarise=summarise,
    tabulate=tabulate,
)
