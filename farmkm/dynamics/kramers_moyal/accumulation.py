"""The kernel behind `sum_increments`. It adds four terms at a time, in the order that is quickest to form."""

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel, lean_part
from farmkm.dynamics.products import add_products
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.vector_sums import LINE, Four, add_at, aligned, times

BINS = 128
"""Bins of the condition, centred on multiples of their width. Each is two cells wide."""

LEVELS = 192
ZERO_LEVEL = 30
"""Cells of the value are 1% of its rating high, and centred on -30%, -29%, ..., 161%."""

CELLS = 2 * BINS * LEVELS
_BLOCK = 512

# Where each stored column lies in its line of sums. u is the condition, x the value and d the increment.
_OF_LAG = [0, 1, 2, 3, 5, 6, 7]  # 1, d, d², d³ | d³, d⁴, d⁵, d⁶
_OF_FIRST_LAG = [0, 1, 2, 6, 3, 4, 5]  # u, x, uu, xx | ud, xd, ux, xx
_OF_EPOCH = [7, 0, 4, 5, 1, 2, 6]  # 1, d, d², d³ | u, x, d⁴, whether the epoch has the bin


def accumulate(
    value: np.ndarray,
    condition: np.ndarray,
    apart: tuple[np.ndarray, np.ndarray] | None,
    scales: tuple[float, float],
    lags: tuple[int, ...],
    edges: np.ndarray,
    states: np.ndarray,
) -> list[tuple[Sums, Sums]]:
    """The cells and the epochs of all increments. With `apart`, then those of all that it does not mark.

    `apart` marks samples from which an increment starts, and samples at which one ends. `scales` are the
    cells per unit of the condition and of the value.
    """
    kinds, state_count = 1 if apart is None else 2, int(states.max(initial=0)) + 1
    row_of = np.zeros(state_count * CELLS, np.int32)
    rows = aligned(min(len(value), len(row_of)) + 1, kinds, len(lags) + 1)  # Only those in use take memory.
    totals, products = aligned(BINS + 1, kinds), np.zeros((state_count, BINS, kinds, LINE, LINE))
    # The first row and the last total take the increments that do not count, which spares a branch.
    rows[0] = totals[:] = 0
    starting, ending = map(frozen, apart or np.zeros((2, 0), bool))
    epochs = frozen(edges.astype(np.int64)), frozen(states.astype(np.int64))
    _accumulate(
        frozen(value),
        frozen(condition),
        starting,
        ending,
        scales,
        np.array(lags),
        *epochs,
        row_of,
        rows,
        totals,
        products,
    )

    keys = np.flatnonzero(row_of > 0)
    columns = [lag * LINE + lane for lag in range(len(lags)) for lane in _OF_LAG]
    columns += [len(lags) * LINE + lane for lane in _OF_FIRST_LAG]
    lines = rows[row_of[keys]].reshape(len(keys), kinds, (len(lags) + 1) * LINE)
    by_kind = [lines[:, 0]] if apart is None else [lines[:, 0] + lines[:, 1], lines[:, 0]]
    found = []
    for kind, sums in enumerate(by_kind):
        counted = sums[:, : len(lags) * LINE : LINE].any(axis=1)
        seen = Sums.of_dense(products[:, :, kind].reshape(-1, LINE * LINE))
        pairs = seen.values.take([min(a, b) * LINE + max(a, b) for a in _OF_EPOCH for b in _OF_EPOCH], axis=1)
        found.append((Sums(keys[counted], sums[counted].take(columns, axis=1)), Sums(seen.keys, pairs)))
    return found


@kernel
def _accumulate(
    value: np.ndarray,
    condition: np.ndarray,
    starting: np.ndarray,
    ending: np.ndarray,
    scales: tuple[float, float],
    lags: np.ndarray,
    edges: np.ndarray,
    states: np.ndarray,
    row_of: np.ndarray,
    rows: np.ndarray,
    totals: np.ndarray,
    products: np.ndarray,
) -> None:
    """Short loops over a block beat one long one, since most of them can take several samples at once."""
    used, size, kinds = 0, rows.size // len(rows), rows.shape[1]
    cells, starts, bins = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32)
    steps, places = np.empty((len(lags), _BLOCK)), np.empty((len(lags), _BLOCK), np.int32)
    for epoch in range(len(states)):
        if states[epoch] < 0:
            continue
        own_rows = row_of[states[epoch] * CELLS :]
        for first in range(edges[epoch], edges[epoch + 1], _BLOCK):
            end = min(first + _BLOCK, edges[epoch + 1])
            _locate(value[first:end], condition[first:end], scales, cells)
            used = _look_up(cells[: end - first], own_rows, used, starts, rows)
            for k in range(len(lags)):
                _step(value[first:end], value[first + lags[k] :], starts, steps[k], places[k])
                to = ending[first + lags[k] : end + lags[k]]
                for i in range(len(to)):  # A marked increment goes to the second half of its row.
                    places[k, i] += size // 2 * (starting[np.uint64(first + i)] | to[i])
            for i in range(end - first):
                own = np.uint32(cells[i]) // np.uint32(2 * LEVELS) * kinds + (places[0, i] > starts[i])
                bins[i] = own if places[0, i] >= size else BINS * kinds
            _add_block(value[first:end], condition[first:end], steps, places, bins, rows, totals)
        _close_epoch(totals, products[states[epoch]], bins, edges[epoch + 1] - edges[epoch])


