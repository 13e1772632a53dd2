"""The one pass over fast data: power sums of increments, per state and cell.

A *value* (power or torque) moves under a *condition* (wind speed or rotational speed). The sums are the
numerators and denominators of the conditional moments in Gottschall and Peinke (eq. 4), Lin et al. (eq. 3)
and Wiedemann et al. (eq. 11 and 18).
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel, part_of_kernel
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.vector_sums import add_at

ORDERS = 7
"""Orders 0 to 6 of the increment; order 0 counts it."""

BINS = 128
"""Bins of the condition, centred on multiples of their width. Each is two cells wide."""

LEVELS = 192
ZERO_LEVEL = 30
"""Cells of the value are 1% of its rating high, and centred on -30%, -29%, ..., 161%."""

_CELLS = 2 * BINS * LEVELS
_BLOCK = 1024
_LINE = 8
"""Numbers in a cache line."""

# A cell's row holds ORDERS sums for each lag, then these, over the samples that have the first lag.
# u is the condition, x the value and d the increment. They place a line through the samples themselves.
U, X, UU, UX, XX, UD, XD = range(-7, 0)

# Each epoch's totals in a bin form this vector. The sum of its outer products adds across months, and
# gives variances that allow for serial correlation inside epochs.
EPOCH_TERMS = 7
ONE, COUNT, SUM_U, SUM_X, SUM_D, SUM_D2, SUM_D4 = range(EPOCH_TERMS)


@dataclass(frozen=True)
class Grid:
    """Bins of the condition, by levels of the value that are 1% of its `rating` high."""

    bin_width: float
    rating: float

    @property
    def level_height(self) -> float:
        """In the value's unit."""
        return self.rating / 100

    def level_values(self, levels: np.ndarray) -> np.ndarray:
        """The value at the centre of each level."""
        return (levels - ZERO_LEVEL) * self.level_height


@dataclass(frozen=True, eq=False)
class Increments:
    """Sums on a grid. In `cells` and `epochs`, state 0 holds the samples of epochs that have no state."""

    grid: Grid
    step_s: float
    lags: tuple[int, ...]
    cells: Sums
    epochs: Sums

    @property
    def taus(self) -> np.ndarray:
        """The lags in seconds."""
        return self.step_s * np.array(self.lags, float)

    def by_state(self) -> dict[int, "Cells"]:
        """The cells of each state that occurs, after those of all states together as state 0."""
        state, key = np.divmod(self.cells.keys, _CELLS)
        epochs = self.epochs.dense((int(state.max(initial=0)) + 1) * BINS)
        epochs = epochs.reshape(-1, BINS, EPOCH_TERMS, EPOCH_TERMS)
        together = Sums.grouped(key, self.cells.values)
        found = {0: Cells(self.grid, self.taus, together.keys, together.values, epochs.sum(axis=0))}
        for one in np.unique(state[state > 0]).tolist():
            rows = slice(*np.searchsorted(state, [one, one + 1]))
            found[one] = Cells(self.grid, self.taus, key[rows], self.cells.values[rows], epochs[one])
        return found


