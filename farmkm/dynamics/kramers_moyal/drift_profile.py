"""The profile of one bin: its density and drift at each level of the value, smoothed."""

import numpy as np

from farmkm.dynamics.compiled import lean_part, part_of_kernel
from farmkm.dynamics.kramers_moyal.drift_line import DD, K2, D, N, X
from farmkm.dynamics.kramers_moyal.increments import LEVELS, ZERO_LEVEL
from farmkm.dynamics.kramers_moyal.recipe import kernel_weight, nodes_in_reach

WEIGHT, SAMPLES, PLACE, DRIFT, VARIANCE, SECOND_MOMENT = range(6)


@part_of_kernel
def drift_profile(rows: np.ndarray, height: float, smoothing: tuple[float, int]) -> np.ndarray:
    """Smooth along the value. `PLACE` is the weighted mean level of the samples, which is not the node."""
    bandwidth, shape = smoothing
    sums = np.zeros((LEVELS, 6))
    for own in range(LEVELS):
        n = rows[own, N]
        if n > 0:
            place = rows[own, X] / n / height + ZERO_LEVEL
            first, end = nodes_in_reach(place, own, bandwidth, shape, LEVELS)
            for level in range(first, end):
                w = kernel_weight((place - level) / bandwidth, shape) if bandwidth else 1.0
                sums[level, WEIGHT] += w * n
                sums[level, SAMPLES] += w * w * n
                sums[level, PLACE] += w * n * place
                sums[level, DRIFT] += w * rows[own, D]
                sums[level, VARIANCE] += w * rows[own, DD]
                sums[level, SECOND_MOMENT] += w * rows[own, K2]
    for node in sums:
        if node[WEIGHT] > 0:
            node[SAMPLES] = node[WEIGHT] ** 2 / node[SAMPLES]
            for column in range(PLACE, 6):
                node[column] /= node[WEIGHT]
            node[VARIANCE] = max(node[VARIANCE] - node[DRIFT] ** 2, 0.0) / node[SAMPLES]
    return sums


@lean_part
def extreme(rows: np.ndarray, column: int, sign: float) -> int:
    """The first row in which `column` times `sign` is largest. Numpy's argmax is slow to compile."""
    best = 0
    for row in range(len(rows)):
        if sign * rows[row, column] > sign * rows[best, column]:
            best = row
    return best


@lean_part
def end_of_hill(density: np.ndarray, first: int) -> int:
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
