"""A curve as the density of its usual points, and how far each day's points lie from it.

A night mode or a power boost is a second ridge of the density. A day that has any mix of the usual ridges
fits best with no shift, while a mean curve would lie between them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

COLUMNS, ROWS = 20, 161
"""The bins along the curve and across it."""
_KERNEL = np.exp(-0.5 * (np.arange(-4, 5) / 1.3) ** 2)
_KERNEL /= _KERNEL.sum()
_STRAY = 0.03
"""Any point may lie anywhere with this chance, so that strays do not move a day."""
_FEWEST_IN_COLUMN = 8
_NEAR, _FAR = np.arange(-6, 7), np.arange(-70, 71)
_SIDES = np.array([[-1], [0], [1]])
_STILL_USUAL = 0.25
"""A day with this share of its points where they fit the usual curve far better has a mode, and no shift."""


def cells_of(along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bin points that are given in bins. Give those that lie on the grid, with their columns and rows."""
    row = np.rint(across) + ROWS // 2
    points = np.flatnonzero((along >= 0) & (along < COLUMNS) & (row >= 0) & (row < ROWS))
    return points, along[points].astype(int), row[points].astype(int)


def counts_of(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Count the points of each cell."""
    return np.bincount(columns * ROWS + rows, minlength=COLUMNS * ROWS).reshape(COLUMNS, ROWS)


def daily_shifts(
    counts: np.ndarray, columns: np.ndarray, rows: np.ndarray, day: np.ndarray, days: int, fewest: int
) -> np.ndarray:
    """Find the shift in rows that lays each day's points best on the usual `counts`. The points are in order.

    It is NaN on a day with under `fewest` points in columns that are known.
    """
    shifts, totals = np.full(days, np.nan), counts.sum(axis=1)
    used = totals[columns] >= _FEWEST_IN_COLUMN
    used &= np.bincount(day[used], minlength=days)[day] >= fewest
    if not used.any():
        return shifts
    reach, day = _FAR[-1], day[used]
    padded = np.zeros((COLUMNS, ROWS + 2 * reach), np.float32)
    padded[:, reach:-reach] = counts / np.maximum(totals, 1e-9)[:, None]
    fits = np.log(np.convolve(padded.ravel(), _KERNEL, "same") + _STRAY / ROWS)
    # By point, and by shift of `_FAR`.
    by_shift, cells = sliding_window_view(fits, len(_FAR))[:, ::-1], (columns * padded.shape[1] + rows)[used]
    sizes = np.bincount(day)
    judged = np.flatnonzero(sizes)
    sizes = sizes[judged]
    near = np.add.reduceat(
        by_shift[:, _NEAR[0] + reach : _NEAR[-1] + reach + 1][cells], sizes.cumsum() - sizes
    )
    shifts[judged] = _peaks(near, _NEAR)
    # Only a day that fits badly, or best at the edge, can be far off.
    far_off = (near.max(axis=1) / sizes < np.log(2 / ROWS)) | (np.abs(shifts[judged]) > _NEAR[-1] - 2)
    if far_off.any():
        shifts[judged[far_off]] = _far_shifts(by_shift[cells[far_off.repeat(sizes)]], sizes[far_off])
    return shifts


def _far_shifts(by_point: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Give each day's shift, from its points' fits at all of `_FAR`. The days have so many points each."""
    starts = sizes.cumsum() - sizes
    by_day = np.add.reduceat(by_point, starts)
    at_best = by_point[np.arange(len(by_point)), by_day.argmax(axis=1).repeat(sizes)]
    usual = np.add.reduceat(by_point[:, _FAR[-1]] > at_best + 2, starts, dtype=int) >= _STILL_USUAL * sizes
    return np.where(usual, 0, np.where(np.ptp(by_day, axis=1) > sizes, _peaks(by_day, _FAR), np.nan))


def _peaks(fits: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Place each row's highest point between the shifts, by a parabola through it and its two neighbours."""
    at = np.minimum(np.maximum(fits.argmax(axis=1), 1), len(shifts) - 2)
    left, middle, right = fits[np.arange(len(at)), at + _SIDES]
    offset = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-9)
    return shifts[at] + np.minimum(np.maximum(offset, -1), 1)
