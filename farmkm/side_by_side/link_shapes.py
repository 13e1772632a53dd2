"""A month of many links at once: their days under a known shape, and what the month teaches of the shape.

All links share the month's weather, and so its terms. Their arrays have a row for each link and quantity, and
a column for each record. A ratio is NaN where the link does not have that record. Arrays by record are in
single precision, as the records are, which halves their time.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csc_array

from farmkm.side_by_side.pairs import (
    MOMENTS,
    MOST_TERMS,
    PLACES,
    TERMS,
    UPPER,
    normal_matrix,
    record_scatter,
    records_in,
)
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import by_day

_DAY_CLIP, _SHAPE_CLIP = 1.0, 1.5
"""Residuals count up to so many standard deviations, so that gusts and half-curtailed records hardly do."""
_USUAL_DAY_H, _SATURATED_DAYS = 10.0, 4.0
"""A day with so many hours of usual records has a weight of about 1. More hours add ever less, since a day's
records share its weather."""
_LEAST_STEP, _STEP_ERRORS, _LEAST_STEP_WEIGHT = 0.02, 5.0, 0.5
_CONSTANT_RIDGE = 100.0
"""The constant term has nothing in its equation but rounding errors, which this must far outweigh."""
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class MonthTerms:
    """The `terms` of a month's records in order of time, with each one's `day` among so many `days`."""

    terms: np.ndarray
    day: np.ndarray
    days: int
    hours_each: float

    @cached_property
    def on_day(self) -> np.ndarray:
        """By record and day, 1 where the record lies in the day. A product with it adds up the days."""
        return np.eye(self.days, dtype=np.float32)[self.day]

    @cached_property
    def products(self) -> csc_array:
        """By entry of the normal equations and by record, the product of the entry's two terms."""
        zeros_last = np.arange(TERMS, dtype=np.int32) + np.int32(TERMS) * (self.terms == 0)
        columns = np.sort(np.ascontiguousarray(zeros_last))[:, :MOST_TERMS].T % TERMS
        values, (first, second) = self.terms[np.arange(len(self.terms)), columns], np.triu_indices(MOST_TERMS)
        products, entries = (
            values[first] * values[second],
            PLACES.take(TERMS * columns[first] + columns[second]),
        )
        starts = np.arange(0, products.size + 1, len(first), dtype=np.int32)
        return csc_array((products.T.ravel(), entries.T.ravel(), starts), (len(UPPER[0]), len(self.terms)))

    def daily_medians(self, values: np.ndarray) -> np.ndarray:
        """Give each row's median of each day, or 0 for a day with no value."""
        medians = np.zeros((len(values), self.days), np.float32)
        medians[:, self.day[0] : self.day[-1] + 1] = median(by_day(values, self.day), axis=2)
        return np.nan_to_num(medians)

    def by_record(self, daily: np.ndarray) -> np.ndarray:
        """Give each record the value of its day."""
        return daily.repeat(self._day_sizes, axis=-1)

    @cached_property
    def _day_sizes(self) -> np.ndarray:
        return np.bincount(self.day, minlength=self.days)


