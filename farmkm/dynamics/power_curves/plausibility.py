"""Checks that a point of a power curve must pass, whatever its method."""

import numpy as np

from farmkm.dynamics.kramers_moyal.increments import BINS, LEVELS, ZERO_LEVEL, Cells

BETZ = 16 / 27
"""The largest share of the wind's power that any rotor can take."""
FAR_TAIL = 0.05
"""A line's zero with less than this share of the samples beyond it is an extrapolation."""


def betz_limit_kw(wind: np.ndarray, rotor_diameter_m: float, air_density: float) -> np.ndarray:
    """The most that a rotor can take from a `wind` in m/s, at an `air_density` in kg/m³ (Betz's law)."""
    return BETZ * air_density / 2 * np.pi * (rotor_diameter_m / 2) ** 2 * wind**3 / 1000


def samples_around(cells: Cells, condition: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the samples of its bin on its emptier side, and all that count.

    Samples within about 1% of the rating lie on both sides, so that a point at a limit is not beyond it.
    Stops do not count for a point that produces.
    """
    bins = np.clip(np.rint(condition / cells.grid.bin_width).astype(int), 0, BINS - 1)
    counts = np.bincount(cells.bins * LEVELS + cells.levels, cells.counts, BINS * LEVELS)
    own = counts.reshape(BINS, LEVELS)[bins]
    above = np.arange(LEVELS) - (value[:, None] / cells.grid.level_height + ZERO_LEVEL)
    own[:, : ZERO_LEVEL + 1][above[:, : ZERO_LEVEL + 1] < -10] = 0
    return np.minimum((own * (above > -1)).sum(axis=1), (own * (above < 1)).sum(axis=1)), own.sum(axis=1)


def in_far_tail(cells: Cells, condition: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Marks the points that have hardly any of their bin's samples on one side."""
    beyond, total = samples_around(cells, condition, value)
    return ~(beyond > FAR_TAIL * total)
