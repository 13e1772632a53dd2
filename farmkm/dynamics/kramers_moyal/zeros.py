"""Where a zero of the drift lies once the search has bracketed it, and which samples belong to it."""

import numpy as np

from farmkm.dynamics.compiled import lean_part, part_of_kernel
from farmkm.dynamics.kramers_moyal.drift_line import (
    K2,
    K2_FIRST,
    XX,
    D,
    DriftLine,
    N,
    U,
    X,
    fit_line,
    zero_of,
)
from farmkm.dynamics.kramers_moyal.drift_profile import (
    DRIFT,
    SECOND_MOMENT,
    VARIANCE,
    WEIGHT,
    extreme,
)
from farmkm.dynamics.kramers_moyal.increments import LEVELS, ZERO_LEVEL
from farmkm.dynamics.kramers_moyal.recipe import Z95

# A point as the search writes it. Levels count from the bottom of the grid; rates are per first lag.
FIELDS = 9
BIN, LEVEL, ERROR, SLOPE, SLOPE_ERROR, NOISE, TILT, MEAN_U, BASIN = range(FIELDS)


@lean_part
def interpolate(
    profile: np.ndarray, below: int, above: int, height: float, serial: float, point: np.ndarray
) -> None:
    """The papers' way: where the smoothed drift, drawn through the nodes, crosses zero."""
    slope = (profile[above, DRIFT] - profile[below, DRIFT]) / ((above - below) * height)
    slope_variance = (profile[above, VARIANCE] + profile[below, VARIANCE]) / ((above - below) * height) ** 2
    while profile[below + 1, DRIFT] * profile[above, DRIFT] < 0:
        below += 1
    low, high = profile[below], profile[below + 1]
    share = low[DRIFT] / (low[DRIFT] - high[DRIFT])
    point[LEVEL], point[SLOPE], point[TILT], point[MEAN_U] = below + share, slope, np.nan, np.nan
    point[ERROR] = np.sqrt(serial * (low[VARIANCE] + share * (high[VARIANCE] - low[VARIANCE]))) / abs(slope)
    point[SLOPE_ERROR] = np.sqrt(serial * slope_variance)
    point[NOISE] = low[SECOND_MOMENT] + share * (high[SECOND_MOMENT] - low[SECOND_MOMENT])


@lean_part
def regress(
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
    bounded = abs(line.slope) > Z95 * point[SLOPE_ERROR]
    return bounded and line.slope * profile[above, DRIFT] > 0 and first - 0.5 <= point[LEVEL] <= end - 0.5


@lean_part
def is_well(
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


@lean_part
def is_pinned(rows: np.ndarray, level: int, height: float, min_samples: int, point: np.ndarray) -> bool:
    """Whether nearly all samples rest on one value, as under a hard limit. Such a point has no slope."""
    row, n = rows[level], rows[level, N]
    mean = row[X] / n
    spread = np.sqrt(max(row[XX] / n - mean**2, 0.0))
    if n < max(3 * min_samples, 0.9 * _total(rows, N)) or max(spread, abs(row[D] / n)) > 0.1 * height:
        return False
    point[:] = np.nan
    point[LEVEL], point[ERROR], point[NOISE] = mean / height + ZERO_LEVEL, spread, row[K2] / n
    return True


@lean_part
def _describe(rows: np.ndarray, line: DriftLine, height: float, serial: float, point: np.ndarray) -> None:
    value, variance = zero_of(line, line.mean_u)
    point[LEVEL], point[ERROR] = value / height + ZERO_LEVEL, np.sqrt(serial * variance)
    point[SLOPE], point[SLOPE_ERROR] = line.slope, np.sqrt(serial * line.noise / line.spread_x)
    point[NOISE] = line.noise * _total(rows, K2) / _total(rows, K2_FIRST)
    point[TILT], point[MEAN_U] = line.tilt, line.mean_u


@part_of_kernel
def assign_basins(rows: np.ndarray, profile: np.ndarray, points: np.ndarray, height: float) -> None:
    """Count each point's basin, and move the point along its line to the basin's mean condition.

    A stable point's basin ends at an unstable neighbour, or at the thinnest place before a stable one.
    An unstable point has no basin, and counts the samples between its neighbours.
    """
    levels = points[:, LEVEL].copy()
    for p in range(len(points)):
        first = _border(profile, points, levels, p - 1, p) if p > 0 else 0
        end = _border(profile, points, levels, p + 1, p) if p + 1 < len(points) else LEVELS
        point, samples = points[p], _total(rows[first:end], N)
        mean_u = _total(rows[first:end], U) / samples
        if point[SLOPE] < 0 and np.isfinite(point[TILT]) and samples > 0:
            point[LEVEL] -= point[TILT] / point[SLOPE] * (mean_u - point[MEAN_U]) / height
            point[MEAN_U] = mean_u
        elif np.isnan(point[MEAN_U]):
            point[MEAN_U] = mean_u
        point[BASIN] = samples


@lean_part
def _total(rows: np.ndarray, column: int) -> float:
    total = 0.0
    for row in range(len(rows)):
        total += rows[row, column]
    return total


@lean_part
def _border(profile: np.ndarray, points: np.ndarray, levels: np.ndarray, neighbour: int, own: int) -> int:
    theirs = min(max(int(levels[neighbour] + 0.5), 0), LEVELS - 1)
    mine = min(max(int(levels[own] + 0.5), 0), LEVELS - 1)
    if points[own, SLOPE] > 0 or points[neighbour, SLOPE] > 0:
        return theirs
    low, high = min(theirs, mine), max(theirs, mine)
    return low + extreme(profile[low : high + 1], WEIGHT, -1.0)