def measured_days(
    history: np.ndarray, shape: np.ndarray, month: MonthTerms, ratio: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Give each day's weight and value, the terms summed with those weights, and the records' precision.

    Records are clipped about their own day's median, so a deep day shows whole.
    """
    scatter, usual = record_scatter(history, month.terms)
    residual, missing = ratio - shape.astype(np.float32) @ month.terms.T, np.isnan(ratio)
    values, precision = month.daily_medians(residual), usual[:, None] / scatter
    # The square of the precision would be too mild, since errors in wakes do not average out.
    trust = precision * precision * precision
    trust, residual = trust * ~missing, np.where(missing, 0, residual)
    totals, reach = trust @ month.on_day, _DAY_CLIP * scatter
    for _ in range(3):
        pull = _clipped(residual - month.by_record(values), reach)
        values += (trust * pull) @ month.on_day / np.maximum(totals, _TINY)
    plain = totals * month.hours_each / _USUAL_DAY_H
    weights = plain * (1 + 1 / _SATURATED_DAYS) / (1 + plain / _SATURATED_DAYS)
    trust *= month.by_record(weights / np.maximum(totals, _TINY))
    return weights, values, trust @ month.terms, usual**-2


def with_shape(
    history: np.ndarray, month: MonthTerms, ratio: np.ndarray, apart: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add a month to each `history`, and give the new shapes too. Outliers are pulled in to the new fit.

    The days that `apart` marks have a level of their own.
    """
    terms, known, apart = month.terms, np.isfinite(ratio), month.by_record(apart)
    ratio, (scatter, usual) = np.where(known, ratio, 0), record_scatter(history, terms)
    weight, known = np.square(usual[:, None] / scatter).clip(0.2, 5), known.astype(np.float32)
    weight[records_in(history) == 0] = 1
    weight *= known
    weight_apart = weight * apart
    groups = np.stack([weight_apart, weight - weight_apart])
    totals = (groups @ terms).astype(float)
    group_weights = np.maximum(totals[..., :1], _TINY)  # The first term is 1.
    means, learnt = totals / group_weights, history.copy()
    # Taking the means off each term leaves the levels nothing to teach.
    of_means = (totals.transpose(1, 2, 0) @ means.swapaxes(0, 1))[:, *UPPER]
    learnt[:, : len(UPPER[0])] += (month.products @ weight.T).T - of_means
    learnt[:, 0] = _CONSTANT_RIDGE
    learnt[:, -2 * TERMS : -TERMS] += known @ terms
    # Cholesky's factors take a third of the time of the inverses.
    factors, robust = [dpotrf(matrix.T, clean=0)[0] for matrix in normal_matrix(learnt)], ratio
    for last in (False, False, True):
        levels = np.vecdot(groups, robust)[..., None] / group_weights
        learnt[:, MOMENTS] = history[:, MOMENTS] + (weight * robust) @ terms - (levels * totals).sum(axis=0)
        shape = np.array([dpotrs(*system)[0] for system in zip(factors, learnt[:, MOMENTS], strict=True)])
        offsets = (levels - (means * shape).sum(axis=2, keepdims=True)).astype(np.float32)
        fitted = shape.astype(np.float32) @ terms.T + np.where(apart, *offsets)
        residual = (ratio - fitted) * known
        learnt[:, -TERMS:] = history[:, -TERMS:] + np.abs(residual) @ terms
        if not last:
            robust = fitted + _clipped(residual, _SHAPE_CLIP * record_scatter(learnt, terms)[0])
    return learnt, shape


def stepped_days(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark in each row the run of days whose level is clearly not that of the others, if there is one.

    A fault that begins within a month would else be put down to the weather of its days.
    """
    weight, total = sums = np.zeros((2, len(weights), weights.shape[1] + 1))
    sums[..., 1:] = np.cumsum([weights, weights * values], axis=2)
    firsts, ends = _runs(weights.shape[1])
    inside, sums = (x[:, ends] - x[:, firsts] for x in (weight, total))
    whole = np.maximum(weight[:, -1:], _TINY)
    balance, excess = inside * (whole - inside) / whole, sums - inside * total[:, -1:] / whole
    explained = np.where(balance > _LEAST_STEP_WEIGHT, excess**2 / np.maximum(balance, _TINY), 0)
    run = explained.argmax(axis=1, keepdims=True)
    explained, excess, balance = (np.take_along_axis(x, run, 1) for x in (explained, excess, balance))
    scatter = (weights * values**2).sum(axis=1, keepdims=True) - total[:, -1:] ** 2 / whole - explained
    clear = explained * (np.count_nonzero(weights, axis=1, keepdims=True) - 2) > _STEP_ERRORS**2 * scatter
    days = np.arange(weights.shape[1])
    return (days >= firsts[run]) & (days < ends[run]) & clear & (np.abs(excess) > _LEAST_STEP * balance)


@cache
def _runs(days: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(days + 1, 1)


def _clipped(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """`np.clip` takes three times as long when its limits are arrays."""
    return np.maximum(np.minimum(values, reach), -reach)