@lean_part
def _locate(value: np.ndarray, condition: np.ndarray, scales: tuple[float, float], cells: np.ndarray) -> None:
    """Each sample's cell, or -1 if it has none."""
    for i in range(len(value)):
        column, level = condition[i] * scales[0] + 1, value[i] * scales[1] + (ZERO_LEVEL + 0.5)
        inside = (column >= 0) & (column < 2 * BINS) & (level >= 0) & (level < LEVELS)
        cells[i] = np.int32(column) * np.int32(LEVELS) + np.int32(level) if inside else -1


@lean_part
def _look_up(cells: np.ndarray, row_of: np.ndarray, used: int, starts: np.ndarray, rows: np.ndarray) -> int:
    """Where each sample's row starts. Rows are handed out as cells turn up, so those in use lie together."""
    size = rows.size // len(rows)
    for i in range(len(cells)):
        cell = np.uint32(cells[i])
        if cells[i] >= 0 and row_of[cell] == 0:
            row_of[cell] = used = used + 1
            for place in range(used * size, (used + 1) * size):
                rows.flat[place] = 0
        starts[i] = row_of[cell] * size if cells[i] >= 0 else 0
    return used


@lean_part
def _step(
    now: np.ndarray, later: np.ndarray, starts: np.ndarray, steps: np.ndarray, places: np.ndarray
) -> None:
    """The increments, and where their rows start."""
    count = min(len(now), len(later))
    for i in range(count):
        steps[i] = later[i] - np.float64(now[i])
        places[i] = starts[i] if abs(steps[i]) < np.inf else 0
    for i in range(count, len(now)):
        places[i] = 0


@lean_part
def _add_block(
    value: np.ndarray,
    condition: np.ndarray,
    steps: np.ndarray,
    places: np.ndarray,
    bins: np.ndarray,
    rows: np.ndarray,
    totals: np.ndarray,
) -> None:
    last = len(steps) * LINE
    for i in range(len(value)):
        x, u, d, row = np.float64(value[i]), np.float64(condition[i]), steps[0, i], places[0, i]
        low, high = _add_powers(rows, row, d)
        add_at(rows, row + last, times((u, x, u, x), (1.0, 1.0, u, x)))
        add_at(rows, row + last + 4, times((u, x, u, x), (d, d, x, x)))
        add_at(totals, bins[i] * LINE, low)
        add_at(totals, bins[i] * LINE + 4, (u, x, high[1], high[1]))
    for k in range(1, len(steps), 2):  # Two further lags at a time, so that neither waits for its last sum.
        for i in range(len(value)):
            _add_powers(rows, places[k, i] + k * LINE, steps[k, i])
            if k + 1 < len(steps):
                _add_powers(rows, places[k + 1, i] + (k + 1) * LINE, steps[k + 1, i])


@lean_part
def _add_powers(rows: np.ndarray, place: int, d: float) -> tuple[Four, Four]:
    low = times((1.0, d, 1.0, d), (1.0, 1.0, d * d, d * d))
    high = times(low, (low[3], low[3], low[3], low[3]))
    add_at(rows, place, low)
    add_at(rows, place + 4, high)
    return low, high


@lean_part
def _close_epoch(totals: np.ndarray, products: np.ndarray, bins: np.ndarray, samples: int) -> None:
    """The first of `products` is that of all increments, and any second one that of the unmarked.

    In an epoch of few `samples`, only their own `bins` need a look.
    """
    last = totals.shape[1] - 1
    for i in range(min(samples, BINS)):
        b = bins[i] // (last + 1) if samples < BINS else i
        if b < BINS and totals[b, 0, 0] + totals[b, last, 0] > 0:
            for lane in range(LINE if last else 0):
                totals[b, 1, lane] += totals[b, 0, lane]
            for kind in range(last + 1):
                own = totals[b, last - kind]
                own[LINE - 1] = own[0] > 0
                first, second = (own[0], own[1], own[2], own[3]), (own[4], own[5], own[6], own[7])
                add_products(products, b * (last + 1) + kind, first, second, 1.0)
                for lane in range(LINE):
                    own[lane] = 0
