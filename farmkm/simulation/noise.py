"""The noises that drive a fitted model. Each has mean 0 and variance 1, so one step's variance stays."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from farmkm.simulation.comparison import autocorrelation
from farmkm.simulation.wind import ornstein_uhlenbeck

GUST_SPAN_S = 600  # The usual border between gusts and weather.


def correlated(samples: int, time_s: float, step_s: float, rng: np.random.Generator) -> np.ndarray:
    """The thesis's eq. 12 with 1/gamma = `time_s`. It is white if that is 0."""
    return ornstein_uhlenbeck(samples, time_s / step_s, rng) if time_s else rng.standard_normal(samples)


def measured_time_s(residuals: np.ndarray, step_s: float, whose: str = "measured") -> tuple[float, str]:
    """The time scale of eq. 12 that fits a record's `residuals`, or NaN, and a note that says so."""
    memory = autocorrelation(residuals, 1)
    time_s = memory if np.isnan(memory) else -step_s / np.log(memory) if 0 < memory < 1 else 0.0
    used = f"so its time scale is {time_s:.2g} s" if time_s else "so white noise was used"
    return time_s, f"The {whose} noise has a correlation of {memory:.2f} from step to step, {used}."


def turbulent(wind: np.ndarray, white_share: float, step_s: float, rng: np.random.Generator) -> np.ndarray:
    """The thesis's eq. 13 with alpha = `white_share`, and the wind's own gusts as its u(t).

    A gust is the departure from the centred 10-minute mean, in standard deviations of those 10 minutes.
    """
    span = 2 * max(1, round(GUST_SPAN_S / step_s / 2)) + 1
    gusts = wind - uniform_filter1d(wind, span)
    # An anemometer resolves no finer than 0.01 m/s. Below that lies rounding, which must not be magnified.
    gusts /= np.sqrt(np.maximum(uniform_filter1d(gusts**2, span), 1e-4))
    return mixed(gusts, white_share, rng)


def mixed(gusts: np.ndarray, white_share: float, rng: np.random.Generator) -> np.ndarray:
    """Eq. 13 for `gusts` of variance 1."""
    both = white_share * rng.standard_normal(len(gusts)) + (1 - white_share) * (gusts - gusts.mean())
    return both / (both.std() or 1)


def with_jumps(
    noise: np.ndarray, jump_share: np.ndarray, jumps_per_step: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`noise` with `jump_share` of its variance given over to Gaussian jumps (Lin et al., eq. 4).

    The number of jumps in a step is Poisson's, not zero or one, which would be wrong at high rates.
    """
    jumps = rng.poisson(jumps_per_step, len(noise))
    at = np.flatnonzero(jumps)
    kicks = np.sqrt(1 - jump_share) * noise
    kicks[at] += np.sqrt(jump_share[at] * jumps[at] / jumps_per_step[at]) * rng.standard_normal(len(at))
    return kicks
