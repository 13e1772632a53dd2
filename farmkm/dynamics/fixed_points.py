"""Zeros of the drift (Wiedemann et al., eq. 14 and 15), kept only where the data proves them.

On real data most zero crossings are noise. A point counts only between drift that is significantly
positive on one side and significantly negative on the other, with samples all the way between.

That test treats increments as independent. What correlates them is mostly a point that shifts from one epoch
to the next, which blurs where the point is but not that there is one. So the intervals allow for it.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import kernel
from farmkm.dynamics.drift_line import (
    DD,
    K2,
    K2_FIRST,
    D,
    Line,
    N,
    U,
    X,
    fit_line,
    line_sums,
    serial_factor,
    zero_of,
)
from farmkm.dynamics.increments import LEVELS, ZERO_LEVEL, Cells
from farmkm.dynamics.km_maps import smooth
from farmkm.dynamics.recipe import Z95, Recipe, kernel_weight, nodes_in_reach

# The profile of a bin: its smoothed sums at each level.
_WEIGHT, _SAMPLES, _PLACE, _DRIFT, _VARIANCE, _K2 = range(6)
# A point as the search writes it. Levels count from the bottom of the grid; rates are per first lag.
_FIELDS = 9
_BIN, _LEVEL, _ERROR, _SLOPE, _SLOPE_ERROR, _NOISE, _TILT, _MEAN_U, _BASIN = range(_FIELDS)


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
        return self.slope < 0

    def curve(self) -> np.ndarray:
        """The index of each bin's stable point with the most samples."""
        stable = np.flatnonzero(self.stable)
        ranked = stable[np.lexsort((-self.samples[stable], self.condition[stable]))]
        return ranked[np.unique(self.condition[ranked], return_index=True)[1]]


def fixed_points(cells: Cells, recipe: Recipe) -> FixedPoints:
    grid, tau = cells.grid, cells.taus[0]
    rows, _ = smooth(cells, line_sums(cells, recipe), recipe, value_bandwidth=0)
    found = _search(
        rows,
        cells.epochs,
        grid.level_height,
        (100.0 * recipe.value_bandwidth, recipe.shape),
        (float(recipe.significance), recipe.min_samples),
        recipe.locate == "crossing",
    ).T
    return FixedPoints(
        condition=found[_BIN] * grid.bin_width,
        mean_condition=found[_MEAN_U],
        value=grid.level_values(found[_LEVEL]),
        error=found[_ERROR],
        slope=found[_SLOPE] / tau,
        slope_error=found[_SLOPE_ERROR] / tau,
        diffusion=found[_NOISE] / (2 * tau),
        value_per_condition=-found[_TILT] / found[_SLOPE],
        samples=np.rint(found[_BASIN]).astype(np.int64),
    )


@kernel
def _search(
    bins: np.ndarray,
    epochs: np.ndarray,
    height: float,
    smoothing: tuple[float, int],
    demand: tuple[float, int],
    by_crossing: bool,
) -> np.ndarray:
    found, count = np.empty((len(bins) * LEVELS, _FIELDS)), 0
    for b in range(len(bins)):
        rows = bins[b]
        whole = fit_line(rows)
        if not whole.samples >= demand[1]:
            continue
        serial = serial_factor(whole, epochs[b])
        profile = _profile(rows, height, smoothing)
        points = found[count : count + LEVELS]
        number = _crossings(rows, profile, height, smoothing[0], demand, serial, by_crossing, points)
        if not by_crossing:
            number = _narrow_wells(rows, profile, height, demand, serial, points, number)
        _assign_basins(rows, profile, points[:number], height)
        points[:number, _BIN] = b
        count += number
    return found[:count]


