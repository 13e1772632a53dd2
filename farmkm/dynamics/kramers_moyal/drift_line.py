"""A straight drift through samples, from their sums: d = a + slope * x + tilt * u.

The term in the condition u matters. Across one wind bin the steady power moves by hundreds of kW, and
without that term the line is too shallow and its zero is drawn towards the bin's mean.
"""

from typing import NamedTuple

import numpy as np

from farmkm.dynamics.compiled import kernel, lean_part
from farmkm.dynamics.kramers_moyal import increments
from farmkm.dynamics.kramers_moyal.increments import COUNT, SUM_D, SUM_U, SUM_X, Cells
from farmkm.dynamics.kramers_moyal.recipe import Recipe

# Sums over samples of condition u, value x and increment d. The last two are n times the second moment:
# as the recipe's lags give it, and as the first lag alone does.
N, U, X, UU, UX, XX, D, UD, XD, DD, K2, K2_FIRST = range(12)


class DriftLine(NamedTuple):
    """Everything is per first lag, not per second. The line passes through the three means."""

    samples: float
    mean_u: float
    mean_x: float
    mean_d: float
    slope: float
    tilt: float
    noise: float
    """Variance of the increments about the line."""
    spread_u: float
    spread_x: float
    """Sums of squares: of u about its mean, and of x about its own regression on u."""
    x_per_u: float


def line_sums(cells: Cells, recipe: Recipe) -> np.ndarray:
    """The columns above for each cell, with its mean increment moved to what the recipe's lags say."""
    own, tau = cells.values, cells.taus[0]
    sums = np.empty((len(own), K2_FIRST + 1))
    sums[:, N], sums[:, D], sums[:, DD:] = own[:, 0], own[:, 1], own[:, 2:3]
    sums[:, U:D], sums[:, UD:DD] = own[:, increments.U : increments.UD], own[:, increments.UD :]
    if recipe.lag_method == "single":
        return sums
    combined = recipe.rates(cells.power_sums, cells.taus) * tau * own[:, :1]
    condition, value = cells.centroids()
    shift = combined[:, 1] - own[:, 1]
    sums[:, D], sums[:, K2] = combined[:, 1], combined[:, 2]
    sums[:, UD] += condition * shift
    sums[:, XD] += value * shift
    sums[:, DD] += shift * (combined[:, 1] + own[:, 1]) / np.maximum(own[:, 0], 1)
    sums[np.isnan(shift)] = 0
    return sums


@kernel
def fit_line(rows: np.ndarray) -> DriftLine:
    """Least squares through the samples of all `rows`. The slope is NaN if the value does not vary."""
    s = np.zeros(rows.shape[1])
    for row in range(len(rows)):
        for column in range(len(s)):
            s[column] += rows[row, column]
    n = s[N]
    u, x, d = s[U] / n, s[X] / n, s[D] / n
    uu, ux, ud = s[UU] - n * u * u, s[UX] - n * u * x, s[UD] - n * u * d
    if not uu > 1e-10 * s[UU]:  # A coarse anemometer gives one reading per bin.
        uu = np.inf
    xx, xd = s[XX] - n * x * x - ux * ux / uu, s[XD] - n * x * d - ux * ud / uu
    slope = xd / xx if xx > 1e-11 * s[XX] else np.nan
    noise = max(s[DD] - n * d * d - ud * ud / uu - slope * xd, 0.0) / (n - 3)
    return DriftLine(n, u, x, d, slope, (ud - slope * ux) / uu, noise, uu, xx, ux / uu)


@lean_part
def zero_of(line: DriftLine, u: float) -> tuple[float, float]:
    """Where the drift vanishes at condition `u`, and the variance of that for independent increments."""
    du = u - line.mean_u
    dx = -(line.mean_d + line.tilt * du) / line.slope
    leverage = 1 / line.samples + du**2 / line.spread_u + (dx - line.x_per_u * du) ** 2 / line.spread_x
    return line.mean_x + dx, line.noise * leverage / line.slope**2


@lean_part
def serial_factor(line: DriftLine, epoch_products: np.ndarray) -> float:
    """How many times serial correlation raises the variance of a bin's mean drift; at least 1.

    It is the scatter of the epochs' summed residuals over what independent residuals would give.
    """
    terms = (COUNT, SUM_U, SUM_X, SUM_D)
    n = epoch_products[0, COUNT]
    u, x, d = epoch_products[0, SUM_U] / n, epoch_products[0, SUM_X] / n, epoch_products[0, SUM_D] / n
    residual = (line.tilt * u + line.slope * x - d, -line.tilt, -line.slope, 1.0)
    scatter = 0.0
    for i in range(4):
        for j in range(4):
            scatter += residual[i] * residual[j] * epoch_products[terms[i], terms[j]]
    factor = scatter / (n * line.noise)
    return factor if 1 < factor < np.inf else 1.0
