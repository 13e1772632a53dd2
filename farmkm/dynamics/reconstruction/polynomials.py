"""Cubic drift and quadratic diffusion per bin, and the relaxation model (Falkenberg thesis, eq. 9, 10, 5).

The fits are least squares through the samples themselves, rebuilt from each cell's sums, and weighted by the
fitted diffusion. As in `drift_line`, the drift has a term in the condition. The diffusion is that of the
increments about the drift, so it lacks the drift^2 tau / 2 that a finite step adds to the second moment.
"""

from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np

from farmkm.dynamics.jump_diffusion.cumulants import relative_variance
from farmkm.dynamics.kramers_moyal import drift_line as line
from farmkm.dynamics.kramers_moyal.increments import BINS, SUM_D2, Cells, Grid, sum_increments
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.two_dimensional.transitions import paired

TRIMMED = 0.001
"""The share of a bin's samples left out at either end. A few strays would otherwise steer the cubic."""
DIFFUSION_FLOOR = 0.05
"""A parabola may dip below zero. Where it is used, it is at least this share of its bin's typical value."""
_ROUNDS = 4  # Of fitting the drift and the diffusion in turn, since the diffusion gives the weights.
_Lines = Any
"""A `Line` whose fields are arrays, with an entry per bin."""


@dataclass(frozen=True, eq=False)
class PolynomialFits:
    """One entry per bin. The polynomials are NaN where the samples fill fewer than four levels."""

    condition: np.ndarray
    mean_condition: np.ndarray
    mean_value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    """The range of values that was fitted. The polynomials mean nothing outside it."""
    drift: np.ndarray
    """`drift[:, n]` is a_n, at the mean condition. Errors are standard errors."""
    drift_error: np.ndarray
    tilt: np.ndarray
    """What a unit of the condition adds to the drift."""
    diffusion: np.ndarray
    """`diffusion[:, n]` is b_n, of half the variance rate."""
    diffusion_error: np.ndarray
    alpha: np.ndarray
    alpha_error: np.ndarray
    beta: np.ndarray
    beta_error: np.ndarray
    steady: np.ndarray
    """The value that the relaxation model relaxes to; NaN unless `alpha` is significantly positive."""
    samples: np.ndarray


@dataclass(frozen=True, eq=False)
class _Rows:
    """Cells in order of bin: their `line_sums`, and the power sums of their increments at the first lag."""

    bins: np.ndarray
    levels: np.ndarray
    sums: np.ndarray
    powers: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "_Rows":
        return _Rows(self.bins[kept], self.levels[kept], self.sums[kept], self.powers[kept])


def fit_polynomials(
    power: np.ndarray, wind_speed: np.ndarray | None = None, *, step_s: float, rated_power_kw: float
) -> PolynomialFits | None:
    """Fit a cubic drift and a quadratic diffusion, and the relaxation model, to the power in each wind bin.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one. Without wind there is one bin, as in the thesis.
    step_s
        The sampling step in seconds.
    rated_power_kw
        Sets the width of the power cells, 1% of it.

    Returns
    -------
    PolynomialFits or None
        The coefficients of each bin, for power in kW. None if no bin has enough samples whose power varies.

    References
    ----------
    The Falkenberg thesis, eq. 7 to 10.
    """
    power, wind_speed = on_regular_grid(power, wind_speed, step_s=step_s)
    power, wind = paired(power, np.zeros(np.shape(power)) if wind_speed is None else wind_speed)
    increments = sum_increments(power, wind, Grid(BIN_WIDTH_MS, rated_power_kw), step_s, (1,))
    return polynomial_fits(increments.by_state()[0], Recipe())


