"""Series that carry an index, such as pandas', as regular arrays with NaN where the index has gaps."""

from contextlib import suppress
from typing import Any

import numpy as np

# Gaps are shortened only if they would cost more memory than this many samples, and only to a length that
# no lag or averaging window spans.
_MOST_EMPTY_SAMPLES = 20_000_000
_SHORTENED_GAP = 3600  # In samples. Gaps too long for the memory shrink to this, which is more than any lag.
# Loggers jitter by a few percent. Further off than this, `step_s` describes other data.
_STEP_TOLERANCE = 0.25


def on_regular_grid(*series: Any, step_s: float | None = None) -> tuple[Any, ...]:
    """The series on one regular grid, so that no increment crosses a gap in their index.

    Parameters
    ----------
    *series
        Arrays, None, or anything with an `index`, such as a pandas Series. An index of times is put in
        order, and of values for one time the last counts. A rising index of numbers, as filtering a
        DataFrame leaves it, has a gap wherever it skips. An array shares the index of the others.
    step_s
        The step in seconds, which an index of times must have. By default it is the index's usual one.

    Returns
    -------
    tuple
        One array for each series. If none has an index that tells of gaps, they are returned as they came.
    """
    indices = [_index_of(one) for one in series]
    known = [index for index in indices if index is not None]
    if not known:
        return series
    if len({index.dtype for index in known}) > 1:
        raise ValueError("The series have different kinds of index. Give them the same one.")
    same = all(np.array_equal(index, known[0]) for index in known)
    labels = known[0] if same and (known[0][1:] > known[0][:-1]).all() else np.unique(np.concatenate(known))
    labels = labels[labels == labels]  # NaT differs from itself.
    if len(labels) < 2:
        return series
    places = _places(labels, step_s)
    return tuple(
        None if one is None else _laid(one, known[0] if index is None else index, labels, places)
        for one, index in zip(series, indices, strict=True)
    )


def _index_of(series: Any) -> np.ndarray | None:
    index = getattr(series, "index", None)
    if index is None or callable(index):  # That of a list is a method.
        return None
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    labels = np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)
    if labels.dtype.kind == "O" and len(labels) and str(labels[0])[4:5] == "-":
        with suppress(ValueError, TypeError):  # Times that were read from a file as text.
            labels = labels.astype("datetime64[us]")
    if labels.dtype.kind in "mM":
        return labels.astype(f"{labels.dtype.kind}8[us]")
    rising = labels.dtype.kind in "iuf" and (labels[1:] > labels[:-1]).all()
    return labels.astype(float) if rising and np.isfinite(labels).all() else None


def _places(labels: np.ndarray, step_s: float | None) -> np.ndarray:
    """The point of the grid that each label has."""
    timed = labels.dtype.kind in "mM"
    distances = np.diff(labels) / np.timedelta64(1, "s") if timed else np.diff(labels)
    # Gaps only lengthen distances, so the step is typical of the shorter ones.
    short = np.quantile(distances, 0.2, method="lower")
    step = float(np.median(distances[distances < 1.9 * short]))
    if timed and step_s is not None:
        if abs(step / step_s - 1) > _STEP_TOLERANCE:
            raise ValueError(
                f"The index has a step of {step:g} s, but step_s is {step_s:g}. Correct step_s, or resample "
                "the series."
            )
        step = step_s
    steps = np.maximum(np.rint(distances / step), 1)
    if steps.sum() - len(steps) > _MOST_EMPTY_SAMPLES:
        steps = np.minimum(steps, _SHORTENED_GAP)
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def _laid(series: Any, index: np.ndarray, labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    kind = np.float32 if getattr(series, "dtype", None) == np.float32 else np.float64
    values = np.ma.filled(series.astype(kind), np.nan) if np.ma.isMA(series) else np.asarray(series, kind)
    if values.shape != index.shape:
        raise ValueError(f"The series must be 1-D and equally long, not {values.shape} and {index.shape}.")
    laid, timed = np.full(places[-1] + 1, np.nan, kind), index == index
    laid[places[np.searchsorted(labels, index[timed])]] = values[timed]
    return laid
