"""The shape of a pair's log ratio: how it varies with the weather, whatever its level.

The shape is a sum of smooth terms in the wind direction, the power, the time of day and the temperature. It
is learnt only from departures within each month, so a loss does not leak into it. The history is kept as the
normal equations of that fit, and takes the same room after ten years. Records count by how little they
usually scatter in their direction, so wakes count for little.
"""

import numpy as np

POWER, CURVE = range(2)
"""The two quantities: a turbine's power against a neighbour's, and its power at the wind that it reads.

A loss lowers both alike. An anemometer that reads high lowers only the second.
"""
LOADS = (0.05, 0.85)
"""Turbines are compared while the farm's load is between these. Below, ratios are noise.

Above, the controller caps the power.
"""
FEWEST_RECORDS = 100
_DIRECTIONS, _LEVELS, _TEMPERATURES = 36, 5, 4
"""Nodes, joined by straight lines: every 10 degrees, across `LOADS`, and from -10 to 35 C."""
_WEATHER = 3 + _TEMPERATURES
TERMS = _WEATHER + _DIRECTIONS + _LEVELS
_BY_DIRECTION, _BY_LEVEL = slice(_WEATHER, -_LEVELS), slice(-_LEVELS, None)
_DOUBT = 20.0
"""Each node starts with so many records of twice the usual scatter, so that thin ones say little."""
_RIDGE = np.concatenate([[1e-3], np.full(_WEATHER - 1, 2 * _DOUBT), np.full(TERMS - _WEATHER, _DOUBT / 2)])
"""And with so many of no effect: more for temperature and the hour, which one month hardly tells apart."""
_LEAST_SCATTER = 1e-4
_PRIOR_SCATTER = np.repeat([1, 2, 1], [_WEATHER, _DIRECTIONS, _LEVELS])
MOST_TERMS = 9
"""No record has more terms than this that are not 0."""
UPPER = np.triu_indices(TERMS)
PLACES = np.empty((TERMS, TERMS), np.int32)
"""Where a history has each entry of the symmetric matrix."""
PLACES[UPPER] = PLACES.T[UPPER] = np.arange(len(UPPER[0]))
_RIDGES = np.diag(_RIDGE)
MOMENTS = slice(-3 * TERMS, -2 * TERMS)
SIZE = len(UPPER[0]) + 3 * TERMS
"""Of a history: the normal equations, and by term the records and their absolute residuals."""


def weather_terms(direction_deg: np.ndarray, temperature_c: np.ndarray, time_us: np.ndarray) -> np.ndarray:
    """By record, the terms that all pairs share. Where a signal is missing its terms are 0."""
    turn = 2 * np.pi * (time_us % 86_400_000_000) / 86_400_000_000
    by_temperature = _nodes(np.clip((temperature_c + 10) / 45, 0, 1) * (_TEMPERATURES - 1), _TEMPERATURES)
    by_direction = _nodes(direction_deg % 360 / 360 * _DIRECTIONS, _DIRECTIONS)
    return np.column_stack([np.ones(len(turn)), np.cos(turn), np.sin(turn), by_temperature, by_direction])


def pair_terms(weather: np.ndarray, log_load: np.ndarray) -> np.ndarray:
    """All terms, with those of the pair's mean `log_load`."""
    low, high = np.log(LOADS)
    place = np.clip((log_load - low) / (high - low), 0, 1) * (_LEVELS - 1)
    by_level = np.fmax(1 - np.abs(place - np.arange(_LEVELS)[:, None]), 0)
    return np.vstack([weather.T, by_level]).T


def _nodes(place: np.ndarray, count: int) -> np.ndarray:
    weights, known = np.zeros((len(place), count)), np.flatnonzero(np.isfinite(place))
    below, share = np.divmod(place[known], 1)
    weights[known, below.astype(int) % count] = 1 - share
    weights[known, (below.astype(int) + 1) % count] += share
    return weights


def records_in(history: np.ndarray) -> np.ndarray:
    """How many records a history holds, as far as it remembers them."""
    return history[..., -2 * TERMS]


def normal_matrix(history: np.ndarray) -> np.ndarray:
    """Unpack the matrix of the normal equations, with the ridge that holds thin nodes at 0."""
    return history.take(PLACES, axis=-1) + _RIDGES


def fitted_shape(history: np.ndarray) -> np.ndarray:
    """Solve the normal equations for the factor of each term."""
    return np.linalg.solve(normal_matrix(history), history[..., MOMENTS, None])[..., 0]


def record_scatter(history: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Estimate each record's standard deviation, by its direction and its power, and that of all records.

    Several histories give a row of records each.
    """
    records, sizes = history[..., -2 * TERMS : -TERMS], history[..., -TERMS:]
    usual = np.maximum(sizes[..., :1] / np.maximum(records[..., :1], 1e-9), _LEAST_SCATTER)
    factors = (sizes + _DOUBT * _PRIOR_SCATTER * usual) / (records + _DOUBT) / usual
    factors, normal = (x.astype(terms.dtype) for x in (factors, np.sqrt(np.pi / 2) * usual))
    scatter = factors[..., _BY_DIRECTION] @ terms[:, _BY_DIRECTION].T
    scatter += scatter == 0
    scatter *= (normal * factors[..., _BY_LEVEL]) @ terms[:, _BY_LEVEL].T
    return scatter, normal[..., 0][()]
