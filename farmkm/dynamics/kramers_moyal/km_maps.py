"""Kramers-Moyal coefficients over the plane of condition and value."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import kernel
from farmkm.dynamics.kramers_moyal.finite_step import corrected_coefficients
from farmkm.dynamics.kramers_moyal.increments import BINS, LEVELS, ORDERS, ZERO_LEVEL, Cells
from farmkm.dynamics.kramers_moyal.recipe import Recipe, kernel_weight, nodes_in_reach


@dataclass(frozen=True, eq=False)
class KmMap:
    """One entry per node that has enough samples, in order of condition and then value."""

    condition: np.ndarray
    value: np.ndarray
    mean_condition: np.ndarray
    mean_value: np.ndarray
    k: np.ndarray
    """`k[:, n]` is <d^n>/tau, with no factorial (Lin et al., eq. 3)."""
    drift_error: np.ndarray
    diffusion_error: np.ndarray
    potential: np.ndarray
    samples: np.ndarray
    """The effective number: as many equally weighted samples would give the same error."""
    corrected_drift: np.ndarray
    corrected_diffusion: np.ndarray
    """Both for a step of zero, from the first lag. NaN where the step is too long for that."""

    @property
    def drift(self) -> np.ndarray:
        """The mean increment per second."""
        return self.k[:, 1]

    @property
    def diffusion(self) -> np.ndarray:
        """Half the mean squared increment per second."""
        return self.k[:, 2] / 2


def km_map(cells: Cells, recipe: Recipe) -> KmMap:
    """Estimate the Kramers-Moyal coefficients over the plane of condition and value.

    This is the Nadaraya-Watson estimate, with each cell's samples at their centroid.

    Parameters
    ----------
    cells
        The sums of one state's increments, from `sum_increments(...).by_state()`.
    recipe
        The kernel, the way lags are combined, and the tests that a result must pass.

    Returns
    -------
    KmMap
        The coefficients of each node that has enough samples. For power under wind, the drift is in kW/s and
        the diffusion in kW²/s.

    References
    ----------
    Wiedemann et al., Extension of the Langevin power curve analysis by separation per operational state, eq.
    11.
    """
    sums, squared_weights = smooth(cells, cells.values, recipe, recipe.value_bandwidth)
    with np.errstate(invalid="ignore", divide="ignore"):
        samples = sums[:, :, 0] ** 2 / squared_weights
    # A node at the very rim of a kernel has many samples, but they all lie somewhere else.
    bins, levels = np.nonzero((samples > recipe.min_samples - 1e-6) & (sums[:, :, 0] >= 0.01 * samples))
    nodes = Cells(cells.grid, cells.taus, 2 * LEVELS * bins + levels, sums[bins, levels], cells.epochs)
    k = recipe.rates(nodes.power_sums, cells.taus)
    samples, tau = samples[bins, levels], cells.taus[0]
    first_lag = nodes.values[:, :ORDERS] / nodes.values[:, :1] / tau
    value = cells.grid.level_values(levels)
    return KmMap(
        bins * cells.grid.bin_width,
        value,
        *nodes.centroids(),
        k,
        drift_error(first_lag[:, 1], first_lag[:, 2] / 2, tau, samples),
        drift_error(first_lag[:, 2], first_lag[:, 4] / 2, tau, samples) / 2,
        drift_potential(value, k[:, 1], bins),
        np.rint(samples).astype(np.int64),
        *corrected_coefficients(nodes, cells, samples),
    )


def drift_error(drift: np.ndarray, diffusion: np.ndarray, tau: float, samples: np.ndarray) -> np.ndarray:
    """Gottschall and Peinke, eq. 7, for `diffusion` = <d^2>/(2 tau)."""
    return np.sqrt(np.maximum(2 * diffusion / tau - drift**2, 0) / samples)


def drift_potential(value: np.ndarray, drift: np.ndarray, bins: np.ndarray | None = None) -> np.ndarray:
    """Integrate minus the drift over the value. The valleys of this potential are the stable fixed points.

    Parameters
    ----------
    value
        The nodes, such as powers in kW, increasing within each bin.
    drift
        The drift at each node, in the value's unit per second.
    bins
        Each node's bin of the condition, in order. By default all are in one.

    Returns
    -------
    numpy.ndarray
        The potential at each node, in the value's unit squared per second. Each bin's lowest is 0.

    References
    ----------
    Lin et al. (2023), Discontinuous jump behavior of the energy conversion in wind energy systems, section II
    C.
    """
    if not len(value):
        return np.zeros(0)
    starts = np.flatnonzero(np.diff(np.zeros(len(value)) if bins is None else bins, prepend=-1))
    steps = np.append(0, -np.diff(value) * np.nan_to_num(drift[1:] + drift[:-1]) / 2)
    steps[starts] = 0
    integral = np.cumsum(steps)
    return integral - np.repeat(np.minimum.reduceat(integral, starts), np.diff(starts, append=len(value)))


def smooth(
    cells: Cells, columns: np.ndarray, recipe: Recipe, value_bandwidth: float
) -> tuple[np.ndarray, np.ndarray]:
    """Kernel-weighted sums of `columns` by (bin, level, column), and of squared weights by (bin, level).

    `columns` has a row per cell, and counts its samples in column 0.
    """
    condition, value = cells.centroids()
    widest = int(cells.bins.max(initial=0) + 6 * recipe.condition_bandwidth) + 2
    sums = np.zeros((min(BINS, widest), LEVELS, columns.shape[1]))
    squared_weights = np.zeros(sums.shape[:2])
    _spread(
        np.ascontiguousarray(columns),
        (cells.bins, cells.levels),
        (condition / cells.grid.bin_width, value / cells.grid.level_height + ZERO_LEVEL),
        (float(recipe.condition_bandwidth), 100.0 * value_bandwidth),
        recipe.shape,
        sums,
        squared_weights,
    )
    return sums, squared_weights


@kernel
def _spread(
    columns: np.ndarray,
    own: tuple[np.ndarray, np.ndarray],
    position: tuple[np.ndarray, np.ndarray],
    bandwidth: tuple[float, float],
    shape: int,
    sums: np.ndarray,
    squared_weights: np.ndarray,
) -> None:
    for cell in range(len(columns)):
        u, x = position[0][cell], position[1][cell]
        first_bin, end_bin = nodes_in_reach(u, own[0][cell], bandwidth[0], shape, len(sums))
        first_level, end_level = nodes_in_reach(x, own[1][cell], bandwidth[1], shape, LEVELS)
        for b in range(first_bin, end_bin):
            across = kernel_weight((u - b) / bandwidth[0], shape) if bandwidth[0] else 1.0
            for level in range(first_level, end_level):
                weight = across * (kernel_weight((x - level) / bandwidth[1], shape) if bandwidth[1] else 1.0)
                squared_weights[b, level] += weight * weight * columns[cell, 0]
                for column in range(columns.shape[1]):
                    sums[b, level, column] += weight * columns[cell, column]