def polynomial_fits(cells: Cells, recipe: Recipe) -> PolynomialFits | None:
    """None if no bin has enough samples whose value varies."""
    rows = _Rows(cells.bins, cells.levels, line.line_sums(cells, recipe), cells.power_sums[:, 0])
    rows = _trimmed(rows[rows.sums[:, line.N] > 0], 3 * recipe.min_samples)
    if not len(rows.bins):
        return None
    bins, starts = np.unique(rows.bins, return_index=True)
    lines = [line.fit_line(part) for part in np.split(rows.sums, starts[1:])]
    straight = line.DriftLine(*np.array(lines).T)
    with np.errstate(invalid="ignore", divide="ignore"):
        serial = np.array(
            [line.serial_factor(one, cells.epochs[b]) for one, b in zip(lines, bins, strict=True)]
        )
        fits = _read_out(cells, recipe, rows, starts, straight, serial)
    # A slope over lags can make the diffusion negative, where the signal is all measurement noise.
    varies = np.isfinite(fits.alpha) & (fits.beta >= 0)
    return replace(fits, **{name: x[varies] for name, x in vars(fits).items()}) if varies.any() else None


def _trimmed(rows: _Rows, fewest: int) -> _Rows:
    """Without each bin's outermost levels, and without bins of under `fewest` samples."""
    counts = np.zeros((BINS, rows.levels.max(initial=0) + 1))
    np.add.at(counts, (rows.bins, rows.levels), rows.sums[:, line.N])
    up_to, total = counts.cumsum(axis=1), counts.sum(axis=1, keepdims=True)
    kept = (np.minimum(up_to, total - up_to + counts) > TRIMMED * total) & (total >= fewest)
    return rows[kept[rows.bins, rows.levels]]


def _read_out(
    cells: Cells, recipe: Recipe, rows: _Rows, starts: np.ndarray, straight: _Lines, serial: np.ndarray
) -> PolynomialFits:
    grid, tau, bins, n = cells.grid, cells.taus[0], rows.bins[starts], straight.samples
    low = grid.level_values(np.minimum.reduceat(rows.levels, starts) - 0.5)
    high = grid.level_values(np.maximum.reduceat(rows.levels, starts) + 0.5)
    levels = np.array([len(np.unique(part)) for part in np.split(rows.levels, starts[1:])])
    a, a_covariance, b, b_covariance = _fit(rows, starts, straight, (high - low) / 2)
    a[levels < 4] = b[levels < 4] = a_covariance[levels < 4] = b_covariance[levels < 4] = np.nan

    totals, powers = (np.add.reduceat(columns, starts) for columns in (rows.sums, rows.powers))
    per_second = totals[:, line.K2] / totals[:, line.K2_FIRST] / (2 * tau)
    independent = np.maximum(powers[:, 4] / powers[:, 2] ** 2 - 1 / n, 0)
    # Gusty and calm epochs make the second moment scatter more than independent samples would.
    noise_serial = np.fmax(relative_variance(cells.epochs[bins], SUM_D2) / independent, 1)
    to_powers = _to_plain_powers(straight.mean_x, (high - low) / 2)
    drift, drift_error = _mapped(to_powers / tau, a[:, :4], a_covariance[:, :4, :4], serial)
    diffusion = _mapped(to_powers[:, :3, :3] * per_second[:, None, None], b, b_covariance, noise_serial)
    slope_error = np.sqrt(serial * straight.noise / straight.spread_x)
    restores = straight.slope < -recipe.significance * slope_error
    return PolynomialFits(
        bins * grid.bin_width,
        straight.mean_u,
        straight.mean_x,
        low,
        high,
        drift,
        drift_error,
        np.where(levels < 4, straight.tilt, a[:, 4]) / tau,
        *diffusion,
        alpha=-straight.slope / tau,
        alpha_error=slope_error / tau,
        beta=straight.noise * per_second,
        beta_error=straight.noise * per_second * np.sqrt(independent * noise_serial),
        steady=np.where(restores, straight.mean_x - straight.mean_d / straight.slope, np.nan),
        samples=np.rint(n).astype(np.int64),
    )


