"""The increments of power under wind, by state and cell. Several analyses read these sums out."""

from dataclasses import dataclass

from farmkm.analysis.declaration import Analysis, Caution, Findings, Kept, Subject
from farmkm.analysis.settings import Settings
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.turbine.conversion import FREE, FRESH, Conversion
from farmkm.dynamics.kramers_moyal.increments import Cells, Grid
from farmkm.dynamics.operation.modes import RECORD_S
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS


@dataclass(frozen=True, eq=False)
class PowerCells:
    """The sums at the commonest step."""

    step_s: float
    by_state: dict[int, Cells]
    fresh_by_state: dict[int, Cells]
    """Without the samples that a logger repeated."""
    free: Cells
    """All states together, without stops, and without curtailment unless the catalog keeps it."""


def _conversion(settings: Settings) -> Conversion:
    return Conversion("power", Grid(BIN_WIDTH_MS, settings.rated_power_kw), settings.analysis.lags)


def summarise(stretch: Stretch) -> Kept:
    """The sums of power's increments, by state, wind and power."""
    samples, conversion = stretch.samples, _conversion(stretch.settings)
    power, wind = samples.signals["power"], stretch.conditioning_wind
    sums = conversion.summarise(stretch, power, wind, stretch.assigned[0])
    held = stretch.held_back(samples, with_stops=True)
    return sums if held is None else sums | conversion.without(stretch, power, wind, held)


def tabulate(subject: Subject) -> Findings[PowerCells | None]:
    """Those sums at their commonest step, for the analyses that come after."""
    conversion, steps = _conversion(subject.settings), subject.steps("power_cells")
    if not steps:
        return None
    step_s = steps[0]
    yield "quality", {"step_s": step_s}
    if len(steps) > 1:
        others = " and ".join(f"{step:g} s" for step in steps[1:])
        yield Caution(
            f"The dynamics use months at {step_s:g} s, not those at {others}. See analysis.resample_s."
        )
    if subject.settings.analysis.slowest_step_s < step_s < RECORD_S:  # No one expects dynamics of records.
        yield Caution(too_slow(step_s))
    by_state = conversion.increments(subject, step_s).by_state()
    fresh, free = (conversion.corrected(subject, step_s, kind) for kind in (FRESH, FREE))
    return PowerCells(
        step_s, by_state, fresh.by_state() if fresh else by_state, (free.by_state() if free else by_state)[0]
    )


def too_slow(step_s: float) -> str:
    """The warning for a step that hides the dynamics."""
    return f"Sampling every {step_s:g} s is too slow to see the dynamics of the power."


POWER_INCREMENTS = Analysis(
    name="power_increments",
    version=1,
    summarise=summarise,
    tabulate=tabulate,
    gives=("bin_mean", "max_density"),
)
