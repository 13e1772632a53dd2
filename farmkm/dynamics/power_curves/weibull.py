"""The distribution of the wind: as measured, and as a Weibull distribution."""

import math
from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.sums import Sums

CLASSES_PER_MS = 4
"""Winds are counted in classes from 0, 0.25, 0.5, ... m/s, so that two make up one bin of the curves."""

_FASTEST_MS = 100  # No mean wind is faster, so beyond it lie a logger's codes.
_SHAPES = (0.3, 50.0)  # The range that is searched. Real winds have shapes near 2.
COUNT, SPEED, CUBE = range(3)


@dataclass(frozen=True)
class Weibull:
    """A Weibull distribution of the wind speed, with its `scale` in m/s."""

    scale: float
    shape: float

    @classmethod
    def rayleigh(cls, mean_ms: float) -> "Weibull":
        """The one of shape 2 with this mean, which IEC 61400-12-1 states yields for."""
        return cls(mean_ms / math.gamma(1.5), 2.0)

    @property
    def mean(self) -> float:
        """The mean wind speed in m/s."""
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def mode(self) -> float:
        """The likeliest wind speed in m/s."""
        return self.scale * max(1 - 1 / self.shape, 0) ** (1 / self.shape)

    def cumulative(self, speeds: np.ndarray) -> np.ndarray:
        """The share of time for which the wind is slower than each of `speeds`."""
        return -np.expm1(-((np.maximum(speeds, 0) / self.scale) ** self.shape))


@dataclass(frozen=True, eq=False)
class MeasuredWinds:
    """The count, the sum and the sum of cubes of the wind speeds in each class."""

    sums: Sums

    @classmethod
    def of(cls, wind_speed: np.ndarray) -> "MeasuredWinds":
        """Count wind speeds in m/s. NaN and impossible ones are passed over."""
        speeds = np.asarray(wind_speed, float)
        speeds = speeds[(speeds >= 0) & (speeds < _FASTEST_MS)]
        terms = np.column_stack([np.ones(len(speeds)), speeds, speeds * speeds * speeds])
        return cls(Sums.grouped(speeds * CLASSES_PER_MS, terms))

    @property
    def samples(self) -> int:
        """How many wind speeds were counted."""
        return round(self.sums.values[:, COUNT].sum())

    @property
    def mean(self) -> float:
        """The mean wind speed in m/s."""
        return float(self.sums.values[:, SPEED].sum()) / self.samples

    @property
    def edges(self) -> np.ndarray:
        """The edges of the classes in m/s, from 0 to beyond the fastest wind."""
        return np.arange(self.sums.keys.max(initial=0) + 2) / CLASSES_PER_MS

    def cumulative(self, speeds: np.ndarray) -> np.ndarray:
        """As for `Weibull`. Inside a class the winds count as evenly spread."""
        counts = self.sums.dense(len(self.edges) - 1)[:, COUNT]
        return np.interp(speeds, self.edges, np.append(0, np.cumsum(counts)) / self.samples)

    def distance(self, fit: Weibull) -> float:
        """The Kolmogorov distance, at the edges of the classes."""
        return float(np.abs(self.cumulative(self.edges) - fit.cumulative(self.edges)).max())

    def weibull(self) -> Weibull | None:
        """The distribution with the same mean and mean cube, or None if the wind hardly varies.

        This keeps the energy of the wind. Maximum likelihood would be led by the logarithms of the calms,
        where a nacelle anemometer is at its worst and often reads exactly 0.
        """
        count, speed, cube = self.sums.values.sum(axis=0)
        low, high = _SHAPES
        if not (
            speed > 0 and _cube_factor(high) < (factor := cube * count**2 / speed**3) < _cube_factor(low)
        ):
            return None
        while high - low > 1e-9:
            shape = (low + high) / 2
            low, high = (shape, high) if _cube_factor(shape) > factor else (low, shape)
        return Weibull(self.mean / math.gamma(1 + 1 / low), low)


def fit_weibull(wind_speed: np.ndarray) -> Weibull:
    """Fit a Weibull distribution that has the mean and the mean cube of the wind speeds, and so their energy.

    Parameters
    ----------
    wind_speed
        In m/s. NaN is passed over.

    Returns
    -------
    Weibull
        Its scale in m/s and its shape. Winds that are missing or hardly vary raise `ValueError`.
    """
    if (fit := MeasuredWinds.of(wind_speed).weibull()) is None:
        raise ValueError("No Weibull distribution fits these wind speeds: they are missing or hardly vary.")
    return fit


def _cube_factor(shape: float) -> float:
    """The mean cube over the cube of the mean. It falls as the shape grows."""
    return math.gamma(1 + 3 / shape) / math.gamma(1 + 1 / shape) ** 3
