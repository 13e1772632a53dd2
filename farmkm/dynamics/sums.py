"""Sparse sums that add. Every statistic in farmkm is a ratio of these."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import kernel

_ROUNDING = 1e-12
"""The relative error that adding some thousands of terms in another order can leave."""
_SPARSE = 100
"""With their keys further apart than this on average, rows are quicker sorted than counted."""


@dataclass(frozen=True, eq=False)
class Sums:
    """One row of float64 `values` for each of the sorted, distinct int64 `keys`. An absent row is zero."""

    keys: np.ndarray
    values: np.ndarray

    @classmethod
    def grouped(cls, keys: np.ndarray, values: np.ndarray) -> "Sums":
        """Add up the rows of `values` that share a key."""
        distinct, row = _distinct(np.asarray(keys, np.int64))
        return cls(distinct, add_rows(row, np.ascontiguousarray(values, np.float64), len(distinct)))

    @classmethod
    def of_dense(cls, values: np.ndarray) -> "Sums":
        """The rows of a 2-D array that are not all zero, keyed by their index."""
        keys = np.flatnonzero(values.any(axis=1))
        return cls(keys, values[keys].astype(np.float64))

    def dense(self, rows: int) -> np.ndarray:
        """An array with a row for each key below `rows`, of zeros where there is none."""
        return add_rows(self.keys, self.values, max(rows, int(self.keys.max(initial=-1)) + 1))[:rows]

    def __len__(self) -> int:
        return len(self.keys)

    def __add__(self, other: "Sums") -> "Sums":
        if self.values.shape[1] != other.values.shape[1]:
            raise ValueError("These sums were made with different settings and do not add.")
        return Sums(*_merge(self.keys, self.values, other.keys, other.values))

    def __sub__(self, other: "Sums") -> "Sums":
        return self + Sums(other.keys, -other.values)

    def exchanged(self, removed: "Sums", added: "Sums") -> "Sums":
        """These sums less `removed` and plus `added`. What cancels but for rounding is exactly gone."""
        total = self - removed + added
        sizes = [Sums(part.keys, np.abs(part.values)) for part in (self, removed, added)]
        real = np.abs(total.values) > _ROUNDING * (sizes[0] + sizes[1] + sizes[2]).values
        rows = real.any(axis=1)
        return Sums(total.keys[rows], np.where(real, total.values, 0.0)[rows])

    def emptied(self) -> "Sums":
        """No rows, of the same width."""
        return Sums(self.keys[:0], self.values[:0])


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with its inverse. Keys that lie close together need no sorting."""
    if not len(keys) or int(keys.max()) - (least := int(keys.min())) > _SPARSE * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(keys.max() - least + 1, bool)
    seen[keys - least] = True
    offsets, row_of = np.flatnonzero(seen), np.empty(len(seen), np.intp)
    row_of[offsets] = np.arange(len(offsets))
    return offsets + least, row_of[keys - least]


@kernel
def add_rows(row: np.ndarray, values: np.ndarray, rows: int) -> np.ndarray:
    """`np.bincount` for every column of `values` at once."""
    total = np.zeros((rows, values.shape[1]))
    for i in range(len(row)):
        for column in range(values.shape[1]):
            total[row[i], column] += values[i, column]
    return total


@kernel
def _merge(
    a_keys: np.ndarray, a: np.ndarray, b_keys: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    keys = np.empty(len(a) + len(b), np.int64)
    total = np.empty((len(keys), a.shape[1]))
    i = j = rows = 0
    while i < len(a) or j < len(b):
        from_a = j == len(b) or (i < len(a) and a_keys[i] <= b_keys[j])
        from_b = i == len(a) or (j < len(b) and b_keys[j] <= a_keys[i])
        keys[rows] = a_keys[i] if from_a else b_keys[j]
        for column in range(a.shape[1]):
            total[rows, column] = (a[i, column] if from_a else 0.0) + (b[j, column] if from_b else 0.0)
        i, j, rows = i + from_a, j + from_b, rows + 1
    return keys[:rows], total[:rows]
