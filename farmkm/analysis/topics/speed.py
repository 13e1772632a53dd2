"""Torque under rotational speed, and the drift potential of the speed itself (Lin et al.)."""

from dataclasses import replace

import numpy as np

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.conversion import Conversion, curve_rows, tabulate_cells
from farmkm.analysis.settings import Settings
from farmkm.analysis.topic import Findings, Month, Omission, Subject, too_slow
from farmkm.dynamics.jump_diffusion.rotation import speed_increments, torque_knm
from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import Cells, Grid
from farmkm.dynamics.kramers_moyal.km_maps import km_map
from farmkm.dynamics.kramers_moyal.recipe import Z95, Recipe
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns
from farmkm.results.tables.conversion import TORQUE

_ANALYSES = ("torque_curves", "speed_potential")
_TURNING = 0.1
"""Below this share of the top speed, power over speed is noise."""
_SPEED_BANDWIDTH = 0.015


def _conversions(settings: Settings, calibration: Calibration) -> tuple[Conversion, Conversion]:
    assert calibration.speed_bin_rpm
    assert calibration.top_speed_rpm
    rating = torque_knm(np.array([settings.rated_power_kw]), np.array([calibration.top_speed_rpm]))[0]
    first_lag = settings.analysis.lags[:1]
    return (
        Conversion("torque", Grid(calibration.speed_bin_rpm, float(f"{rating:.2g}")), first_lag),
        Conversion("speed", Grid(1.0, 80 * calibration.speed_bin_rpm), first_lag),
    )


def summarise(month: Month) -> dict[str, Sums]:
    signals, calibration = month.series.samples.signals, month.calibration
    if calibration.speed_signal not in signals or not calibration.top_speed_rpm:
        return {}
    speed = signals[calibration.speed_signal]
    of_torque, of_speed = _conversions(month.settings, calibration)
    torque = torque_knm(signals["power"], speed, _TURNING * calibration.top_speed_rpm)
    sums = of_torque.summarise(month, torque, speed)
    step_s, edges = month.series.samples.step_s, month.epoch_edges
    return sums | of_speed.named(speed_increments(speed, of_speed.grid, step_s, of_speed.lags[0], edges))


def tabulate(subject: Subject) -> Findings:
    settings, summary, signal = subject.settings, subject.summary, subject.calibration.speed_signal
    if signal is None:
        reason = (
            "The data had neither generator_speed nor rotor_speed, or under five minutes of it, "
            "when it was last calibrated."
        )
        yield from (Omission(analysis, reason) for analysis in _ANALYSES)
        return
    of_torque, of_speed = _conversions(settings, subject.calibration)
    step_s = of_torque.step_s(summary)
    if step_s is None or too_slow(step_s, settings):
        reason = too_slow(step_s, settings) or f"The data has no {signal} of a turning rotor."
        yield from (Omission(analysis, reason) for analysis in _ANALYSES)
        return
    cells = of_torque.increments(summary, step_s).by_state()[0]
    fresh = of_torque.fresh_increments(summary, step_s)
    points = fixed_points(cells, settings.recipe)
    labels = {"speed_signal": signal}
    yield "torque_curves", TORQUE.rows({**labels, **curve_rows(points, points.curve())})
    for_jumps = fresh.by_state()[0] if fresh else cells
    yield from tabulate_cells(
        TORQUE, {**labels, "state": 0}, points, cells, for_jumps, settings.recipe, subject.overall
    )
    speed_cells = of_speed.increments(summary, step_s).by_state()[0]
    yield "speed_potential", {**labels, **_potential_rows(speed_cells, settings.recipe)}


def _potential_rows(cells: Cells, recipe: Recipe) -> Columns:
    recipe = replace(recipe, condition_bandwidth=0, value_bandwidth=_SPEED_BANDWIDTH)
    nodes, points = km_map(cells, recipe), fixed_points(cells, recipe)
    preferred, margin = np.full((2, len(nodes.value)), np.nan)
    for point in np.flatnonzero(points.stable) if len(nodes.value) else ():
        nearest = np.abs(nodes.value - points.value[point]).argmin()
        preferred[nearest], margin[nearest] = points.value[point], Z95 * points.error[point]
    return {
        "speed_rpm": nodes.value,
        "drift_rpm_s": nodes.drift,
        "drift_error_rpm_s": nodes.drift_error,
        "potential": nodes.potential,
        "minimum": np.isfinite(preferred),
        "preferred_speed_rpm": preferred,
        "preferred_speed_low_rpm": preferred - margin,
        "preferred_speed_high_rpm": preferred + margin,
        "samples": nodes.samples,
    }