@kernel
def _profile(rows: np.ndarray, height: float, smoothing: tuple[float, int]) -> np.ndarray:
    """Smooth along the value. `_PLACE` is the weighted mean level of the samples, which is not the node."""
    bandwidth, shape = smoothing
    sums = np.zeros((LEVELS, 6))
    for own in range(LEVELS):
        n = rows[own, N]
        if n > 0:
            place = rows[own, X] / n / height + ZERO_LEVEL
            first, end = nodes_in_reach(place, own, bandwidth, shape, LEVELS)
            for level in range(first, end):
                w = kernel_weight((place - level) / bandwidth, shape) if bandwidth else 1.0
                sums[level, _WEIGHT] += w * n
                sums[level, _SAMPLES] += w * w * n
                sums[level, _PLACE] += w * n * place
                sums[level, _DRIFT] += w * rows[own, D]
                sums[level, _VARIANCE] += w * rows[own, DD]
                sums[level, _K2] += w * rows[own, K2]
    for node in sums:
        if node[_WEIGHT] > 0:
            node[_SAMPLES] = node[_WEIGHT] ** 2 / node[_SAMPLES]
            for column in range(_PLACE, 6):
                node[column] /= node[_WEIGHT]
            node[_VARIANCE] = max(node[_VARIANCE] - node[_DRIFT] ** 2, 0.0) / node[_SAMPLES]
    return sums


@kernel
def _crossings(
    rows: np.ndarray,
    profile: np.ndarray,
    height: float,
    bandwidth: float,
    demand: tuple[float, int],
    serial: float,
    by_crossing: bool,
    points: np.ndarray,
) -> int:
    """Write a point for each change of significant sign, and return their number."""
    significance, min_samples = demand
    count, below = 0, -1
    for above in range(LEVELS):
        drift = profile[above, _DRIFT]
        if profile[above, _SAMPLES] < min_samples:
            below = -1
        elif drift**2 > significance**2 * profile[above, _VARIANCE]:
            if below >= 0 and drift * profile[below, _DRIFT] < 0:
                if by_crossing:
                    _interpolate(profile, below, above, height, serial, points[count])
                    count += 1
                else:
                    count += _regress(rows, profile, below, above, height, bandwidth, serial, points[count])
            below = above
    return count


@kernel
def _interpolate(
    profile: np.ndarray, below: int, above: int, height: float, serial: float, point: np.ndarray
) -> None:
    """The papers' way: where the smoothed drift, drawn through the nodes, crosses zero."""
    slope = (profile[above, _DRIFT] - profile[below, _DRIFT]) / ((above - below) * height)
    slope_variance = (profile[above, _VARIANCE] + profile[below, _VARIANCE]) / ((above - below) * height) ** 2
    while profile[below + 1, _DRIFT] * profile[above, _DRIFT] < 0:
        below += 1
    low, high = profile[below], profile[below + 1]
    share = low[_DRIFT] / (low[_DRIFT] - high[_DRIFT])
    point[_LEVEL], point[_SLOPE], point[_TILT], point[_MEAN_U] = below + share, slope, np.nan, np.nan
    point[_ERROR] = np.sqrt(serial * (low[_VARIANCE] + share * (high[_VARIANCE] - low[_VARIANCE]))) / abs(
        slope
    )
    point[_SLOPE_ERROR] = np.sqrt(serial * slope_variance)
    point[_NOISE] = low[_K2] + share * (high[_K2] - low[_K2])


@kernel
def _regress(
    rows: np.ndarray,
    profile: np.ndarray,
    below: int,
    above: int,
    height: float,
    bandwidth: float,
    serial: float,
    point: np.ndarray,
) -> bool:
    """Locate the point by a line through the samples that proved it. False if the line denies it."""
    margin = max(1, int(bandwidth + 0.5))
    first, end = max(0, below - margin), min(LEVELS, above + margin + 1)
    line = fit_line(rows[first:end])
    _describe(rows[first:end], line, height, serial, point)
    # A zero is a ratio over the slope, and has no bounded interval unless that is significant (Fieller).
    bounded = abs(line.slope) > Z95 * point[_SLOPE_ERROR]
    return bounded and line.slope * profile[above, _DRIFT] > 0 and first - 0.5 <= point[_LEVEL] <= end - 0.5


