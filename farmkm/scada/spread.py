"""How a series' times lie, from one pass over them."""

from typing import NamedTuple

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel


class Spread(NamedTuple):
    """The extremes of the times, and of the distances from each to the next."""

    least_us: int
    most_us: int
    shortest_us: int
    longest_us: int


def spread_of(time_us: np.ndarray) -> Spread:
    """With no time the least lies above the most, and with no distance the shortest above the longest."""
    return Spread(*_extremes(frozen(time_us)))


@kernel
def _extremes(time_us: np.ndarray) -> tuple[int, int, int, int]:
    shortest, longest = 2**62, -(2**62)
    least, most = (time_us[0], time_us[0]) if len(time_us) else (shortest, longest)
    for i in range(len(time_us) - 1):
        time, distance = time_us[i + 1], time_us[i + 1] - time_us[i]
        least, most = min(least, time), max(most, time)
        shortest, longest = min(shortest, distance), max(longest, distance)
    return least, most, shortest, longest
