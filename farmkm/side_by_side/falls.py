"""Falls in a series of days: when one began, how deep it is and why, and when it is over.

Each day tries windows of every length against the baseline before them. A turbine that has fallen teaches no
baseline and is no one's neighbour. Its further days are set against the level that it has fallen to, so a
second fall is found on top of the first. Nothing here looks at a later day.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from farmkm.side_by_side.day_series import DaySeries, Windows
from farmkm.side_by_side.pairs import CURVE, POWER
from farmkm.side_by_side.spans import last_marked
from farmkm.side_by_side.window_noise import GAP, WindowNoise, blend

BOTH = 2
"""After `POWER` and `CURVE`, the third measure of a fall: their blend."""
LONGEST_WINDOW = 45
_MONTH_WEIGHT, _TAILS = 22.0, 0.2
"""A window with the weight of a month has the plain limit. Lighter ones are more, and have heavier tails, so
their limit rises by this power of the lack of weight."""
_ALONE, _POWER_ALONE, _LASTING = 1.6, 2.0, 20.0
"""One quantity alone must pass the limit by the first factor. Power alone must pass it by the second and have
this weight, since a turbine meets less wind than its neighbours for weeks when the weather is unusual."""
_LEAST_LOSS = 0.12
"""Beyond the least size, a fall must have cost this share of a usual day, however certain it is."""
_ODDS = np.log(5)
"""How much likelier one cause must be than the other to be named."""
_BACK, _BACK_ODDS = -0.01, 4.0
"""A fall is over when a recent window is above this, and so much likelier at the old level than the new."""
_END_WEIGHTS = (3.0, 30.0)
"""That window needs a third of the fall's weight, within these."""
_UNFOUNDED = 1.5
"""A fall is withdrawn when its mean since the onset is within so many standard errors."""
_SETTLING_DAYS = 4
"""A fall that deepens within so many days of its onset is still the same fall."""
_REDATING_DAYS = 14
_TELLING_DAY = 0.1
_WINDOWS, _ALL_WINDOWS = np.array([1, 2, 3, 5, 7, 10, 14, 21, 30, 45]), np.arange(1, LONGEST_WINDOW + 1)
_SUSPECT, _SCREENED_DAYS = 0.85, 11
"""Where one of those windows reaches this share of the limit, windows of every length are tried."""

Verdict = Literal["present", "over", "unfounded"]


@dataclass
class Drop:
    """One turbine's fall. Levels are log ratios by quantity, and days are counted from 1970."""

    number: int
    turbine: int
    onset: int
    raised: int
    measure: int
    """`POWER`, `CURVE` or `BOTH`: the one that showed it."""
    floor: list[float]
    """The level that it fell from, which is not 0 if it lies on top of another fall."""
    cause: str = "unclear"
    end: int | None = None
    older: list[list[float]] = field(default_factory=lambda: [[0.0, 0.0], [0.0, 0.0]])
    """The weights and the weighted departures of its days that the series no longer holds."""
    changes: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """Of both quantities since the onset. `size` is that of the measure that it is followed by."""
    size: float = 0.0
    error: float = 0.0
    share: float = 0.0
    """The share of `POWER` in that measure."""
    neighbours: float = 1.0
    step: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """Its `changes` in its first weeks, which no later drift has added to."""
    lost_mwh: dict[str, float] = field(default_factory=dict)
    """By day, as a date."""


@dataclass(frozen=True)
class Limits:
    """A fall must reach so many standard `errors`, and this `size` on the log scale."""

    errors: float
    size: float

    def errors_at(self, weights: np.ndarray) -> np.ndarray:
        """Give the limit for windows of these weights."""
        return self.errors * np.maximum(_MONTH_WEIGHT / np.maximum(weights, 1e-9), 1) ** _TAILS


