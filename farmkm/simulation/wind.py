"""Turbulent wind: slow weather with a Weibull distribution, and fast gusts on top of it."""

import numpy as np
from scipy import fft
from scipy.signal import lfilter
from scipy.special import gamma, log_ndtr

_KAIMAL_M, _COHERENCE_DECAY, _COHERENCE_FLOOR = 340.2, 12.0, 0.12
"""IEC 61400-1's length scale for hubs above 60 m, and the two constants of its coherence."""
_FIELD_STEP_M = 4.0
"""Shorter than a second's run of any wind that turns a rotor."""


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


def rotor_and_hub_wind(
    mean_wind: np.ndarray, turbulence: np.ndarray | float, diameter_m: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The wind averaged over a rotor, and that at one point of it, for a `mean_wind` given every second.

    The point's gusts have Kaimal's spectrum, and within ten minutes a standard deviation of `turbulence`
    times the mean. The rotor feels the eddies that are larger than itself. The rest is the point's alone.
    """
    # The eddies are frozen and carried by the mean wind, so gusts are quicker in a strong wind.
    run = np.cumsum(mean_wind, dtype=float) / _FIELD_STEP_M
    # The field repeats, so a short record needs room for the eddies that outlast it.
    points = fft.next_fast_len(int(run[-1]) + 4096, real=True)
    per_m = fft.rfftfreq(points, _FIELD_STEP_M).astype(np.float32)
    spectrum = (1 + 6 * _KAIMAL_M * per_m) ** (-5 / 3)
    spectrum[0] = 0
    spectrum /= np.sum(spectrum * (1 - np.sinc(per_m * 600 * float(np.mean(mean_wind))) ** 2))
    # The coherence averaged over all pairs of points of a disc, in a form that is exact at both ends.
    decay = _COHERENCE_DECAY * diameter_m / 2 * np.hypot(per_m, _COHERENCE_FLOOR / _KAIMAL_M)
    felt = 1 / (1 + 0.905 * decay + decay**2 / 2)
    before = run.astype(np.intp)
    beyond = (run - before).astype(np.float32)

    def gusts(share: np.ndarray) -> np.ndarray:
        phases = rng.standard_normal(2 * len(per_m), np.float32).view(np.complex64)
        field = fft.irfft(np.sqrt(share * spectrum) * phases, points, norm="forward") / 2
        return turbulence * (field[before] * (1 - beyond) + field[before + 1] * beyond)

    large = 1 + gusts(felt)
    return np.abs(mean_wind * large), np.abs(mean_wind * (large + gusts(1 - felt)))
