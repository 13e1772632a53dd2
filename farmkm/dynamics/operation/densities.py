"""Where the samples lie: the kernel density of Wiedemann et al., appendix A."""

import numpy as np

from farmkm.dynamics.kramers_moyal.increments import LEVELS, Cells
from farmkm.dynamics.kramers_moyal.km_maps import smooth
from farmkm.dynamics.kramers_moyal.recipe import Recipe

CONTOUR = 20.0
"""The density at which the paper draws a state's outline."""
_KERNEL = Recipe("gaussian", condition_bandwidth=0.5, value_bandwidth=0.01)


def density_map(cells: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Condition, value, density (eq. A1) and plain count, at the nodes that have samples near them.

    The Gaussian has height 1 and a bandwidth of half a bin by 1% of the rating.
    """
    density = smooth(cells, cells.values[:, :1], _KERNEL, _KERNEL.value_bandwidth)[0][:, :, 0]
    counts = np.bincount(cells.bins * LEVELS + cells.levels, cells.counts, density.size).reshape(-1, LEVELS)
    bins, levels = np.nonzero((density >= 1) | (counts > 0))
    condition, value = bins * cells.grid.bin_width, cells.grid.level_values(levels)
    return condition, value, density[bins, levels], counts[bins, levels].astype(np.int64)
