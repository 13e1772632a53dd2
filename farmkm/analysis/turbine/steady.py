"""The steady curve, and the rate at which power relaxes to it."""

from dataclasses import replace

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Needs, Omission, Subject, at_step
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.turbine.langevin import wind_list
from farmkm.dynamics.operation.curtailment import near
from farmkm.dynamics.operation.modes import CURTAILED, NO_MODE, STOPPED
from farmkm.dynamics.power_curves.steady import (
    SLOWEST_STEP_S,
    SteadyCurve,
    SteadySums,
    steady_curve,
    sum_steady,
)

_SETTLING_S = 120
"""Around a stop or a curtailment, the turbine is on its way down or up."""
_GUSTIEST = 0.6
"""No gust at the anemometer leaves the rotor with less than this share of its wind. Something else does."""
_PITCHED_DEG = 8.0
"""Below full power, so much more pitch than usual is a start, a stop or a short limit."""
_SWING = 0.8
"""In strong wind, power may swing down to this share of full with the rotor's speed."""
_SUMS = ("rising", "by_wind", "resting")
_ONLY_GUSTS = "The wind stayed there for under half an hour, so the point would rest on a few gusts or lulls."


def summarise(stretch: Stretch) -> Kept:
    """The regression's sums over the 10-second means of free running."""
    means, rated_kw, free = (
        stretch.ten_seconds,
        stretch.settings.rated_power_kw,
        stretch.calibration.free_running,
    )
    load, modes = means.signals["power"] / rated_kw, stretch.modes.on(means)
    # Curtailed samples lie off the curve that this follows, so they go even if the catalog keeps them.
    usable = (modes != NO_MODE) & ~near(
        (modes == CURTAILED) | (modes == STOPPED), round(_SETTLING_S / means.step_s)
    )
    swinging = load >= _SWING * stretch.calibration.full_load
    if free:
        usable &= swinging | (free.load_at(_GUSTIEST * means.signals["wind_speed"]) < load + 0.05)
    if free and "pitch" in means.signals:
        usable &= swinging | ~(means.signals["pitch"] > free.pitch_at(load) + _PITCHED_DEG)
    signals, rates = {"load": load, "wind_speed": means.signals["wind_speed"]}, {}
    if "pitch" in means.signals:
        signals["pitch"] = means.signals["pitch"] - (free.fine_pitch_deg if free else 0.0)
    if (speed := stretch.calibration.speed_signal or "") in means.signals:
        signals["speed"] = means.signals[speed]
    if means.step_us != stretch.samples.step_us:
        edges = stretch.samples.spans(means.step_us)[1]
        for name, signal in (("load", "power"), ("pitch", "pitch"), ("speed", speed)):
            if name in signals:
                rates[name] = _rate_across(edges, stretch.samples.signals[signal], stretch.samples.step_s)
    rate = rates["load"] / rated_kw if rates else None
    sums = sum_steady(replace(means, signals=signals), rate, usable, stretch.calibration.full_load, rates)
    return {at_step(name, means.step_s): getattr(sums, name) for name in _SUMS}


def _rate_across(edges: np.ndarray, samples: np.ndarray, step_s: float) -> np.ndarray:
    """Return the change per second across each span, from the samples on either side of its two edges."""
    sides = np.add(samples.take(edges - 1, mode="clip"), samples.take(edges, mode="clip"), dtype=float)
    return np.diff(sides) / (2 * step_s * np.diff(edges).clip(1))


def tabulate(subject: Subject) -> Findings[SteadyCurve | None]:
    """The curve at the step with the most samples."""
    curve, settings = None, subject.settings
    if steps := subject.steps("by_wind"):
        sums = SteadySums(*(subject.sums[at_step(name, steps[0])] for name in _SUMS))
        curve = steady_curve(sums, settings.rated_power_kw, settings.analysis.min_samples, steps[0])
    if not (curve and curve.points):
        yield Omission("steady", "It takes some six hours in which the turbine runs freely in changing wind.")
        return None
    if len(curve.only_gusts_ms):
        yield Omission("steady", _ONLY_GUSTS, wind_list(curve.only_gusts_ms))
    return curve


STEADY = Analysis(
    name="steady",
    version=3,
    needs=Needs(slowest_step_s=SLOWEST_STEP_S),
    summarise=summarise,
    tabulate=tabulate,
)
