"""Torque, and the increments of rotational speed under no condition (Lin et al., eq. 1 and appendix B)."""

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.increments import (
    COUNT,
    EPOCH_TERMS,
    LEVELS,
    ONE,
    ORDERS,
    SUM_D,
    SUM_X,
    XD,
    XX,
    ZERO_LEVEL,
    Grid,
    Increments,
    U,
    X,
)
from farmkm.dynamics.sums import Sums


def torque_knm(power_kw: np.ndarray, speed_rpm: np.ndarray, slowest_rpm: float = 0.0) -> np.ndarray:
    """Power over angular speed; NaN unless the speed is above `slowest_rpm`."""
    return _torque(frozen(power_kw), frozen(speed_rpm), float(slowest_rpm))


@kernel
def _torque(power: np.ndarray, speed: np.ndarray, slowest: float) -> np.ndarray:
    torque = np.empty_like(power)
    for i in range(len(power)):
        torque[i] = power[i] * (30 / np.pi) / speed[i] if speed[i] > slowest else np.nan
    return torque


def speed_increments(speed: np.ndarray, grid: Grid, step_s: float, lag: int, edges: np.ndarray) -> Increments:
    """What `sum_increments` gives for a condition that is always 0, up to the second order only."""
    cells, totals = np.zeros((LEVELS, ORDERS - U)), np.zeros((len(edges) - 1, EPOCH_TERMS))
    _accumulate(frozen(speed), frozen(edges), lag, 1 / grid.level_height, cells, totals)
    totals[:, ONE] = totals[:, COUNT] > 0
    levels = Sums.of_dense(cells)
    epochs = Sums.of_dense((totals.T @ totals).reshape(1, -1))
    return Increments(grid, step_s, (lag,), Sums(LEVELS + levels.keys, levels.values), epochs)


@kernel
def _accumulate(
    speed: np.ndarray, edges: np.ndarray, lag: int, per_rpm: float, cells: np.ndarray, totals: np.ndarray
) -> None:
    for epoch in range(len(totals)):
        count = sum_x = sum_d = 0.0
        for i in range(np.uint64(edges[epoch]), np.uint64(max(0, min(edges[epoch + 1], len(speed) - lag)))):
            x = np.float64(speed[i])
            d, level = speed[i + np.uint64(lag)] - x, x * per_rpm + (ZERO_LEVEL + 0.5)
            if 0 <= level < LEVELS and not np.isnan(d):
                row = cells[np.uint32(level)]
                row[0] += 1
                row[1] += d
                row[2] += d * d
                row[ORDERS - U + X] += x
                row[ORDERS - U + XX] += x * x
                row[ORDERS - U + XD] += x * d
                count, sum_x, sum_d = count + 1, sum_x + x, sum_d + d
        totals[epoch, COUNT], totals[epoch, SUM_X], totals[epoch, SUM_D] = count, sum_x, sum_d
