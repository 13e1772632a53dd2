"""From the pairs' departures to a verdict on each turbine: how far it has moved, whether that is chance, and
why.

Two quantities are compared, on the log scale. POWER is the turbine's power against its neighbours'. CURVE is
the same for its power at the wind that its own anemometer reads. A loss lowers both alike. An anemometer that
reads high lowers only the second.
"""

from dataclasses import dataclass

import numpy as np

POWER, CURVE = range(2)
_PRIOR_SCATTER, _PRIOR_VALUES = np.array([0.02, 0.01]), 4
"""Until a farm has shown its own: about that of the real farms tried, counted as so many turbine-months."""
_OWN_VALUES = 8
"""The farm's scatter counts for so many of a turbine's own months."""
_CAP = 2.5
"""A month enters the scatter with at most so many scatters, so that a fault that was missed does not blind
it.
"""
_CARRIED = np.array([0.0, 0.6])
"""Anemometers wander slowly, so this share of the last sound month's departure is expected again."""
_FULL_MONTH, _BY_CHANCE = 1500, 0.3
"""With so many records, this share of a month's variance is what more records would average out."""
_STILL_THERE = 0.8
"""An open alert stays open down to this share of the limit."""
_ODDS = 9
"""How much likelier one cause must be than the other to be named."""


@dataclass(frozen=True, eq=False)
class Scatter:
    """By turbine, of its sound months: their number, their squared departures, and the last departure."""

    months: np.ndarray
    squares: np.ndarray
    last: np.ndarray

    def variance(self) -> np.ndarray:
        """Of a full month, by turbine and quantity. One that has always been restless is allowed more."""
        farm = (self.squares.sum(axis=0) + _PRIOR_VALUES * _PRIOR_SCATTER**2) / (
            self.months.sum() + _PRIOR_VALUES
        )
        return np.maximum(farm, (self.squares + _OWN_VALUES * farm) / (self.months[:, None] + _OWN_VALUES))


@dataclass(frozen=True, eq=False)
class Verdicts:
    """By turbine. NaN for one that has no pair."""

    change: np.ndarray
    """And by quantity, as is `variance`."""
    variance: np.ndarray
    shares: np.ndarray
    """By pair, by its two turbines and by quantity: the signed weight of the pair's departure in theirs."""
    neighbours: np.ndarray
    expected: np.ndarray
    """What was carried over from the last sound month, and taken off `change`."""
    lower: np.ndarray
    higher: np.ndarray

    @property
    def error(self) -> np.ndarray:
        return (1 / self.variance).sum(axis=1) ** -0.5

    @property
    def blend(self) -> np.ndarray:
        return (self.change / self.variance).sum(axis=1) * self.error**2

    def cause(self, turbine: int) -> str:
        """`turbine` if power fell with the curve, `anemometer` if it stayed, and otherwise `unclear`."""
        (power, curve), variance = self.change[turbine], self.variance[turbine]
        log_odds = (power**2 / variance[POWER] - (power - curve) ** 2 / variance.sum()) / 2
        if self.neighbours[turbine] < 2 or abs(log_odds) < np.log(_ODDS):
            return "unclear"
        return "turbine" if log_odds > 0 else "anemometer"


def judge(
    pairs: np.ndarray,
    departures: np.ndarray,
    weights: np.ndarray,
    records: np.ndarray,
    scatter: Scatter,
    limits: tuple[np.ndarray, float],
    open_alerts: np.ndarray,
) -> Verdicts:
    """`departures` and `weights` are by pair and quantity, for the first turbine against the second.

    `records` are by turbine. `limits` are the standard errors, by turbine, and the least size that a change
    must reach. The worst turbine is taken first, and the others are measured again without it.
    """
    lower, higher = np.zeros((2, len(records)), bool)
    while True:
        found = _measure(pairs, departures, weights, records, scatter, lower, higher)
        limit = np.maximum(limits[0] * found.error, limits[1])
        size = np.nan_to_num(
            np.abs(found.blend) / (limit * np.where(open_alerts & (found.blend < 0), _STILL_THERE, 1))
        )
        size[lower | higher] = 0
        # Of two that differ only from each other, it is the lower one that needs a look.
        worst = int((size * np.where(found.blend < 0, 1.05, 1)).argmax())
        if size[worst] < 1:
            return found
        (lower if found.blend[worst] < 0 else higher)[worst] = True


def _measure(
    pairs: np.ndarray,
    departures: np.ndarray,
    weights: np.ndarray,
    records: np.ndarray,
    scatter: Scatter,
    lower: np.ndarray,
    higher: np.ndarray,
) -> Verdicts:
    count, measured = len(records), np.broadcast_to(weights[:, :1] > 0, pairs.shape)
    sound = measured & ~(lower | higher)[pairs[:, ::-1]]
    # With no sound neighbour left, a turbine is measured against those that it has.
    usable = sound | (measured & (np.bincount(pairs[sound], minlength=count) == 0)[pairs])
    shares = usable[:, :, None] * weights[:, None, :]
    totals = np.zeros((count, 2))
    np.add.at(totals, pairs, shares)
    shares = shares / np.where(totals > 0, totals, np.inf)[pairs] * np.array([1, -1])[:, None]
    change = np.where(totals > 0, 0.0, np.nan)
    np.add.at(change, pairs, shares * departures[:, None, :])
    neighbours = np.bincount(pairs[usable], minlength=count)
    expected = _CARRIED * scatter.last
    variance = scatter.variance() * thinness(records, neighbours)[:, None]
    return Verdicts(change - expected, variance, shares, neighbours, expected, lower.copy(), higher.copy())


def thinness(records: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """A month's variance over that of a full month with three neighbours."""
    by_records = 1 - _BY_CHANCE + _BY_CHANCE * _FULL_MONTH / np.maximum(records, 1)
    return by_records * (1 + 1 / np.maximum(neighbours, 1)) * 0.75


def with_verdicts(scatter: Scatter, found: Verdicts, records: np.ndarray, kept: float) -> Scatter:
    """`scatter` with the month's sound turbines in it. Earlier months keep the share `kept`."""
    sound = np.isfinite(found.blend) & ~found.lower
    squares = (
        np.minimum(found.change**2, _CAP**2 * found.variance) / thinness(records, found.neighbours)[:, None]
    )
    return Scatter(
        np.where(sound, kept * scatter.months + 1, scatter.months),
        np.where(sound[:, None], kept * scatter.squares + squares, scatter.squares),
        np.where(sound[:, None], found.change + found.expected, scatter.last),
    )


def onset(weights: np.ndarray, weighted: np.ndarray) -> tuple[int, float]:
    """The day from which a fall that lasts to the end best explains the daily departures, and its size."""
    totals, weight = (np.cumsum(values[::-1])[::-1] for values in (weighted, weights))
    score = np.where(weights > 0, totals / np.sqrt(np.where(weight > 0, weight, 1)), np.inf)
    first = int(score.argmin())
    return first, float(totals[first] / weight[first])
