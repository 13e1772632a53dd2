"""The power that a turbine would have made: from its neighbours, or else from its own curve."""

import numpy as np

from farmkm.side_by_side.robust import median

WIND_BINS = 61
"""Of 0.5 m/s."""
FEWEST_RECORDS = 3
_SETTLED_RECORDS = 30
_PLAIN_RATIO = 0.1
"""A neighbour counts half where wakes move the pair's log ratio by this much, since they vary."""
_TAPER = (0.8, 1.0)
"""Between these loads of the neighbour the pair's ratio fades to 1: in such wind both are at full power."""


def curve_sums(load: np.ndarray, wind: np.ndarray) -> np.ndarray:
    """By turbine, by records and the sums of wind and of `load`, and by wind bin."""
    known = np.isfinite(load + wind)
    winds, firsts = wind[known], (WIND_BINS * np.arange(len(load))).repeat(known.sum(axis=1))
    cells = firsts + np.minimum(np.rint(2 * winds), WIND_BINS - 1).astype(int)
    sums = [np.bincount(cells, w, len(load) * WIND_BINS) for w in (None, winds, load[known])]
    return np.stack(sums).reshape(3, len(load), WIND_BINS).swapaxes(0, 1)


def earlier_first(earlier: np.ndarray, present: np.ndarray, enough: float = FEWEST_RECORDS) -> np.ndarray:
    """Take the sums of earlier months in each bin that has `enough` records, and add the `present` elsewhere.

    So a day's value rests on later days of its month only where nothing else is known.
    """
    return earlier + present * (earlier[..., :1, :] < enough)


def first_curves(earlier: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the `curve_sums` to use in this month, and those to keep. A bin that is settled learns no more."""
    return earlier_first(earlier, present), earlier_first(earlier, present, _SETTLED_RECORDS)


def on_curve(sums: np.ndarray, wind: np.ndarray) -> np.ndarray:
    """The load at `wind` on the curve of one turbine's `curve_sums`. NaN if they hold no curve."""
    records, winds, loads = sums[:, sums[0] >= FEWEST_RECORDS]
    return (
        np.interp(wind, winds / records, loads / records) if len(records) > 1 else np.full(len(wind), np.nan)
    )


def from_neighbours(
    pairs: np.ndarray, load: np.ndarray, log_ratios: np.ndarray, sector: np.ndarray
) -> np.ndarray:
    """By turbine and record: its neighbours' `load`, carried over by each pair's ratio in that `sector`."""
    total, weights = np.zeros((2, *load.shape), np.float32)
    known, load = np.isfinite(load), np.nan_to_num(load)
    fading, most = ((_TAPER[1] - load) / (_TAPER[1] - _TAPER[0])).clip(0, 1), np.maximum(load, 1)
    trust = 1 / (1 + ((log_ratios - median(log_ratios, axis=1)[:, None]) / _PLAIN_RATIO) ** 2)
    for (first, second), *by_sector in zip(pairs, *np.array([log_ratios, trust], np.float32), strict=True):
        ratio, weight = (values[sector] for values in by_sector)
        for turbine, other, signed in ((first, second, ratio), (second, first, -ratio)):
            total[turbine] += weight * np.minimum(load[other] * np.exp(signed * fading[other]), most[other])
            weights[turbine] += weight * known[other]
    return total / np.where(weights > 0, weights, np.nan)
