"""Putting rows on a regular grid of time, in whatever order and with whatever jitter they come."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.means import SECOND_US
from farmkm.errors import DataError
from farmkm.scada.clock import detect_step

LONGEST_GRID = 70_000_000
"""A month at 25 Hz."""
_LONE_ROW_STEP_US = 600 * SECOND_US


@dataclass(frozen=True, eq=False)
class TimeGrid:
    start_us: int
    step_us: int
    rows: np.ndarray | None
    """The row at each point, or -1. None if all rows are kept and are the grid already."""
    off_grid: float = 0.0
    """The share of rows that lie more than a quarter step from their point."""

    def lay(self, values: np.ndarray) -> np.ndarray:
        """The values at their points, and NaN elsewhere."""
        return (
            values
            if self.rows is None
            else _gather(frozen(values), self.rows, np.empty(len(self.rows), values.dtype))
        )


def fit_grid(time_us: np.ndarray, kept: np.ndarray | None, source: str) -> TimeGrid:
    """The grid from the first row to the last, at the detected step and in phase with most rows.

    Each point takes the last of its rows that is `kept`; None keeps all.
    """
    shortest, longest = _distances(frozen(time_us))
    if shortest == longest > 0:
        rows = None if kept is None else np.where(kept, np.arange(len(kept), dtype=np.int32), -1)
        return TimeGrid(int(time_us[0]), int(shortest), rows)
    in_order = time_us if shortest >= 0 else np.sort(time_us)
    # Rows that come twice would leave a strided look at the distances with nothing but zeros.
    distinct = in_order if shortest > 0 else in_order[np.diff(in_order, prepend=in_order[0] - 1) > 0]
    step_us = detect_step(distinct) or _LONE_ROW_STEP_US
    phase_us, off_grid = _phase(distinct[:: max(1, len(distinct) // 5000) | 1], step_us)
    first, last = ((int(in_order[at]) - phase_us + step_us // 2) // step_us for at in (0, -1))
    if last - first >= LONGEST_GRID:
        raise DataError(
            f"{source}: at its step of {step_us / SECOND_US:g} s this month spans {last - first:,} samples, "
            f"and the limit is {LONGEST_GRID:,}. Average the data to 25 Hz or less."
        )
    start_us = first * step_us + phase_us
    rows = np.full(last - first + 1, -1, np.int32)
    kept = np.ones(len(time_us), bool) if kept is None else kept
    _place(frozen(time_us), kept, start_us - step_us // 2, step_us, rows)
    return TimeGrid(start_us, step_us, rows, off_grid)


def _phase(time_us: np.ndarray, step_us: int) -> tuple[int, float]:
    turns = np.exp(2j * np.pi * (time_us % step_us) / step_us)
    phase = np.angle(turns.mean()) / (2 * np.pi)
    phase = 0 if abs(phase) < 0.1 else phase  # Jitter about the clock's own ticks.
    return round(phase * step_us) % step_us, float(np.mean((turns / np.exp(2j * np.pi * phase)).real < 0))


@kernel
def _distances(time_us: np.ndarray) -> tuple[int, int]:
    shortest, longest = 2**62, -(2**62)
    for i in range(len(time_us) - 1):
        distance = time_us[i + 1] - time_us[i]
        shortest, longest = min(shortest, distance), max(longest, distance)
    return shortest, longest


@kernel
def _place(time_us: np.ndarray, kept: np.ndarray, edge_us: int, step_us: int, rows: np.ndarray) -> None:
    for row in range(len(time_us)):
        if kept[row]:
            rows[np.uint64(time_us[row] - edge_us) // np.uint64(step_us)] = row


@kernel
def _gather(values: np.ndarray, rows: np.ndarray, laid: np.ndarray) -> np.ndarray:
    for point in range(len(rows)):
        laid[point] = values[np.uint32(rows[point])] if rows[point] >= 0 else np.nan
    return laid
