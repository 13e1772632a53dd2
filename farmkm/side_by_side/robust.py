"""The median of what is present."""

import numpy as np

_FEW_ROWS, _MANY_COLUMNS = 10, 1000


def median(values: np.ndarray, axis: int = 0, level: float = 0.5) -> np.ndarray:
    """Or another quantile. `np.nanmedian` is slow along a short axis, and warns where there is no value."""
    place = level * (np.count_nonzero(~np.isnan(values), axis, keepdims=True) - 1)
    around = np.concatenate([np.floor(place), np.ceil(place)], axis).astype(int)
    return np.take_along_axis(_sorted(values, axis), around, axis).mean(axis)


def _sorted(values: np.ndarray, axis: int) -> np.ndarray:
    """A few long rows are sorted quicker by swapping neighbours, all columns at once. NaN goes last."""
    if axis or len(values) > _FEW_ROWS or values.size < _MANY_COLUMNS * len(values):
        return np.sort(values, axis=axis)
    values = values.copy()
    for turn in range(len(values)):
        upper, lower = values[turn % 2 : -1 : 2], values[turn % 2 + 1 :: 2]
        upper[:], lower[:] = np.fmin(upper, lower), np.maximum(upper, lower)
    return values