@dataclass(frozen=True, eq=False)
class Cells:
    """The occupied cells of one state, in order of condition and then value."""

    grid: Grid
    taus: np.ndarray
    keys: np.ndarray
    values: np.ndarray
    epochs: np.ndarray
    """Outer products of the epochs' totals, by bin."""

    @property
    def bins(self) -> np.ndarray:
        """Each cell's bin of the condition."""
        return self.keys // (2 * LEVELS)

    @property
    def levels(self) -> np.ndarray:
        """Each cell's level of the value."""
        return self.keys % LEVELS

    @property
    def counts(self) -> np.ndarray:
        """Each cell's increments at the first lag."""
        return self.values[:, 0]

    @property
    def power_sums(self) -> np.ndarray:
        """Indexed by cell, lag and order."""
        return self.values[:, :U].reshape(len(self.keys), len(self.taus), ORDERS)

    def centroids(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean condition and mean value of each cell; its centre if no sample has the first lag."""
        condition = (self.keys // LEVELS - 0.5) * self.grid.bin_width / 2
        value = self.grid.level_values(self.levels).astype(float)
        np.divide(self.values[:, U], self.counts, out=condition, where=self.counts > 0)
        np.divide(self.values[:, X], self.counts, out=value, where=self.counts > 0)
        return condition, value

    def per_bin_and_level(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`columns`, a row per cell, added over the two cells of a bin: the bin of each row, and the rows."""
        merged = Sums.grouped(self.bins * LEVELS + self.levels, columns)
        return merged.keys // LEVELS, merged.values


def sum_increments(
    value: np.ndarray,
    condition: np.ndarray,
    grid: Grid,
    step_s: float,
    lags: tuple[int, ...],
    epoch_edges: np.ndarray | None = None,
    epoch_states: np.ndarray | None = None,
) -> Increments:
    """Sum `value[i + lag] - value[i]` into the cell of sample `i`.

    The series are regular, with NaN in their gaps, so an increment never spans more than its lag.

    Parameters
    ----------
    value, condition
        Such as power and wind speed, equally long.
    grid
        The width of the condition's bins, and the value's rating.
    step_s
        Seconds between samples.
    lags
        In samples.
    epoch_edges
        The first sample of each epoch, and the end of the last. By default epochs last 30 minutes.
    epoch_states
        Each epoch's state, 0 for none. An epoch with a negative state is passed over.

    Returns
    -------
    Increments
        Sums that add across series. `by_state()` gives what the maps and fixed points are read from.
    """
    if value.shape != condition.shape or min(lags) < 1:
        raise ValueError("The value and the condition must be equally long, and the lags positive.")
    if epoch_edges is None:
        epoch_edges = np.append(np.arange(0, len(value), max(1, round(1800 / step_s))), len(value))
    if epoch_states is None:
        epoch_states = np.zeros(len(epoch_edges) - 1, np.int64)
    states = int(epoch_states.max(initial=0)) + 1
    row_of = np.zeros(states * _CELLS, np.int32)
    rows = _aligned_zeros(min(len(value), len(row_of)) + 1, len(lags) + 1)
    epochs = np.zeros((states, BINS, EPOCH_TERMS, EPOCH_TERMS))
    _accumulate(
        frozen(value),
        frozen(condition),
        frozen(epoch_edges.astype(np.int64)),
        frozen(epoch_states.astype(np.int64)),
        tuple(map(int, lags)),
        2 / grid.bin_width,
        1 / grid.level_height,
        row_of,
        rows,
        epochs,
    )
    keys = np.flatnonzero(row_of > 0)
    sums = rows[row_of[keys], :, :ORDERS]
    counted = sums[:, :-1, 0].any(axis=1)
    cells = Sums(keys[counted], sums[counted].reshape(-1, ORDERS * (len(lags) + 1)))
    return Increments(grid, step_s, tuple(lags), cells, Sums.of_dense(epochs.reshape(states * BINS, -1)))


def _aligned_zeros(rows: int, groups: int) -> np.ndarray:
    """Each group of sums fills one cache line. Rows that stay unused never take up memory."""
    memory = np.zeros((rows * groups + 1) * _LINE)
    return memory[-memory.ctypes.data // 8 % _LINE :][: rows * groups * _LINE].reshape(rows, groups, _LINE)


@kernel
def _accumulate(
    value: np.ndarray,
    condition: np.ndarray,
    edges: np.ndarray,
    states: np.ndarray,
    lags: tuple[int, ...],
    cells_per_unit: float,
    levels_per_unit: float,
    row_of: np.ndarray,
    rows: np.ndarray,
    epochs: np.ndarray,
) -> None:
    """Three short loops over a block beat one long one, in which each sum would wait for its address."""
    used, totals = 0, np.zeros((BINS, _LINE))
    cells, slots = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32)
    for epoch in range(len(states)):
        if states[epoch] < 0:
            continue
        own_rows = row_of[states[epoch] * _CELLS :]
        for first in range(edges[epoch], edges[epoch + 1], _BLOCK):
            block = slice(first, min(first + _BLOCK, edges[epoch + 1]))
            _locate(value[block], condition[block], cells_per_unit, levels_per_unit, cells)
            used = _look_up(cells[: block.stop - first], own_rows, used, slots)
            _add_block(value[first:], condition[block], lags, cells, slots, rows, totals)
        _close_epoch(totals, epochs[states[epoch]])


@part_of_kernel
def _locate(
    value: np.ndarray, condition: np.ndarray, cells_per_unit: float, levels_per_unit: float, cells: np.ndarray
) -> None:
    """Each sample's cell, or -1 if it has none."""
    for i in range(len(value)):
        column, level = condition[i] * cells_per_unit + 1, value[i] * levels_per_unit + (ZERO_LEVEL + 0.5)
        inside = (column >= 0) & (column < 2 * BINS) & (level >= 0) & (level < LEVELS)
        cells[i] = np.int32(column) * np.int32(LEVELS) + np.int32(level) if inside else -1


@part_of_kernel
def _look_up(cells: np.ndarray, row_of: np.ndarray, used: int, slots: np.ndarray) -> int:
    """Each sample's row. Rows are handed out as cells turn up, so those in use lie close together."""
    for i in range(len(cells)):
        cell = np.uint32(cells[i])
        if cells[i] >= 0:
            if row_of[cell] == 0:
                row_of[cell] = used = used + 1
            slots[i] = row_of[cell]
    return used


@part_of_kernel
def _add_block(
    value: np.ndarray,
    condition: np.ndarray,
    lags: tuple[int, ...],
    cells: np.ndarray,
    slots: np.ndarray,
    rows: np.ndarray,
    totals: np.ndarray,
) -> None:
    for i in range(len(condition)):
        if cells[i] < 0:
            continue
        x, u = np.float64(value[i]), np.float64(condition[i])
        row, total = slots[i] * (len(lags) + 1) * _LINE, np.uint32(cells[i]) // np.uint32(2 * LEVELS) * _LINE
        for k in range(len(lags)):
            later = np.uint64(i + lags[k])
            d = value[later] - x if later < np.uint64(len(value)) else np.nan
            if abs(d) < np.inf:
                d2 = d * d
                d3, d4 = d2 * d, d2 * d2
                add_at(rows, row + k * _LINE, (1.0, d, d2, d3, d4, d4 * d, d4 * d2, 0.0))
                if k == 0:
                    add_at(rows, row + len(lags) * _LINE, (u, x, u * u, u * x, x * x, u * d, x * d, 0.0))
                    add_at(totals, total + COUNT, (1.0, u, x, d, d2, d4))


@part_of_kernel
def _close_epoch(totals: np.ndarray, products: np.ndarray) -> None:
    for b in range(BINS):
        if totals[b, COUNT] > 0:
            totals[b, ONE] = 1
            for i in range(EPOCH_TERMS):
                for j in range(EPOCH_TERMS):
                    products[b, i, j] += totals[b, i] * totals[b, j]
            totals[b] = 0
