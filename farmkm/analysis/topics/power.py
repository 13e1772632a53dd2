"""Power under wind: fixed points, the Langevin curve, jumps and maps, for each state and for all."""

from farmkm.analysis.conversion import Conversion, curve_rows, tabulate_cells
from farmkm.analysis.settings import Settings
from farmkm.analysis.topic import Findings, Month, Omission, Subject, too_slow
from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import Cells, Grid
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.sums import Sums
from farmkm.results.tables.conversion import POWER

_ANALYSES = ("langevin", "fixed_points", "jumps", "km_maps")


def conversion(settings: Settings) -> Conversion:
    return Conversion("power", Grid(BIN_WIDTH_MS, settings.rated_power_kw), settings.analysis.lags)


def cells_by_state(subject: Subject) -> dict[int, Cells]:
    """The sums at the commonest step, shared by the topics that read them. Empty if there are none."""
    if "power_cells" not in subject.shared:
        power = conversion(subject.settings)
        step_s = power.step_s(subject.summary)
        subject.shared["power_cells"] = power.increments(subject.summary, step_s).by_state() if step_s else {}
    return subject.shared["power_cells"]


def summarise(month: Month) -> dict[str, Sums]:
    samples = month.series.samples
    wind = centred_mean(samples.signals["wind_speed"], month.calibration.wind_window_s, samples.step_s)
    return conversion(month.settings).summarise(month, samples.signals["power"], wind, month.epoch_states)


def tabulate(subject: Subject) -> Findings:
    power, recipe = conversion(subject.settings), subject.settings.recipe
    step_s = power.step_s(subject.summary)
    if step_s is None or too_slow(step_s, subject.settings):
        reason = too_slow(step_s, subject.settings) or "No two usable rows are one step apart."
        yield from (Omission(analysis, reason) for analysis in _ANALYSES)
        return
    by_state = cells_by_state(subject)
    fresh = power.fresh_increments(subject.summary, step_s)
    fresh_by_state = fresh.by_state() if fresh else by_state
    for state, cells in by_state.items():
        points = fixed_points(cells, recipe)
        labels = {"state": state}
        yield from tabulate_cells(
            POWER, labels, points, cells, fresh_by_state[state], recipe, subject.overall
        )
        if state == 0:
            yield "power_curves", POWER.rows({"method": "langevin", **curve_rows(points, points.curve())})
            if not points.stable.any():
                yield Omission("langevin", "No wind bin has enough samples to prove a stable fixed point.")
