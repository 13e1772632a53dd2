"""The one pass over fast data: power sums of increments, per state and cell.

A *value* (power or torque) moves under a *condition* (wind speed or rotational speed). The sums are the
numerators and denominators of the conditional moments in Gottschall and Peinke (eq. 4), Lin et al. (eq. 3)
and Wiedemann et al. (eq. 11 and 18).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from farmkm.dynamics.kramers_moyal.accumulation import BINS, CELLS, LEVELS, ZERO_LEVEL, accumulate
from farmkm.dynamics.sums import Sums

ORDERS = 7
"""Orders 0 to 6 of the increment; order 0 counts it."""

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
        state, key = np.divmod(self.cells.keys, CELLS)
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

    @classmethod
    def side_by_side(cls, states: Sequence["Cells"]) -> "Cells":
        """All as one, each state's bins after those of the last. Only for what takes each bin by itself."""
        return replace(
            states[0],
            keys=np.concatenate([own.keys + n * CELLS for n, own in enumerate(states)]),
            values=np.concatenate([own.values for own in states]),
            epochs=np.concatenate([own.epochs for own in states]),
        )

    @cached_property
    def bins(self) -> np.ndarray:
        """Each cell's bin of the condition."""
        return self.keys // (2 * LEVELS)

    @cached_property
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
    return sum_with_and_without(value, condition, grid, step_s, lags, epoch_edges, epoch_states)[0]


def sum_with_and_without(
    value: np.ndarray,
    condition: np.ndarray,
    grid: Grid,
    step_s: float,
    lags: tuple[int, ...],
    edges: np.ndarray | None,
    states: np.ndarray | None,
    starting: np.ndarray | None = None,
    ending: np.ndarray | None = None,
) -> list[Increments]:
    """`sum_increments`, and from the same pass the sums without some increments, if `starting` is given.

    Those are the ones that start at a sample which `starting` marks, or end at one which `ending` marks.
    """
    if value.shape != condition.shape or min(lags) < 1:
        raise ValueError("The value and the condition must be equally long, and the lags positive.")
    if edges is None:
        edges = np.append(np.arange(0, len(value), max(1, round(1800 / step_s))), len(value))
    if states is None:
        states = np.zeros(len(edges) - 1, np.int64)
    apart = None if starting is None else (starting, np.zeros(len(value), bool) if ending is None else ending)
    if any(marks.shape != value.shape for marks in apart or ()):
        raise ValueError("There must be a mark for each value.")
    scales = 2 / grid.bin_width, 1 / grid.level_height
    found = accumulate(value, condition, apart, scales, tuple(map(int, lags)), edges, states)
    return [Increments(grid, step_s, tuple(lags), cells, epochs) for cells, epochs in found]
