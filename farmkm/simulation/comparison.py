"""How simulated power compares with measured power: distribution, autocorrelation and increments."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

LAGS_S = (10, 60, 600, 3600)  # From the rotor's response to the weather.
PERCENTILES = (5, 25, 50, 75, 95)


def compare(simulated: np.ndarray, measured: np.ndarray | None, step_s: float) -> pd.DataFrame:
    """A row per statistic and lag, over the samples that both series have. NaN is a gap.

    The last rows are distances between the two series, and have no value under `measured`.
    """
    if measured is not None:
        shared = np.isfinite(simulated + measured)
        simulated, measured = (np.where(shared, series, np.nan) for series in (simulated, measured))
    table = pd.DataFrame(_statistics(simulated, step_s), columns=["statistic", "lag_s", "simulated"])
    if measured is None:
        return table
    table.insert(2, "measured", [value for *_, value in _statistics(measured, step_s)])
    distances = pd.DataFrame(
        _distances(simulated[shared], measured[shared]), columns=["statistic", "simulated"]
    )
    return pd.concat([table, distances], ignore_index=True)


def compare_winds(synthetic: np.ndarray, measured: np.ndarray, step_s: float) -> pd.DataFrame:
    """The same statistics of two winds of any lengths, named `wind_..._ms`."""
    table = compare(synthetic, None, step_s).assign(measured=compare(measured, None, step_s)["simulated"])
    return table.assign(statistic="wind_" + table["statistic"].str.replace("_kw", "_ms"))


def autocorrelation(series: np.ndarray, lag: int) -> float:
    """Pearson's coefficient over the pairs that are `lag` samples apart; NaN if either end is constant."""
    paired = np.isfinite(series[:-lag] + series[lag:])
    now, then = series[:-lag][paired], series[lag:][paired]
    return float(np.corrcoef(now, then)[0, 1]) if len(now) > 2 and np.ptp(now) and np.ptp(then) else np.nan


def _statistics(power: np.ndarray, step_s: float) -> Iterator[tuple[str, float, float]]:
    present = power[np.isfinite(power)]
    yield "mean_kw", np.nan, present.mean()
    yield "std_kw", np.nan, present.std()
    for percent, value in zip(PERCENTILES, np.percentile(present, PERCENTILES), strict=True):
        yield f"percentile_{percent}_kw", np.nan, value
    lags = sorted({1, *(max(1, round(lag_s / step_s)) for lag_s in LAGS_S)})
    for lag in lags:
        yield "autocorrelation", lag * step_s, autocorrelation(power, lag)
    shapes = [_spread_and_kurtosis(power[lag:] - power[:-lag]) for lag in lags]
    for column, name in enumerate(("increment_std_kw", "increment_kurtosis")):
        for lag, shape in zip(lags, shapes, strict=True):
            yield name, lag * step_s, shape[column]


def _spread_and_kurtosis(increments: np.ndarray) -> tuple[float, float]:
    """The kurtosis of a Gaussian is 3."""
    increments = increments[np.isfinite(increments)]
    if len(increments) < 4:
        return np.nan, np.nan
    squares = (increments - increments.mean()) ** 2
    return np.sqrt(squares.mean()), (squares**2).mean() / squares.mean() ** 2 if squares.any() else np.nan


def _distances(simulated: np.ndarray, measured: np.ndarray) -> Iterator[tuple[str, float]]:
    yield "rms_difference_kw", np.sqrt(np.mean((simulated - measured) ** 2))
    yield "wasserstein_distance_kw", np.abs(np.sort(simulated) - np.sort(measured)).mean()
    yield "kolmogorov_distance", stats.ks_2samp(simulated, measured, method="asymp").statistic
