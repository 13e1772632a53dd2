"""Drift vector and diffusion matrix of wind speed and power together (Raischel et al., eq. 1 to 5).

The paper's noise has <Γ(t)Γ(t')> = 2δ(t - t'). So the diffusion D is half the covariance rate, g gᵀ = D, and
a step of a simulation is h dt + g √(2 dt) N(0, 1). In every vector and matrix, wind comes first.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.transitions import paired

WIND_WIDTH = 0.5
WIND_BINS = 128  # Up to 64 m/s, beyond any mean wind that a turbine logs.
LEVELS_TO_RATED = 40  # Coarser than the 1% of fast data, since means fill cells slowly.
LEVELS = 80
ZERO_LEVEL = 14
"""Cells are centred on multiples of 0.5 m/s, and on -35%, -32.5%, ... of rated power."""

# A cell's sums, over the samples that start in it: of wind v and power p, and of their increments.
N, V, P, DV, DP, DVV, DVP, DPP = range(8)


@dataclass(frozen=True, eq=False)
class JointDynamics:
    """One entry per cell, in order of wind and then power. Units are m/s, kW and seconds.

    Wind and power have no common unit, so axes only have a meaning in the plane of both divided by `scales`.
    """

    centre: np.ndarray
    mean: np.ndarray
    drift: np.ndarray
    drift_error: np.ndarray
    diffusion: np.ndarray
    samples: np.ndarray
    scales: np.ndarray

    @property
    def scaled_diffusion(self) -> np.ndarray:
        """The diffusion in the scaled plane, per second."""
        return self.diffusion / np.outer(self.scales, self.scales)

    @property
    def eigenvalues(self) -> np.ndarray:
        """Of the scaled diffusion: the minor and the major one."""
        return np.maximum(np.linalg.eigvalsh(self.scaled_diffusion), 0)

    @property
    def eigenvalue_ratio(self) -> np.ndarray:
        """Minor over major: near 0 where one noise drives both variables."""
        minor, major = self.eigenvalues.T
        return minor / np.where(major > 0, major, np.nan)

    @property
    def major_direction(self) -> np.ndarray:
        """Radians from the wind axis towards the power axis. NaN where no direction stands out."""
        d = self.scaled_diffusion
        angle = np.arctan2(2 * d[:, 0, 1], d[:, 0, 0] - d[:, 1, 1]) / 2
        return np.where(self.eigenvalue_ratio < 1, angle, np.nan)

    @property
    def major_slope(self) -> np.ndarray:
        """In kW per m/s. Where power is a function of the wind, this is that function's slope."""
        return np.tan(self.major_direction) * self.scales[1] / self.scales[0]

    @property
    def g(self) -> np.ndarray:
        """The symmetric square root of the scaled diffusion, with its rows brought back to m/s and kW."""
        values, vectors = np.linalg.eigh(self.scaled_diffusion)
        root = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ vectors.transpose(0, 2, 1)
        return self.scales[:, None] * root


def joint_dynamics(
    power: np.ndarray,
    wind_speed: np.ndarray,
    *,
    step_s: float,
    rated_power_kw: float,
    cut_out_ms: float = 25.0,
    min_samples: int = 30,
    central: bool = True,
) -> JointDynamics:
    """Estimate the drift vector and the diffusion matrix of wind speed and power together.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one.
    step_s
        The sampling step in seconds.
    rated_power_kw, cut_out_ms
        The scales of the plane in which the diffusion's axes are taken. A cell is 0.5 m/s by 2.5% of rated.
    min_samples
        The fewest samples that a cell needs.
    central
        False gives the paper's diffusion: the raw second moment, which at a finite step holds the squared
        drift too.

    Returns
    -------
    JointDynamics
        The coefficients of each cell, in m/s, kW and seconds. Wind comes first in every vector and matrix.

    References
    ----------
    Raischel et al. (2013), Uncovering wind turbine properties through two-dimensional stochastic modeling of
    wind dynamics, eq. 1 to 5.
    """
    power, wind_speed = on_regular_grid(power, wind_speed, step_s=step_s)
    sums = sum_joint_increments(power, wind_speed, rated_power_kw)
    return read_joint(sums, step_s, rated_power_kw, cut_out_ms, min_samples, central)


def sum_joint_increments(power: np.ndarray, wind_speed: np.ndarray, rated_power_kw: float) -> Sums:
    """The sums above, keyed by `wind bin * LEVELS + level`."""
    power, wind_speed = paired(power, wind_speed)
    cells = np.zeros((WIND_BINS * LEVELS, DPP + 1))
    _accumulate(frozen(power), frozen(wind_speed), LEVELS_TO_RATED / rated_power_kw, cells)
    keys = np.flatnonzero(cells[:, N])
    return Sums(keys, cells[keys])


def cell_centres(keys: np.ndarray, rated_power_kw: float) -> np.ndarray:
    """Each cell's wind speed and power, as two columns."""
    column, level = np.divmod(keys, LEVELS)
    return np.column_stack([column * WIND_WIDTH, (level - ZERO_LEVEL) * rated_power_kw / LEVELS_TO_RATED])


def read_joint(
    sums: Sums, step_s: float, rated_power_kw: float, cut_out_ms: float, min_samples: int, central: bool
) -> JointDynamics:
    """`joint_dynamics` from the sums of `sum_joint_increments`."""
    enough = sums.values[:, N] >= max(min_samples, 2)
    centres = cell_centres(sums.keys[enough], rated_power_kw)
    return from_moments(centres, sums.values[enough], step_s, (cut_out_ms, rated_power_kw), central)


def from_moments(
    centres: np.ndarray, sums: np.ndarray, step_s: float, scales: tuple[float, float], central: bool
) -> JointDynamics:
    """The coefficients of cells with these centres and rows of sums, each over two samples or more."""
    n = sums[:, N]
    means = sums / n[:, None]
    first, second = means[:, [DV, DP]], means[:, [[DVV, DVP], [DVP, DPP]]]
    covariance = (second - first[:, :, None] * first[:, None, :]) * (n / (n - 1))[:, None, None]
    variance = np.maximum(covariance[:, [0, 1], [0, 1]], 0)
    covariance[:, [0, 1], [0, 1]] = variance
    return JointDynamics(
        centre=centres,
        mean=means[:, [V, P]],
        drift=first / step_s,
        drift_error=np.sqrt(variance / n[:, None]) / step_s,
        diffusion=(covariance if central else second) / (2 * step_s),
        samples=np.rint(n).astype(np.int64),
        scales=np.array(scales, float),
    )


@kernel
def _accumulate(power: np.ndarray, wind: np.ndarray, levels_per_kw: float, cells: np.ndarray) -> None:
    for i in range(len(power) - 1):
        v, p = wind[i], power[i]
        dv, dp = wind[i + 1] - v, power[i + 1] - p
        column, level = v / WIND_WIDTH + 0.5, p * levels_per_kw + (ZERO_LEVEL + 0.5)
        if np.isfinite(dv + dp) and 0 <= column < WIND_BINS and 0 <= level < LEVELS:
            cell = cells[int(column) * LEVELS + int(level)]
            for term, value in enumerate((1.0, v, p, dv, dp, dv * dv, dv * dp, dp * dp)):
                cell[term] += value
