"""The pipeline's kernel for two plain arrays, with no catalog and no cluster."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from farmkm.analysis.settings import Settings
from farmkm.analysis.turbine.conversion import map_rows
from farmkm.catalog import AnalysisOptions
from farmkm.catalog.loading import explain
from farmkm.dynamics.kramers_moyal import km_maps
from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.wind_window import best_window, centred_mean, window_scores
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.regular import on_regular_grid
from farmkm.results.tables.conversion import POWER
from farmkm.scada.limits import bad_values
from farmkm.scada.rating import check_power_unit


def km_map(
    power: ArrayLike, wind_speed: ArrayLike, *, step_s: float, rated_power_kw: float, **analysis: Any
) -> pd.DataFrame:
    """The `km_maps` coefficients of power in kW under wind speed in m/s, for all states together.

    Parameters
    ----------
    power, wind_speed
        In kW and m/s. Arrays are regular, with NaN in their gaps. A pandas Series also has a gap wherever
        its index has one. Impossible values count as gaps.
    step_s
        The sampling step in seconds.
    rated_power_kw
        Sets the width of the power cells, 1% of it.
    **analysis
        Keys of the catalog's `analysis` section, such as `lags`, `kernel` or `preset`. Here `wind_window_s`
        is 0 unless it is given.

    Returns
    -------
    pandas.DataFrame
        A row for each cell of wind speed and power, with the columns of the `km_maps` table.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines.

    Examples
    --------
    >>> import numpy as np
    >>> power = 1000 + np.random.default_rng(0).normal(0, 10, 5000)
    >>> cells = km_map(power, np.full(5000, 9.0), step_s=1, rated_power_kw=2000)
    >>> cells.wind_speed_ms.unique().tolist()
    [9.0]
    """
    for name, number in (("step_s", step_s), ("rated_power_kw", rated_power_kw)):
        if not 0 < number < np.inf:
            raise ValueError(f"{name} must be a positive number, not {number}.")
    try:
        settings = Settings(
            rated_power_kw, analysis=AnalysisOptions.model_validate({"wind_window_s": 0} | analysis)
        )
    except ValidationError as error:
        raise ValueError(explain(error, "km_map")) from None
    power, wind_speed = on_regular_grid(power, wind_speed, step_s=step_s)
    samples = _samples(_floats(power), _floats(wind_speed), step_s, rated_power_kw)
    if settings.analysis.resample_s and len(samples):
        samples = samples.averaged(settings.analysis.resample_s)
    value, wind, window_s = *samples.signals.values(), settings.analysis.wind_window_s
    if window_s == "auto":
        window_s = best_window(window_scores(value, wind, samples.step_s))
    wind, grid = centred_mean(wind, window_s, samples.step_s), Grid(BIN_WIDTH_MS, rated_power_kw)
    cells = sum_increments(value, wind, grid, samples.step_s, settings.analysis.lags).by_state()[0]
    return pd.DataFrame({"state": 0, **POWER.rows(map_rows(km_maps.km_map(cells, settings.recipe)))})


def _floats(values: Any) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values, np.float32 if getattr(values, "dtype", None) == np.float32 else float)


def _samples(power: np.ndarray, wind: np.ndarray, step_s: float, rated_power_kw: float) -> Means:
    if power.ndim != 1 or power.shape != wind.shape:
        raise ValueError(
            f"power and wind_speed must be 1-D and equally long, not {power.shape} and {wind.shape}."
        )
    check_power_unit(power, wind, rated_power_kw, "km_map")
    signals = {"power": power, "wind_speed": wind}
    bad = [at for name in signals for at in bad_values(signals[name], name, rated_power_kw, ()).values()]
    for name in signals if bad else ():
        signals[name] = signals[name].copy()
        signals[name][np.concatenate(bad)] = np.nan
    return Means(0, round(step_s * SECOND_US), signals)