class FallWatch:
    """Goes through a series day by day. It changes the series' baselines and falls, and the `drops`."""

    def __init__(
        self, series: DaySeries, noise: WindowNoise, limits: Limits, drops: list[Drop], counted: int
    ) -> None:
        """`drops` are the open ones in order of number, and `counted` is the highest number so far."""
        self.series, self.noise, self.limits, self.drops, self.counted = series, noise, limits, drops, counted
        self._seen: list[tuple[Windows, np.ndarray]] = []
        self._changes = 0

    def carry(self, first: int, last: int) -> None:
        """Take the days from the index `first` to `last` without judging them. What is open goes on."""
        self.series.falls[:, first : last + 1] = 0
        for drop in self.drops:
            self.series.falls[drop.turbine, first : last + 1] = drop.number
        self.series.learn(first, last)

    def forget(self, count: int) -> None:
        """Note what the first `count` days say of each open fall, before the series drops them."""
        if self.drops and count:
            days = self.series.single_days(0, count - 1)
            for drop in self.drops:
                drop.older = (np.sum(self._own_days(drop, days), axis=2) + drop.older).tolist()

    def daily_sizes(self, drop: Drop) -> np.ndarray:
        """Give each day's own departure from the fall's floor, or NaN for a day that tells too little."""
        days = self.series.single_days(0, len(self.series.days) - 1)
        weight, total = self._followed(drop, *self._own_days(drop, days))
        return total / np.where(weight > _TELLING_DAY, weight, np.nan)

    def judge(self, first: int, last: int, judged: np.ndarray) -> Iterator[tuple[int, Drop, Verdict]]:
        """Take the days from the index `first` to `last`, and yield what begins or ends on each.

        Only the turbines that `judged` marks on a day can fall anew. Most days change nothing, so some days
        are screened at once, up to the first on which something does change.
        """
        while first <= last:
            block = np.arange(first, min(first + _SCREENED_DAYS, last + 1))
            self.carry(first, block[-1])
            lengths = np.tile(_WINDOWS, len(block))
            windows = self._sound_windows(block.repeat(len(_WINDOWS)), lengths)
            scores = self._scores(windows)[1].max(axis=0).reshape(len(judged), len(block), -1).max(axis=2)
            suspect = ((scores > _SUSPECT) & judged[:, block]).any(axis=0)
            days, changes = self.series.single_days(0, block[-1]) if self.drops else None, self._changes
            for day, look_closer in zip(block.tolist(), suspect, strict=True):
                for turbine in dict.fromkeys(drop.turbine for drop in self.drops):
                    days = days if days and changes == self._changes else self.series.single_days(0, day)
                    yield from ((day, *verdict) for verdict in self._follow(turbine, day, days[: day + 1]))
                if look_closer or changes != self._changes:
                    yield from ((day, drop, "present") for drop in self._new_falls(day, ~judged[:, day]))
                if changes != self._changes:
                    break
            seen = slice((day + 1 - first) * len(_WINDOWS))
            self._seen.append((windows[seen], lengths[seen]))
            first = day + 1

    def _new_falls(self, day: int, cleared: np.ndarray) -> Iterator[Drop]:
        """Raise the worst turbine first, and measure the others again without it."""
        windows = self._sound_windows(np.full(LONGEST_WINDOW, day), _ALL_WINDOWS)
        while (worst := self._worst(windows, cleared)) is not None:
            turbine, length, measure = worst
            cleared[turbine] = True
            if self._holds_without_a_riser(windows, day, turbine, length):
                yield self._raise(turbine, day - length + 1, day, measure, [0.0, 0.0])
                windows = self._sound_windows(np.full(LONGEST_WINDOW, day), _ALL_WINDOWS)

    def restart(self, turbine: int, day: int) -> Iterator[tuple[Drop, Verdict]]:
        """End the turbine's falls before the day at this index, and let it start a new baseline there."""
        for drop in [drop for drop in self.drops if drop.turbine == turbine]:
            self.drops.remove(drop)
            drop.end = int(self.series.days[day - 1]) + 1
            yield drop, "over"
        self.series.restart(turbine, day)

    def learnt_noise(self) -> WindowNoise:
        """Give the noise with the windows that have been seen added to it."""
        if not self._seen:
            return self.noise
        by_name = {
            name: np.concatenate([getattr(windows, name) for windows, _ in self._seen], axis=-1)
            for name in ("departures", "weights", "neighbours")
        }
        return self.noise.with_windows(
            Windows(**by_name), np.concatenate([lengths for _, lengths in self._seen])
        )

    def _sound_windows(self, lasts: np.ndarray, lengths: np.ndarray, without: int | None = None) -> Windows:
        """No window reaches back into a fall, or it would raise that one again."""
        windows, falls = self.series.windows(lasts, lengths, without), self.series.falls[:-1]
        last_fallen = last_marked(falls > 0)
        windows.weights[:] *= lasts - lengths >= last_fallen[:, lasts]
        return windows

    def _scores(self, windows: Windows, turbine: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """By measure and window: the departure in standard errors, and as a share of a fall's limit."""
        variances = self.noise.variances(windows.weights, windows.neighbours, turbine)
        share, variance = blend(variances)
        power, curve = windows.departures
        sizes = np.stack([power, curve, share * power + (1 - share) * curve])
        errors = sizes / np.sqrt([variances[POWER], variances[CURVE], variance])
        scores = -errors / self.limits.errors_at(windows.weights.max(axis=0))
        scores[CURVE] /= _ALONE
        scores[BOTH] /= np.where(windows.weights[CURVE] > 0, 1, _ALONE)
        scores[POWER] *= (windows.weights[POWER] >= _LASTING) / _POWER_ALONE
        scores[BOTH] *= ~_less_wind(windows.departures, variances)
        least = self.limits.size + _LEAST_LOSS / np.maximum(windows.weights.max(axis=0), 1e-9)
        return errors, np.minimum(scores, -sizes / least)

    def _worst(
        self, windows: Windows, cleared: np.ndarray, only: int | None = None
    ) -> tuple[int, int, int] | None:
        """Find the clearest window that passes the limit: its turbine, its length and its measure."""
        errors, scores = self._scores(windows, only)
        errors = np.where((scores >= 1) & ~cleared[:, None], errors, 0)
        measure, turbine, length = np.unravel_index(errors.argmin(), errors.shape)
        return (int(turbine), int(length) + 1, int(measure)) if errors.min() < 0 else None

    def _holds_without_a_riser(self, windows: Windows, day: int, turbine: int, length: int) -> bool:
        """A neighbour that has risen makes the others look low."""
        errors, scores = self._scores(windows)
        errors = errors[scores[:, turbine, length - 1].argmax(), :, length - 1]
        _, neighbours, signs = (side[turbine] for side in self.series.sides)
        neighbours = neighbours[(signs != 0) & (neighbours >= 0)]
        if len(neighbours) < 2 or errors[neighbours].max() < -errors[turbine]:
            return True
        others = self._sound_windows(
            np.full(LONGEST_WINDOW, day), _ALL_WINDOWS, int(neighbours[errors[neighbours].argmax()])
        )
        return bool(self._scores(others)[1][:, turbine].max() >= 1)

    def _raise(self, turbine: int, first: int, day: int, measure: int, floor: list[float]) -> Drop:
        self.counted += 1
        days = self.series.days
        drop = Drop(self.counted, turbine, int(days[first]), int(days[day]), measure, floor)
        self.drops.append(drop)
        self._mark(turbine, first, day, drop.number)
        self._measure(drop, self.series.single_days(0, day))
        drop.step = drop.changes
        return drop

    def _mark(self, turbine: int, first: int, last: int, number: int | np.ndarray) -> None:
        self._changes += 1
        self.series.falls[turbine, first : last + 1] = number
        self.series.learn(first, last)

    def _release(self, drop: Drop, first: int, last: int, below: int) -> None:
        """Give the fall's days back to the one `below` it. Those of a fall on top of it stay that one's."""
        falls = self.series.falls[drop.turbine, first : last + 1]
        self._mark(drop.turbine, first, last, np.where(falls == drop.number, below, falls))

    def _follow(self, turbine: int, day: int, days: Windows) -> Iterator[tuple[Drop, Verdict]]:
        """Judge the turbine's latest fall, and the one below it if that one ends."""
        while stack := [drop for drop in self.drops if drop.turbine == turbine]:
            drop, below = stack[-1], stack[-2].number if len(stack) > 1 else 0
            if self.series.days[day] - drop.raised <= _REDATING_DAYS:
                days = self._redated(drop, day, days, below)
            self._measure(drop, days)
            if self.series.days[day] - drop.raised <= LONGEST_WINDOW:
                drop.step = drop.changes
            if (back := self._return(drop, day, days)) is not None:
                drop.end = int(self.series.days[back - 1]) + 1 if back else int(self.series.days[0])
                self._release(drop, back, day, below)
                self._measure(drop, days)
            elif drop.size > -_UNFOUNDED * drop.error and self.series.days[0] <= drop.onset:
                self._release(drop, int(np.searchsorted(self.series.days, drop.onset)), day, below)
            else:
                if further := self._further(drop, day, days):
                    yield further, "present"
                return
            self.drops.remove(drop)
            yield drop, "unfounded" if drop.end is None else "over"

    def _own_days(self, drop: Drop, days: Windows) -> tuple[np.ndarray, np.ndarray]:
        """By quantity and day, give the fall's weights, and those times the departures from its floor."""
        weights = days.weights[:, drop.turbine]
        weights = weights * (self.series.falls[drop.turbine, : weights.shape[1]] == drop.number)
        return weights, weights * (days.departures[:, drop.turbine] - np.array(drop.floor)[:, None])

    def _variances(self, drop: Drop, weights: np.ndarray) -> np.ndarray:
        return self.noise.variances(weights, np.full(weights.shape, drop.neighbours), drop.turbine)

    def _measure(self, drop: Drop, days: Windows) -> None:
        """Bring the fall's size and cause up to date, from all its days so far."""
        by_day = self._own_days(drop, days)
        weights, sums = np.sum(by_day, axis=2) + drop.older
        if by_day[0].any():
            drop.neighbours = float(np.average(days.neighbours[:, drop.turbine], weights=by_day[0]))
        changes, variances = sums / np.maximum(weights, 1e-12), self._variances(drop, weights)
        if not weights.any():
            return
        drop.cause = cause_of(changes, variances, drop.cause) if drop.neighbours > 1.2 else "unclear"
        measure = {"turbine": BOTH, "anemometer": CURVE}.get(drop.cause, drop.measure)
        share, variance = blend(variances)
        if measure != BOTH and weights[measure]:
            share, variance = np.array(measure == POWER), variances[measure]
        drop.changes, drop.share, drop.error = changes.tolist(), float(share), float(np.sqrt(variance))
        drop.size = drop.share * drop.changes[POWER] + (1 - drop.share) * drop.changes[CURVE]

    def _followed(self, drop: Drop, weights: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Reduce days by quantity to the weights and weighted departures of the fall's own measure."""
        shares = np.array([drop.share, 1 - drop.share])[:, None] * (weights > 0) + 1e-9
        shares /= shares.sum(axis=0)
        weight = (shares * weights).sum(axis=0)
        return weight, weight * (shares * sums / np.maximum(weights, 1e-12)).sum(axis=0)

    def _variance(self, drop: Drop, weight: np.ndarray) -> np.ndarray:
        variances = self._variances(drop, np.stack([weight, weight]))
        return (
            variances[POWER]
            if drop.share == 1
            else variances[CURVE]
            if drop.share == 0
            else blend(variances)[1]
        )

    def _redated(self, drop: Drop, day: int, days: Windows, below: int) -> Windows:
        """Move a young fall's onset to the day that now splits the days best, at the latest its raising."""
        falls, dates = self.series.falls[drop.turbine, : day + 1], self.series.days[: day + 1]
        foreign = np.flatnonzero((falls != drop.number) & (falls != below))
        start = max(day - LONGEST_WINDOW - _REDATING_DAYS, foreign[-1] + 1 if len(foreign) else 0)
        if below:
            start = max(start, int((falls == below).argmax()) + 1)
        weights = days.weights[:, drop.turbine, start:]
        sums = weights * (days.departures[:, drop.turbine, start:] - np.array(drop.floor)[:, None])
        weight, total = (np.cumsum(x[::-1])[::-1] for x in self._followed(drop, weights, sums))
        fit = total / np.sqrt(np.maximum(weight, 1e-12))
        fit[(dates[start:] > drop.raised) | ~weights.any(axis=0)] = np.inf
        first, old = start + int(fit.argmin()), int(np.searchsorted(dates, drop.onset))
        if first == old or np.isinf(fit.min()):
            return days
        drop.onset, moved = int(dates[first]), min(first, old)
        self._mark(drop.turbine, moved, day, np.where(np.arange(moved, day + 1) < first, below, drop.number))
        return self.series.single_days(0, day)

    def _return(self, drop: Drop, day: int, days: Windows) -> int | None:
        """Find the index of the day from which the turbine is back at the level that it fell from."""
        weight, total = self._followed(drop, *self._own_days(drop, days))
        older_weight, older_total = (x[0] for x in self._followed(drop, *np.array(drop.older)[..., None]))
        recent_weight, recent = (np.cumsum(x[::-1])[::-1] for x in (weight, total))
        earlier_weight = older_weight + recent_weight[0] - recent_weight
        fallen = (older_total + recent[0] - recent) / np.maximum(earlier_weight, 1e-12)
        level = recent / np.maximum(recent_weight, 1e-12)
        if not ((level > _BACK) & (recent_weight >= _END_WEIGHTS[0])).any():
            return None
        odds = ((level - fallen) ** 2 - level**2) / (2 * self._variance(drop, recent_weight))
        possible = (earlier_weight > 1e-6) & (fallen < 0) & (self.series.days[: day + 1] > drop.raised)
        long_enough = recent_weight >= np.clip(earlier_weight / 3, *_END_WEIGHTS)
        likelier = (odds > _BACK_ODDS) | (recent_weight > 2 * _END_WEIGHTS[1])
        if not (possible & long_enough & (level > _BACK) & likelier).any():
            return None
        # The best split has the fall's days at their own level, and the later ones at the old level.
        return int(np.where(possible & (recent_weight > 0), earlier_weight * fallen**2, -1).argmax())

    def _further(self, drop: Drop, day: int, days: Windows) -> Drop | None:
        """Raise a second fall if the last days lie as far below the first as a fall below a baseline."""
        falls = self.series.falls[drop.turbine, : day + 1]
        longest = min(LONGEST_WINDOW, int(np.logical_and.accumulate(falls[::-1] == drop.number).sum()))
        longest = min(longest, int(np.sum(falls == drop.number)) - _SETTLING_DAYS)
        if longest < 1:
            return None
        weights, sums = (np.cumsum(x[:, ::-1], axis=1) for x in self._own_days(drop, days))
        window_weights, window_sums = weights[:, :longest], sums[:, :longest]
        before = weights[:, -1:] - window_weights
        levels = (sums[:, -1:] - window_sums) / np.maximum(before, 1e-12)
        counted = window_weights * before / np.maximum(weights[:, -1:], 1e-12) * (before > 1e-6)
        departures = window_sums / np.maximum(window_weights, 1e-12) - levels
        neighbours = np.full(counted.shape, drop.neighbours)
        windows = Windows(departures[:, None], counted[:, None], neighbours[:, None])
        if (worst := self._worst(windows, np.zeros(1, bool), drop.turbine)) is None:
            return None
        _, length, measure = worst
        further = self._raise(
            drop.turbine, day - length + 1, day, measure, (levels[:, length - 1] + drop.floor).tolist()
        )
        self._measure(drop, days)
        return further


def _less_wind(changes: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Tell where power has moved and the curve has not, and that is far likelier than any fault."""
    power, curve = changes
    faults = np.minimum(power**2 / variances[POWER], (power - curve) ** 2 / variances[GAP])
    return curve**2 / variances[CURVE] + 2 * _ODDS < faults


def cause_of(changes: np.ndarray, variances: np.ndarray, named: str = "unclear") -> str:
    """Say `turbine` if power fell with the curve, and `anemometer` if it stayed.

    If the curve stayed, the turbine meets less wind, and neither is to blame. A cause that has been `named`
    stands as long as it is the likelier one.
    """
    if np.isinf(variances[CURVE]):
        return "turbine"
    misfits = np.square([*changes, changes[POWER] - changes[CURVE]]) / variances / 2
    odds = {"turbine": misfits[POWER] - misfits[GAP], "anemometer": misfits[GAP] - misfits[POWER]}
    if np.isinf(variances[GAP]) or _less_wind(changes, variances):
        return "unclear"
    return next((cause for cause, lead in odds.items() if lead > (0 if cause == named else _ODDS)), "unclear")
