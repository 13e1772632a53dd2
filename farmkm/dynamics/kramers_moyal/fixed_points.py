"""Zeros of the drift (Wiedemann et al., eq. 14 and 15), kept only where the data proves them.

On real data most zero crossings are noise. A point counts only between drift that is significantly
positive on one side and significantly negative on the other, with samples all the way between.

That test treats increments as independent. What correlates them is mostly a point that shifts from one epoch
to the next, which blurs where the point is but not that there is one. So the intervals allow for it.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import kernel, lean_part
from farmkm.dynamics.kramers_moyal.drift_line import N, fit_line, line_sums, serial_factor
from farmkm.dynamics.kramers_moyal.drift_profile import (
    DRIFT,
    SAMPLES,
    VARIANCE,
    WEIGHT,
    drift_profile,
    end_of_hill,
    extreme,
)
from farmkm.dynamics.kramers_moyal.increments import LEVELS, Cells
from farmkm.dynamics.kramers_moyal.km_maps import smooth
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.kramers_moyal.zeros import (
    BASIN,
    BIN,
    ERROR,
    FIELDS,
    LEVEL,
    MEAN_U,
    NOISE,
    SLOPE,
    SLOPE_ERROR,
    TILT,
    assign_basins,
    interpolate,
    is_pinned,
    is_well,
    regress,
)


@dataclass(frozen=True, eq=False)
class FixedPoints:
    """In order of bin and then value. Each is the zero at `mean_condition`, the mean over its basin."""

    condition: np.ndarray
    mean_condition: np.ndarray
    value: np.ndarray
    error: np.ndarray
    slope: np.ndarray
    slope_error: np.ndarray
    diffusion: np.ndarray
    value_per_condition: np.ndarray
    """How the point moves with the condition: the local slope of the curve."""
    samples: np.ndarray

    @property
    def stable(self) -> np.ndarray:
        """Marks the points that the drift leads back to."""
        return ~(self.slope > 0)  # A pinned point has no slope.

    def curve(self) -> np.ndarray:
        """The index of each bin's stable point with the most samples."""
        stable = np.flatnonzero(self.stable)
        ranked = stable[np.lexsort((-self.samples[stable], self.condition[stable]))]
        return ranked[np.unique(self.condition[ranked], return_index=True)[1]]


def fixed_points(cells: Cells, recipe: Recipe) -> FixedPoints:
    """Find the zeros of the drift that the data proves, in each bin of the condition.

    Parameters
    ----------
    cells
        The sums of one state's increments, from `sum_increments(...).by_state()`.
    recipe
        The kernel, the way lags are combined, and the tests that a result must pass.

    Returns
    -------
    FixedPoints
        Each point with its standard error, the drift's slope per second, and the diffusion about it. Those
        that `curve()` picks are the Langevin curve.

    References
    ----------
    Wiedemann et al., Extension of the Langevin power curve analysis by separation per operational state, eq.
    14 and 15.
    """
    grid, tau = cells.grid, cells.taus[0]
    rows, _ = smooth(cells, line_sums(cells, recipe), recipe, value_bandwidth=0)
    found = _search(
        rows,
        cells.epochs,
        grid.level_height,
        (100.0 * recipe.value_bandwidth, recipe.shape),
        (float(recipe.significance), recipe.min_samples),
        recipe.locate == "crossing" or None,  # For None, numba compiles only the other way.
    ).T
    return FixedPoints(
        condition=found[BIN] * grid.bin_width,
        mean_condition=found[MEAN_U],
        value=grid.level_values(found[LEVEL]),
        error=found[ERROR],
        slope=found[SLOPE] / tau,
        slope_error=found[SLOPE_ERROR] / tau,
        diffusion=found[NOISE] / (2 * tau),
        value_per_condition=-found[TILT] / found[SLOPE],
        samples=np.rint(found[BASIN]).astype(np.int64),
    )


@kernel
def _search(
    bins: np.ndarray,
    epochs: np.ndarray,
    height: float,
    smoothing: tuple[float, int],
    demand: tuple[float, int],
    by_crossing: bool | None,
) -> np.ndarray:
    found, count = np.empty((len(bins) * LEVELS, FIELDS)), 0
    for b in range(len(bins)):
        rows = bins[b]
        whole = fit_line(rows)
        if not whole.samples >= demand[1]:
            continue
        serial = serial_factor(whole, epochs[b])
        profile = drift_profile(rows, height, smoothing)
        points = found[count : count + LEVELS]
        number = _crossings(rows, profile, height, smoothing[0], demand, serial, by_crossing, points)
        if by_crossing is None:
            number = _narrow_wells(rows, profile, height, demand, serial, points, number)
        assign_basins(rows, profile, points[:number], height)
        for point in range(number):
            points[point, BIN] = b
        count += number
    return found[:count]


@lean_part
def _crossings(
    rows: np.ndarray,
    profile: np.ndarray,
    height: float,
    bandwidth: float,
    demand: tuple[float, int],
    serial: float,
    by_crossing: bool | None,
    points: np.ndarray,
) -> int:
    """Write a point for each change of significant sign, and return their number."""
    significance, min_samples = demand
    count, below = 0, -1
    for above in range(LEVELS):
        drift = profile[above, DRIFT]
        if profile[above, SAMPLES] < min_samples:
            below = -1
        elif drift**2 > significance**2 * profile[above, VARIANCE]:
            if below >= 0 and drift * profile[below, DRIFT] < 0:
                if by_crossing is not None:
                    interpolate(profile, below, above, height, serial, points[count])
                    count += 1
                else:
                    count += regress(rows, profile, below, above, height, bandwidth, serial, points[count])
            below = above
    return count


@lean_part
def _narrow_wells(
    rows: np.ndarray,
    profile: np.ndarray,
    height: float,
    demand: tuple[float, int],
    serial: float,
    points: np.ndarray,
    count: int,
) -> int:
    """Add the stable points that smoothing hides, as at rated power, where all samples fit in one kernel.

    Each hill of the density that has no stable point yet gets a line through its own samples: first through
    all of them, then through ever fewer levels around its peak.
    """
    first = 0
    while first < LEVELS:
        end = end_of_hill(profile[:, WEIGHT], first)
        taken = False
        for point in points[:count]:
            taken |= not point[SLOPE] > 0 and first - 1 <= point[LEVEL] <= end
        peak, reach = first + extreme(rows[first:end], N, 1.0), end - first
        while reach > 0 and not taken and count < LEVELS:
            near = rows[max(first, peak - reach) : min(end, peak + reach + 1)]
            taken = is_well(near, height, demand, serial, points[count])
            count, reach = count + taken, reach // 2
        if not taken and count < LEVELS:
            count += is_pinned(rows[first:end], peak - first, height, demand[1], points[count])
        first = end
    return _in_order(points, count)


@lean_part
def _in_order(points: np.ndarray, count: int) -> int:
    for last in range(1, count):
        while last > 0 and points[last, LEVEL] < points[last - 1, LEVEL]:
            for field in range(FIELDS):
                points[last, field], points[last - 1, field] = points[last - 1, field], points[last, field]
            last -= 1
    return count
