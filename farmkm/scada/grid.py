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
    length: int
    slots: np.ndarray | None
    """Each row's place. None if the rows are the grid already."""
    off_grid: float = 0.0
    """The share of rows that lie more than a quarter step from their place."""

    def lay(self, values: np.ndarray, kept: np.ndarray | None) -> np.ndarray:
        """The `kept` values (all, if None) in their places, NaN elsewhere. The last row of a place wins."""
        if self.slots is None:
            return values if kept is None else np.where(kept, values, np.nan)
        laid = np.full(self.length, np.nan, values.dtype)
        _scatter(frozen(values), self.slots, np.ones(len(values), bool) if kept is None else kept, laid)
        return laid


def fit_grid(time_us: np.ndarray, source: str) -> TimeGrid:
    """The grid from the first row to the last, at the detected step and in phase with most rows."""
    shortest, longest = _distances(frozen(time_us))
    if shortest == longest > 0:
        return TimeGrid(int(time_us[0]), int(shortest), len(time_us), None)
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
    slots = ((time_us - (start_us - step_us // 2)) // step_us).astype(np.int32)
    return TimeGrid(start_us, step_us, last - first + 1, slots, off_grid)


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
def _scatter(values: np.ndarray, slots: np.ndarray, kept: np.ndarray, laid: np.ndarray) -> None:
    for row in range(len(values)):
        if kept[row]:
            laid[np.uint32(slots[row])] = values[row]
