"""`farmkm.km_map` beside NumPy's `bincount` and the `kramersmoyal` package, on one 1 Hz turbine-month."""

import timeit
from functools import partial

import numpy as np
from kramersmoyal import km
from scipy.ndimage import convolve1d

import farmkm
from benchmarks.fleet import signals

LAGS = (1, 2, 3)
WIND_EDGES, POWER_EDGES = np.arange(-0.25, 32, 0.5), np.arange(-610, 3231, 20)


def with_farmkm(power: np.ndarray, wind: np.ndarray) -> object:
    return farmkm.km_map(power, wind, step_s=1, rated_power_kw=2000, lags=LAGS, lag_method="mean")


def with_bincount(power: np.ndarray, wind: np.ndarray) -> np.ndarray:
    """The drift and higher coefficients by (order, wind bin, power level)."""
    shape = len(WIND_EDGES) - 1, len(POWER_EDGES) - 1
    cell = (2 * wind + 0.5).astype(np.intp).clip(max=shape[0] - 1) * shape[1] + (power / 20 + 30.5).astype(
        np.intp
    )
    kernel = 1 - (np.arange(-5, 6) / 5) ** 2
    rates = []
    for lag in LAGS:
        increment, term, sums = power[lag:] - power[:-lag], np.ones(len(power) - lag), []
        for _ in range(7):
            sums.append(np.bincount(cell[:-lag], term, shape[0] * shape[1]).reshape(shape))
            term *= increment
        smoothed = convolve1d(np.array(sums), kernel, axis=2, mode="constant")
        with np.errstate(invalid="ignore"):
            rates.append(smoothed / smoothed[0] / lag)
    return np.mean(rates, axis=0)


def with_kramersmoyal(power: np.ndarray, wind: np.ndarray) -> object:
    """It knows only the first lag, so three calls on the whole series stand for three lags."""
    series, orders = np.stack([power / 100, wind], axis=1), np.array([[order, 0] for order in range(7)])
    return [km(series, bins=[POWER_EDGES / 100, WIND_EDGES], powers=orders, bw=1.0) for _ in LAGS]


def main() -> None:
    power, wind = (signals(0)[name][: 30 * 86400].astype(float) for name in ("power", "wind_speed"))
    seconds = {
        work.__name__[5:]: min(timeit.repeat(partial(work, power, wind), number=1, repeat=repeat))
        for work, repeat in ((with_farmkm, 15), (with_bincount, 5), (with_kramersmoyal, 3))
    }
    for name, best in seconds.items():
        print(f"{name:13} {1000 * best:7.0f} ms, {seconds['kramersmoyal'] / best:5.1f} times kramersmoyal")
