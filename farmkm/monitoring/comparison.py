"""How far each turbine lies from its reference in one month, in every range of wind speed."""

from dataclasses import dataclass

import numpy as np

from farmkm.monitoring.history import History
from farmkm.monitoring.metrics import ALL_WINDS, IN_RANGE, RANGES, WINDS_MS, Metric
from farmkm.monitoring.profiles import HOURS, NOISE, VALUE, VARIANCE
from farmkm.monitoring.scatter import count, mean, median, standard_error

LEAST_FLEET = 4
"""With fewer turbines, nothing shows how much healthy ones differ from each other."""
_LEAST_BINS = 2
_MEDIAN_VARIANCE = np.pi / 2
"""Of a median, over that of a mean."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """By turbine and range, on the metric's scale. NaN where there is nothing to compare."""

    departure: np.ndarray
    published_error: np.ndarray
    error: np.ndarray
    freedom: np.ndarray
    reference: np.ndarray
    noise: np.ndarray
    by_bin: np.ndarray
    """The departure, by turbine and bin."""
    peers: np.ndarray
    """How many each turbine has."""


def with_history(
    metric: Metric, profile: np.ndarray, history: History, voters: np.ndarray
) -> tuple[Comparison, np.ndarray]:
    """A difference in differences: the turbine's change, less the change that the `voters` share.

    Also returns that shared change, by bin.
    """
    change = profile[VALUE] - median(history.values, axis=1)
    variance = profile[VARIANCE] + _variance_of_median(history.variances, axis=1)
    voters = voters & (count(change, axis=1) > 0)
    shared = _shared(change[voters])
    if voters.sum() > 1:
        variance = variance + np.nan_to_num(_variance_of_median(variance[voters], axis=0))
    return _compare(metric, profile, change - shared, variance, history, voters), shared


def with_peers(metric: Metric, profile: np.ndarray, turbines: np.ndarray, voters: np.ndarray) -> Comparison:
    values, variances = (np.where(voters[:, None], profile[field], np.nan) for field in (VALUE, VARIANCE))
    difference = np.where(count(values) >= LEAST_FLEET, profile[VALUE] - median(values), np.nan)
    variance = profile[VARIANCE] + _variance_of_median(variances, axis=0)
    voters = voters & (count(difference, axis=1) > 0)
    return _compare(metric, profile, difference, variance, History.blank(turbines, 1), voters)


def _variance_of_median(variances: np.ndarray, axis: int) -> np.ndarray:
    n = count(variances, axis)
    return np.where(n > 2, _MEDIAN_VARIANCE, 1) * mean(variances, axis) / n


def _shared(changes: np.ndarray) -> np.ndarray:
    """The median change in each bin. Between two turbines "no change" casts the third vote, so that the one
    that stayed as it was is not blamed for the other. Bins with too few votes follow their neighbours.
    """
    if len(changes) == 2:
        changes = np.vstack([changes, np.zeros(len(WINDS_MS))])
    known = count(changes) >= 3
    if not known.any():
        return np.zeros(len(WINDS_MS))
    return np.interp(WINDS_MS, WINDS_MS[known], median(changes[:, known]))


def _compare(
    metric: Metric,
    profile: np.ndarray,
    by_bin: np.ndarray,
    variance: np.ndarray,
    history: History,
    voters: np.ndarray,
) -> Comparison:
    """Bins count by their hours, and a curve's by their energy. Weights from the errors would favour the bins
    that came out low, since those have the smaller errors.
    """
    reference = profile[VALUE] - by_bin
    weights = np.nan_to_num(profile[HOURS] * (np.exp(reference) if metric.method else np.isfinite(by_bin)))
    usable = _by_range(weights > 0) >= _LEAST_BINS
    if metric.state:
        usable &= np.arange(len(RANGES)) == ALL_WINDS
    total = np.where(usable, _by_range(weights), np.nan)
    departure, level, noise = (_by_range(weights * of) / total for of in (by_bin, reference, profile[NOISE]))
    published = np.sqrt(_by_range(weights**2 * variance)) / total
    error, freedom = standard_error(departure, published, history.departures, history.errors, voters)
    peers = voters.sum() - voters if voters.sum() > 1 else np.zeros(len(voters), int)
    return Comparison(departure, published, error, freedom, level, noise, by_bin, peers)


def _by_range(by_bin: np.ndarray) -> np.ndarray:
    # Not a matrix product, whose last bits depend on the linear algebra library and its threads.
    return np.einsum("tb,rb->tr", np.where(np.isnan(by_bin), 0.0, by_bin), IN_RANGE.astype(float))
