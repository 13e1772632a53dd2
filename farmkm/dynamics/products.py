"""The sums of all products of up to eight terms, as a regression needs them."""

import numpy as np

from farmkm.dynamics.compiled import lean_part
from farmkm.dynamics.vector_sums import LINE, Four, add_at, aligned, times


def no_products(rows: int) -> np.ndarray:
    """Zeros for `add_products`: a square matrix for each row."""
    sums = aligned(rows, LINE)
    sums[:] = 0
    return sums


@lean_part
def add_products(sums: np.ndarray, row: int, first: Four, second: Four, weight: float) -> None:
    """Add to the upper triangle of that row's matrix. The terms are `first` and then `second`."""
    for n in range(4):
        a, b, start = weight * first[n], weight * second[n], (row * LINE + n) * LINE
        add_at(sums, start, times((a, a, a, a), first))
        add_at(sums, start + 4, times((a, a, a, a), second))
        add_at(sums, start + 4 * LINE + 4, times((b, b, b, b), second))
