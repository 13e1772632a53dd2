"""Drift and diffusion of wind speed alone and of power alone (Raischel et al., eq. 6 and 7)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.joint import (
    DP,
    DPP,
    DV,
    DVV,
    LEVELS,
    N,
    P,
    V,
    cell_centres,
    sum_joint_increments,
)


@dataclass(frozen=True)
class Zero:
    """A fixed point of a one-dimensional drift, with its standard error and the drift's slope per second."""

    value: float
    error: float
    slope: float
    samples: int

    @property
    def stable(self) -> bool:
        """Whether the drift leads back to the point."""
        return self.slope < 0


@dataclass(frozen=True, eq=False)
class Marginal:
    """One entry per bin, in order. The coefficients are per second, and hold at the bin's `mean`."""

    centre: np.ndarray
    mean: np.ndarray
    drift: np.ndarray
    drift_error: np.ndarray
    diffusion: np.ndarray
    samples: np.ndarray

    @property
    def g(self) -> np.ndarray:
        """The amplitude of the paper's noise, whose variance rate is 2."""
        return np.sqrt(self.diffusion)

    def fixed_points(self, significance: float = 2.5) -> list[Zero]:
        """The zeros between drifts of opposite sign that are each `significance` standard errors from 0."""
        proven = np.flatnonzero(np.abs(self.drift) > significance * self.drift_error)
        return [
            self._between(below, above)
            for below, above in pairwise(proven.tolist())
            if self.drift[below] * self.drift[above] < 0
        ]

    def _between(self, below: int, above: int) -> Zero:
        """By a parabola through the bins around the zero, or by a line through these two if that misses."""
        # These two were picked for their large drift, so without their neighbours the fit is too steep.
        around = np.arange(max(below - 1, 0), min(above + 2, len(self.mean)))
        for zero in self._zeros_of_fit(around, min(2, len(around) - 1)):
            if zero.slope * self.drift[above] > 0 and self.mean[below] <= zero.value <= self.mean[above]:
                return zero
        return self._zeros_of_fit(np.array([below, above]), 1)[0]

    def _zeros_of_fit(self, bins: np.ndarray, degree: int) -> list[Zero]:
        middle, span = self.mean[bins].mean(), np.ptp(self.mean[bins])
        # Weights by samples, not by errors: a bin in which nothing moved would have an infinite one.
        weight = np.sqrt(self.samples[bins])
        terms = np.vander((self.mean[bins] - middle) / span, degree + 1)
        influence = np.linalg.pinv(terms * weight[:, None]) * weight
        fit = influence @ self.drift[bins]
        roots = np.roots(fit)
        roots = roots[roots.imag == 0].real
        slopes = np.polyval(np.polyder(fit), roots) / span
        errors = np.linalg.norm(np.vander(roots, degree + 1) @ influence * self.drift_error[bins], axis=1)
        samples = int(self.samples[bins].sum())
        return [
            Zero(float(middle + root * span), float(error / abs(slope)), float(slope), samples)
            for root, slope, error in zip(roots, slopes, errors, strict=True)
        ]


def marginal_dynamics(
    power: np.ndarray,
    wind_speed: np.ndarray,
    *,
    step_s: float,
    rated_power_kw: float,
    min_samples: int = 30,
    central: bool = True,
) -> tuple[Marginal, Marginal]:
    """Estimate drift and diffusion of wind speed alone and of power alone, where both are known.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one.
    step_s
        The sampling step in seconds.
    rated_power_kw
        Sets the width of the power bins, 2.5% of it. Wind bins are 0.5 m/s wide.
    min_samples
        The fewest samples that a bin needs.
    central
        False gives the paper's diffusion: the raw second moment, which at a finite step holds the squared
        drift too.

    Returns
    -------
    wind, power : Marginal
        The coefficients of each bin, per second.

    References
    ----------
    Raischel et al. (2013), Uncovering wind turbine properties through two-dimensional stochastic modeling of
    wind dynamics, eq. 6 and 7.
    """
    power, wind_speed = on_regular_grid(power, wind_speed, step_s=step_s)
    sums = sum_joint_increments(power, wind_speed, rated_power_kw)
    return read_marginals(sums, step_s, rated_power_kw, min_samples, central)


def read_marginals(
    sums: Sums, step_s: float, rated_power_kw: float, min_samples: int, central: bool
) -> tuple[Marginal, Marginal]:
    """`marginal_dynamics` from the sums of `sum_joint_increments`."""

    def marginal(axis: int, binned: Sums, terms: list[int]) -> Marginal:
        enough = binned.values[:, N] >= max(min_samples, 2)
        n = binned.values[enough, N]
        mean, first, second = binned.values[enough][:, terms].T / n
        variance = np.maximum(second - first**2, 0) * n / (n - 1)
        return Marginal(
            centre=cell_centres(binned.keys[enough], rated_power_kw)[:, axis],
            mean=mean,
            drift=first / step_s,
            drift_error=np.sqrt(variance / n) / step_s,
            diffusion=(variance if central else second) / (2 * step_s),
            samples=np.rint(n).astype(np.int64),
        )

    return marginal(0, by_wind(sums), [V, DV, DVV]), marginal(1, by_power(sums), [P, DP, DPP])


def by_wind(sums: Sums) -> Sums:
    """Joint sums added over power, under the key of each bin's lowest cell."""
    return Sums.grouped(sums.keys - sums.keys % LEVELS, sums.values)


def by_power(sums: Sums) -> Sums:
    """Joint sums added over wind."""
    return Sums.grouped(sums.keys % LEVELS, sums.values)