def _fit(rows: _Rows, starts: np.ndarray, straight: _Lines, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """Drift and variance per step, each with its covariance, in powers of z = (x - mean x) / `scale`."""
    of = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows.bins)))
    gram, cross = _normal_equations(rows.sums, straight.mean_u[of], straight.mean_x[of], scale[of])
    n, basis = rows.sums[:, line.N], gram[:, 0] / rows.sums[:, line.N, None]
    variance_gram = n[:, None, None] * basis[:, :3, None] * basis[:, None, :3]

    def total(weight: np.ndarray, terms: np.ndarray) -> np.ndarray:
        return np.add.reduceat((weight * terms.T).T, starts)

    def solve(weight: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inverse = np.linalg.pinv(total(weight, left), rtol=1e-12, hermitian=True)
        return np.einsum("bij,bj->bi", inverse, total(weight, right)), inverse

    variance = np.fmax(straight.noise, 1e-12 * scale**2)[of]
    for _ in range(_ROUNDS):
        weight = 1 / variance
        a, a_inverse = solve(weight, gram, cross)
        explained = np.einsum("ci,ci->c", a[of], 2 * cross - np.einsum("cij,cj->ci", gram, a[of]))
        squares = np.maximum(rows.sums[:, line.DD] - explained, 0)
        b, b_inverse = solve(weight**2, variance_gram, squares[:, None] * basis[:, :3])
        fitted = np.einsum("ci,ci->c", b[of], basis[:, :3])
        typical = np.exp(total(n, np.log(variance)) / straight.samples)
        variance = np.maximum(fitted, DIFFUSION_FLOOR * typical[of])

    # Sandwich estimates, which hold even if the noise is not Gaussian or the parabola does not fit it.
    mean_d = np.einsum("ci,ci->c", a[of], basis)
    fourth = sum(comb(4, k) * rows.powers[:, k] * (-mean_d) ** (4 - k) for k in range(5))
    scatter = np.maximum(fourth - 2 * fitted * squares + n * fitted**2, 0)
    a_covariance = a_inverse @ total(weight**2 * squares / n, gram) @ a_inverse
    # Cell by cell, since the weights span too many digits for the product of three matrices.
    pull = np.einsum("cij,cj->ci", b_inverse[of], basis[:, :3])
    return a, a_covariance, b, total(weight**4 * scatter, pull[:, :, None] * pull[:, None])


def _normal_equations(
    sums: np.ndarray, mean_u: np.ndarray, mean_x: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per cell, the sums of f f' and of f d, for f = (1, z, z^2, z^3, u) taken as straight across a cell."""
    n = sums[:, line.N]
    u, x, d = (sums[:, column] / n for column in (line.U, line.X, line.D))
    uu, ud = sums[:, line.UU] - n * u * u, sums[:, line.UD] - n * u * d
    uz, zd = (sums[:, line.UX] - n * u * x) / scale, (sums[:, line.XD] - n * x * d) / scale
    zz, z, zero = (sums[:, line.XX] - n * x * x) / scale**2, (x - mean_x) / scale, np.zeros(len(n))
    f = np.stack([zero + 1, z, z * z + zz / n, z * (z * z + 3 * zz / n), u - mean_u], axis=1)
    slope = np.stack([zero, zero + 1, 2 * z, 3 * z * z, zero], axis=1)
    gram = (n[:, None] * f)[:, :, None] * f[:, None] + (zz[:, None] * slope)[:, :, None] * slope[:, None]
    gram[:, 4] += uz[:, None] * slope
    gram[:, :, 4] += uz[:, None] * slope
    gram[:, 4, 4] += uu
    cross = (n * d)[:, None] * f + zd[:, None] * slope
    cross[:, 4] += ud
    return gram, cross


def _to_plain_powers(centre: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Per bin, the matrix that turns a cubic's coefficients in (x - centre) / scale into those in x."""
    matrix = np.zeros((len(centre), 4, 4))
    for k in range(4):
        for j in range(k + 1):
            matrix[:, j, k] = comb(k, j) * (-centre) ** (k - j) / scale**k
    return matrix


def _mapped(
    matrix: np.ndarray, fitted: np.ndarray, covariance: np.ndarray, serial: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    variance = np.einsum("bij,bjk,bik->bi", matrix, covariance, matrix) * serial[:, None]
    return np.einsum("bij,bj->bi", matrix, fitted), np.sqrt(variance)
