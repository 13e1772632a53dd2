"""How far a healthy turbine strays: robust estimates, which the faults among the values do not inflate.

The published intervals know only sampling noise. Real turbines also move with shear, wakes and air density.
"""

import numpy as np
from scipy.special import ndtri

_MAD_TO_SD = 1 / ndtri(0.75)
_CLIP = 3.0
_MAD_EFFICIENCY, _CLIPPED_EFFICIENCY = 0.4, 0.7
"""What one value is worth to each estimate of a spread, in degrees of freedom."""
_LEAST_FOR_MAD = 4
_FLEET_WEIGHT = 8
"""How many of a turbine's own months the fleet's scatter counts for."""
_LEAST_DOUBT = 0.3


def count(values: np.ndarray, axis: int = 0) -> np.ndarray:
    return np.count_nonzero(~np.isnan(values), axis=axis)


def mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    return np.nansum(values, axis=axis) / count(values, axis)


def median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Like `np.nanmedian`, which is slow along a short axis and warns where there is no value."""
    ordered, n = np.sort(values, axis=axis), np.expand_dims(count(values, axis), axis)
    return np.take_along_axis(ordered, np.concatenate([(n - 1) // 2, n // 2], axis), axis).mean(axis)


def standard_error(
    departure: np.ndarray, error: np.ndarray, past: np.ndarray, past_error: np.ndarray, voters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The error of each departure, by turbine and range, and its degrees of freedom.

    It is the largest of: the published `error`; the scatter of the departures in earlier months (`past`, by
    turbine, month and range); that among the `voters` in this month; and the published error scaled as the
    others' would have had to be, which is what protects a month that has only begun.
    """
    now = np.where(voters[:, None], departure, np.nan)
    now[:, count(now) < _LEAST_FOR_MAD] = np.nan
    pooled, pooled_error = (values.reshape(-1, values.shape[-1]) for values in (past, past_error))
    spread = np.fmax(_mad(now), _own_spread(past, _clipped_spread(pooled)))
    understated = np.fmax(_mad(now / error), _clipped_spread(pooled / pooled_error))
    # Each turbine has a vote in the median that it departs from, which hides some of a small fleet's scatter.
    hidden = 1 + 1.3 / max(3, voters.sum()) if voters.sum() > 1 else 1
    whole = np.fmax(error, hidden * np.fmax(spread, understated * error))
    freedom = _MAD_EFFICIENCY * np.maximum(count(now) - 1, 0) + _CLIPPED_EFFICIENCY * count(pooled)
    # Satterthwaite: only the part beyond the published error rests on the few values that show the scatter.
    doubtful = np.maximum(1 - (error / whole) ** 2, _LEAST_DOUBT)
    return np.where((freedom > 0) & np.isfinite(departure), whole, np.nan), freedom / doubtful**2


def _mad(departures: np.ndarray) -> np.ndarray:
    return _MAD_TO_SD * median(np.abs(departures))


def _clipped_spread(departures: np.ndarray) -> np.ndarray:
    return np.sqrt(mean(np.minimum(np.abs(departures), _CLIP * _mad(departures)) ** 2))


def _own_spread(past: np.ndarray, fleet: np.ndarray) -> np.ndarray:
    """A turbine that has always been restless, as in a wake, is allowed more than the fleet."""
    squares = np.nansum(np.minimum(np.abs(past), 2 * _CLIP * fleet) ** 2, axis=1)
    return np.fmax(fleet, np.sqrt((squares + _FLEET_WEIGHT * fleet**2) / (count(past, 1) + _FLEET_WEIGHT)))
