"""Which stable points belong to a turbine that runs freely, and which to curtailment or stops."""

import numpy as np

_LEAST_BASIN, _CURTAILED_BY = 0.1, 0.1
"""Of a bin's samples, and of rated power. Smaller basins and differences may be chance."""


def free_points(
    curve: np.ndarray, wind: np.ndarray, power: np.ndarray, samples: np.ndarray, rated_power: float
) -> np.ndarray:
    """The index of each bin's highest point that holds a fair share, by `curve` (from 0) and then `wind`.

    A rare wind may have blown only during curtailment. Its point lies below those of lighter winds, and goes.
    """
    winds, bins = np.unique(wind, return_inverse=True)
    cells = curve * len(winds) + bins
    fair = np.flatnonzero(samples >= _LEAST_BASIN * np.bincount(cells, samples)[cells])
    ranked = fair[np.argsort(-power[fair], kind="stable")]
    highest = ranked[np.unique(cells[ranked], return_index=True)[1]]
    at = curve[highest], bins[highest]
    curves = np.full((curve.max(initial=0) + 1, len(winds)), np.nan)
    curves[at] = power[highest]
    return highest[power[highest] >= np.fmax.accumulate(curves, axis=1)[at] - _CURTAILED_BY * rated_power]
