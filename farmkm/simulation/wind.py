"""Turbulent wind: slow weather with a Weibull distribution, and fast gusts on top of it."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import gamma, log_ndtr


def ornstein_uhlenbeck(samples: int, steps_per_time_scale: float, rng: np.random.Generator) -> np.ndarray:
    """A stationary series with mean 0 and variance 1."""
    memory = np.exp(-1 / steps_per_time_scale)
    kicks = rng.standard_normal(samples)
    kicks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], kicks)


def weather(
    samples: int,
    rng: np.random.Generator,
    *,
    step_s: float = 1.0,
    mean_ms: float = 9.0,
    shape: float = 2.2,
    time_scale_s: float = 4 * 3600,
) -> np.ndarray:
    """The mean wind, which changes linearly between values ten minutes apart."""
    knots_s = np.arange(0, samples * step_s + 600, 600)
    normal = ornstein_uhlenbeck(len(knots_s), time_scale_s / 600, rng)
    weibull = mean_ms / gamma(1 + 1 / shape) * (-log_ndtr(-normal)) ** (1 / shape)
    return np.interp(np.arange(samples) * step_s, knots_s, weibull)


def gusty(
    mean_wind: np.ndarray,
    turbulence: float,
    rng: np.random.Generator,
    *,
    step_s: float = 1.0,
    time_scale_s: float = 30.0,
) -> np.ndarray:
    """`mean_wind` with gusts whose standard deviation is `turbulence` times the mean."""
    return np.abs(
        mean_wind * (1 + turbulence * ornstein_uhlenbeck(len(mean_wind), time_scale_s / step_s, rng))
    )
