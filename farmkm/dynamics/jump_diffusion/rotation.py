"""Torque, and the increments of rotational speed under no condition (Lin et al., eq. 1 and appendix B)."""

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel, summing_kernel
from farmkm.dynamics.kramers_moyal.increments import (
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
from farmkm.dynamics.vector_sums import LINE, add_at, aligned, times

KNM_AT_KW_AND_RPM = 30 / np.pi
"""The torque of 1 kW at 1 rpm."""
_BLOCK = 1024
_LANES = 4
"""Speed rests in one cell for hours. With a single sum, each sample would wait for the one before."""


def torque_knm(power_kw: np.ndarray, speed_rpm: np.ndarray, slowest_rpm: float = 0.0) -> np.ndarray:
    """Power over angular speed; NaN unless the speed is above `slowest_rpm`."""
    return _torque(frozen(power_kw), frozen(speed_rpm), float(slowest_rpm))


@kernel
def _torque(power: np.ndarray, speed: np.ndarray, slowest: float) -> np.ndarray:
    torque = np.empty_like(power)
    for i in range(len(power)):
        quotient = power[i] * KNM_AT_KW_AND_RPM / speed[i]
        torque[i] = quotient if speed[i] > slowest else np.nan
    return torque


def speed_increments(speed: np.ndarray, grid: Grid, step_s: float, lag: int, edges: np.ndarray) -> Increments:
    """What `sum_increments` gives for a condition that is always 0, up to the second order only."""
    lanes, totals = aligned(_LANES, LEVELS + 1), np.zeros((len(edges) - 1, EPOCH_TERMS))
    lanes[:] = 0
    _accumulate(frozen(speed), frozen(edges), lag, 1 / grid.level_height, lanes, totals)
    cells = np.zeros((LEVELS, ORDERS - U))
    cells[:, [0, 1, X, XX, 2, XD]] = lanes.sum(axis=0)[:LEVELS, :6]
    totals[:, ONE] = totals[:, COUNT] > 0
    levels, epochs = (
        Sums.of_dense(cells),
        Sums.of_dense(np.einsum("ei,ej->ij", totals, totals).reshape(1, -1)),
    )
    return Increments(grid, step_s, (lag,), Sums(LEVELS + levels.keys, levels.values), epochs)


@summing_kernel
def _accumulate(
    speed: np.ndarray, edges: np.ndarray, lag: int, per_rpm: float, lanes: np.ndarray, totals: np.ndarray
) -> None:
    """A last level takes the samples that do not count."""
    places = np.empty(_BLOCK, np.int32)
    for epoch in range(len(totals)):
        count = sum_x = sum_d = 0.0
        for first in range(edges[epoch], edges[epoch + 1], _BLOCK):
            now, later = speed[first:], speed[first + lag : min(first + _BLOCK, edges[epoch + 1]) + lag]
            for i in range(len(later)):
                x = np.float64(now[i])
                d, level = later[i] - x, x * per_rpm + (ZERO_LEVEL + 0.5)
                counts = (level >= 0) & (level < LEVELS) & (d == d)
                places[i] = (i % _LANES * (LEVELS + 1) + np.int32(level if counts else LEVELS)) * LINE
                count, sum_x, sum_d = (
                    count + counts,
                    sum_x + (x if counts else 0),
                    sum_d + (d if counts else 0),
                )
            for i in range(len(later)):
                x = np.float64(now[i])
                d = later[i] - x
                add_at(lanes, places[i], times((1.0, d, x, x), (1.0, 1.0, 1.0, x)))
                add_at(lanes, places[i] + 4, (d * d, x * d))
        totals[epoch, COUNT], totals[epoch, SUM_X], totals[epoch, SUM_D] = count, sum_x, sum_d