@kernel
def _describe(rows: np.ndarray, line: Line, height: float, serial: float, point: np.ndarray) -> None:
    value, variance = zero_of(line, line.mean_u)
    point[_LEVEL], point[_ERROR] = value / height + ZERO_LEVEL, np.sqrt(serial * variance)
    point[_SLOPE], point[_SLOPE_ERROR] = line.slope, np.sqrt(serial * line.noise / line.spread_x)
    point[_NOISE] = line.noise * rows[:, K2].sum() / rows[:, K2_FIRST].sum()
    point[_TILT], point[_MEAN_U] = line.tilt, line.mean_u


@kernel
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
        end = _end_of_hill(profile[:, _WEIGHT], first)
        taken = False
        for point in points[:count]:
            taken |= point[_SLOPE] < 0 and first - 1 <= point[_LEVEL] <= end
        peak, reach = first + rows[first:end, N].argmax(), end - first
        while reach > 0 and not taken and count < LEVELS:
            near = rows[max(first, peak - reach) : min(end, peak + reach + 1)]
            taken = _is_well(near, height, demand, serial, points[count])
            count, reach = count + taken, reach // 2
        first = end
    return _in_order(points, count)


@kernel
def _end_of_hill(density: np.ndarray, first: int) -> int:
    """The next valley: less than half as high as the peaks on either side of it."""
    peak, valley = 0.0, first
    for level in range(first, LEVELS):
        if density[valley] < 0.5 * min(peak, density[level]):
            return valley + 1
        if density[level] >= peak:
            peak, valley = density[level], level
        elif density[level] < density[valley]:
            valley = level
    return LEVELS


@kernel
def _is_well(
    rows: np.ndarray, height: float, demand: tuple[float, int], serial: float, point: np.ndarray
) -> bool:
    """Whether the line through `rows` clearly restores, towards a zero that lies among the samples."""
    line = fit_line(rows)
    # Several widths are tried, so each must pass a harder test than a single one would.
    restores = line.slope < -(demand[0] + 2) * np.sqrt(line.noise / line.spread_x)
    among = abs(line.mean_d / line.slope) < 1.5 * np.sqrt(line.spread_x / line.samples)
    if line.samples >= 3 * demand[1] and restores and among:
        _describe(rows, line, height, serial, point)
        return True
    return False


@kernel
def _in_order(points: np.ndarray, count: int) -> int:
    for last in range(1, count):
        while last > 0 and points[last, _LEVEL] < points[last - 1, _LEVEL]:
            for field in range(_FIELDS):
                points[last, field], points[last - 1, field] = points[last - 1, field], points[last, field]
            last -= 1
    return count


@kernel
def _assign_basins(rows: np.ndarray, profile: np.ndarray, points: np.ndarray, height: float) -> None:
    """Count each point's basin, and move the point along its line to the basin's mean condition.

    A stable point's basin ends at an unstable neighbour, or at the thinnest place before a stable one.
    An unstable point has no basin, and counts the samples between its neighbours.
    """
    levels = points[:, _LEVEL].copy()
    for p in range(len(points)):
        first = _border(profile, points, levels, p - 1, p) if p > 0 else 0
        end = _border(profile, points, levels, p + 1, p) if p + 1 < len(points) else LEVELS
        point, samples = points[p], rows[first:end, N].sum()
        mean_u = rows[first:end, U].sum() / samples
        if point[_SLOPE] < 0 and np.isfinite(point[_TILT]) and samples > 0:
            point[_LEVEL] -= point[_TILT] / point[_SLOPE] * (mean_u - point[_MEAN_U]) / height
            point[_MEAN_U] = mean_u
        elif np.isnan(point[_MEAN_U]):
            point[_MEAN_U] = mean_u
        point[_BASIN] = samples


@kernel
def _border(profile: np.ndarray, points: np.ndarray, levels: np.ndarray, neighbour: int, own: int) -> int:
    theirs = min(max(int(levels[neighbour] + 0.5), 0), LEVELS - 1)
    mine = min(max(int(levels[own] + 0.5), 0), LEVELS - 1)
    if points[own, _SLOPE] > 0 or points[neighbour, _SLOPE] > 0:
        return theirs
    low, high = min(theirs, mine), max(theirs, mine)
    return low + int(profile[low : high + 1, _WEIGHT].argmin())
