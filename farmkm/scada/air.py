"""Air density, as logged or from temperature and pressure."""

import numpy as np

WEATHER = ("air_density", "temperature", "pressure")
STANDARD_DENSITY = 1.225
_GAS_CONSTANT = 287.05
"""Of dry air, in J/(kg K)."""


def air_density(weather: dict[str, np.ndarray]) -> np.ndarray | None:
    """In kg/m3 for each sample, or None if the signals give no density at all.

    Weather is often logged more slowly than power, so gaps are bridged by straight lines.
    """
    density = _bridged(weather.get("air_density"))
    if density is None:
        temperature, pressure = _bridged(weather.get("temperature")), _bridged(weather.get("pressure"))
        if temperature is None or pressure is None:
            return None
        density = 100 * pressure / (_GAS_CONSTANT * (temperature + 273.15))
    return density


def _bridged(values: np.ndarray | None) -> np.ndarray | None:
    if values is None or (gaps := np.isnan(values)).all():
        return None
    if gaps.any():
        values = values.copy()
        values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
    return values
