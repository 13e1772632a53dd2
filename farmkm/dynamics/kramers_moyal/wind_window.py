"""The wind that power is conditioned on: a centred average, and the choice of its length.

The nacelle anemometer sees one point behind the rotor, and hardly predicts the next power step. A centred
average stands in for the wind over the rotor. A trailing one does not help.
"""

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.kramers_moyal.increments import BINS
from farmkm.dynamics.vector_sums import add_at

WINDOWS_S = (0.0, 10.0, 30.0, 60.0, 120.0)
"""From none to well beyond the time in which a rotor follows the wind."""
_BLOCK = 1024
_FINE = 2.0**40  # Sums of whole numbers do not drift as a window slides, and this keeps 12 decimals.


def centred_mean(wind: np.ndarray, window_s: float, step_s: float) -> np.ndarray:
    """The mean of the samples within half a window; NaN where more than half of them are missing."""
    half = int(window_s / step_s / 2 + 1e-9)
    if not half:
        return wind
    means, width = np.empty(len(wind), wind.dtype), 2 * half + 1
    _centred_mean(frozen(wind), half, means, *np.empty((2, max(_BLOCK, 8 * width) + width), np.int64))
    return means


@kernel
def _centred_mean(
    wind: np.ndarray, half: int, means: np.ndarray, totals: np.ndarray, counts: np.ndarray
) -> None:
    """The running totals are integers, so that a mean does not depend on where the series began."""
    width = 2 * half + 1
    size = len(totals) - width
    for first in range(0, len(wind), size):
        lead = max(half + 1 - first, 1)
        seen = wind[first - half - 1 + lead : first + size + half]
        totals[:], counts[:] = 0, 0
        own_totals, own_counts = totals[lead:], counts[lead:]
        for i in range(len(seen)):
            own_counts[i] = present = abs(seen[i]) < np.inf
            own_totals[i] = int(seen[i] * _FINE if present else 0.0)
        total, count = 0, 0
        for i in range(len(totals)):
            totals[i] = total = total + totals[i]
            counts[i] = count = count + counts[i]
        block, later_totals, later_counts = means[first : first + size], totals[width:], counts[width:]
        for i in range(len(block)):
            count = later_counts[i] - counts[i]
            block[i] = (later_totals[i] - totals[i]) / _FINE / count if count > half else np.nan


def window_scores(power: np.ndarray, wind: np.ndarray, step_s: float) -> np.ndarray:
    """For each of `WINDOWS_S`, the share of the increments' variance that restoring lines explain."""
    scores = []
    for window_s in WINDOWS_S:
        sums = _line_sums(frozen(power), frozen(centred_mean(wind, window_s, step_s)))
        n, x, xx, d, xd, dd = sums[sums[:, 0] > 30].T
        spread, pull = xx - x * x / n, xd - x * d / n
        restoring = (pull < 0) & (spread > 1e-9 * xx)
        scores.append((pull[restoring] ** 2 / spread[restoring]).sum() / dd.sum() if dd.sum() else 0.0)
    return np.array(scores)


def best_window(scores: np.ndarray) -> float:
    """The shortest window within 2% of the best score, since a longer one brings turbulence bias back."""
    return WINDOWS_S[int(np.argmax(scores >= 0.98 * scores.max()))]


@kernel
def _line_sums(power: np.ndarray, wind: np.ndarray) -> np.ndarray:
    sums = np.zeros((BINS, 6))
    for i in range(len(power) - 1):
        x, b = np.float64(power[i]), 2 * wind[i] + 0.5
        d = power[i + 1] - x
        if np.isfinite(d) and 0 <= b < BINS:
            add_at(sums, 6 * int(b), (1.0, x, x * x, d))
            add_at(sums, 6 * int(b) + 4, (x * d, d * d))
    return sums
