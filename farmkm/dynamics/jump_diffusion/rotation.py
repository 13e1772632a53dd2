"""Torque, and the increments of rotational speed under no condition (Lin et al., eq. 1 and appendix B)."""

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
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
from farmkm.dynamics.vector_sums import add_at

_LANES = 4
"""Speed rests in one cell for hours. With a single sum, each sample would wait for the one before."""


def torque_knm(power_kw: np.ndarray, speed_rpm: np.ndarray, slowest_rpm: float = 0.0) -> np.ndarray:
    """Power over angular speed; NaN unless the speed is above `slowest_rpm`."""
    return _torque(frozen(power_kw), frozen(speed_rpm), float(slowest_rpm))


@kernel
def _torque(power: np.ndarray, speed: np.ndarray, slowest: float) -> np.ndarray:
    torque = np.empty_like(power)
    for i in range(len(power)):
        quotient = power[i] * (30 / np.pi) / speed[i]
        torque[i] = quotient if speed[i] > slowest else np.nan
    return torque


def speed_increments(speed: np.ndarray, grid: Grid, step_s: float, lag: int, edges: np.ndarray) -> Increments:
    """What `sum_increments` gives for a condition that is always 0, up to the second order only."""
    lanes, totals = np.zeros((_LANES, LEVELS, 8)), np.zeros((len(edges) - 1, EPOCH_TERMS))
    _accumulate(frozen(speed), frozen(edges), lag, 1 / grid.level_height, lanes, totals)
    cells = np.zeros((LEVELS, ORDERS - U))
    cells[:, [0, 1, 2, X, XX, XD]] = lanes.sum(axis=0)[:, :6]
    totals[:, ONE] = totals[:, COUNT] > 0
    levels, epochs = (
        Sums.of_dense(cells),
        Sums.of_dense(np.einsum("ei,ej->ij", totals, totals).reshape(1, -1)),
    )
    return Increments(grid, step_s, (lag,), Sums(LEVELS + levels.keys, levels.values), epochs)


@kernel
def _accumulate(
    speed: np.ndarray, edges: np.ndarray, lag: int, per_rpm: float, lanes: np.ndarray, totals: np.ndarray
) -> None:
    for epoch in range(len(totals)):
        count = sum_x = sum_d = 0.0
        now, later = (
            speed[edges[epoch] : edges[epoch + 1]],
            speed[edges[epoch] + lag : edges[epoch + 1] + lag],
        )
        for i in range(len(later)):
            x = np.float64(now[i])
            d, level = later[i] - x, x * per_rpm + (ZERO_LEVEL + 0.5)
            if 0 <= level < LEVELS and not np.isnan(d):
                add_at(lanes, (i % _LANES * LEVELS + int(level)) * 8, (1.0, d, d * d, x, x * x, x * d))
                count, sum_x, sum_d = count + 1, sum_x + x, sum_d + d
        totals[epoch, COUNT], totals[epoch, SUM_X], totals[epoch, SUM_D] = count, sum_x, sum_d
