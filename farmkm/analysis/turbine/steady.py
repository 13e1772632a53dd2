"""The steady curve, and the rate at which power relaxes to it."""

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Needs, Omission, Subject, at_step
from farmkm.analysis.stretch import Stretch
from farmkm.dynamics.means import Means
from farmkm.dynamics.operation.curtailment import near
from farmkm.dynamics.operation.modes import CURTAILED, NO_MODE, RATED, STOPPED
from farmkm.dynamics.power_curves.steady import (
    SLOWEST_STEP_S,
    SteadyCurve,
    SteadySums,
    steady_curve,
    sum_steady,
)
from farmkm.dynamics.sums import Sums

_SETTLING_S = 120
"""Around a stop or a curtailment, the turbine is on its way down or up."""
_GUSTIEST = 0.6
"""No gust at the anemometer leaves the rotor with less than this share of its wind. Something else does."""
_PITCHED_DEG = 8.0
"""Below full power, so much more pitch than usual is a start, a stop or a short limit."""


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
    if free:
        usable &= (modes == RATED) | (free.load_at(_GUSTIEST * means.signals["wind_speed"]) < load + 0.05)
    if free and "pitch" in means.signals:
        usable &= (modes == RATED) | ~(means.signals["pitch"] > free.pitch_at(load) + _PITCHED_DEG)
    own = Means(means.start_us, means.step_us, {"load": load, "wind_speed": means.signals["wind_speed"]})
    rate = (
        None
        if means.step_us == stretch.samples.step_us
        else _change_across(means, stretch.samples) / rated_kw
    )
    sums = sum_steady(own, rate, usable, stretch.calibration.full_load)
    return {at_step("by_wind", means.step_s): sums.by_wind, at_step("rising", means.step_s): sums.rising}


def _change_across(means: Means, samples: Means) -> np.ndarray:
    """Per second, from the samples on either side of each mean's two edges."""
    edges, power = samples.spans(means.step_us)[1], samples.signals["power"]
    sides = np.add(power.take(edges - 1, mode="clip"), power.take(edges, mode="clip"), dtype=float)
    return np.diff(sides) / (2 * samples.step_s * np.diff(edges).clip(1))


def tabulate(subject: Subject) -> Findings[SteadyCurve | None]:
    """The curve at the step with the most samples."""
    curve = None
    if steps := subject.steps("by_wind"):
        sums: list[Sums] = [subject.sums[at_step(name, steps[0])] for name in ("rising", "by_wind")]
        curve = steady_curve(
            SteadySums(*sums), subject.settings.rated_power_kw, subject.settings.analysis.min_samples
        )
    if not (curve and curve.points):
        yield Omission("steady", "It takes some six hours in which the turbine runs freely in changing wind.")
        return None
    return curve


STEADY = Analysis(
    name="steady",
    version=1,
    needs=Needs(slowest_step_s=SLOWEST_STEP_S),
    summarise=summarise,
    tabulate=tabulate,
)
