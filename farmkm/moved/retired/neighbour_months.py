"""Each turbine against its neighbours at the same moments, and against what was usual between them.

docs/incidents.md has the method. A month uses only earlier months, and a turbine's month with an alert is not
learnt from, so a lasting fault never becomes its own reference.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmNeeds, FarmRows, Memory, recalled
from farmkm.analysis.farm.directions import DIRECTIONS, farm_direction
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.analysis.farm.pair_months import unpitched_log_load
from farmkm.analysis.farm.wakes import WAKES, pairs_of
from farmkm.moved.retired.neighbour_alerts import Fall, alert_row, percent
from farmkm.moved.retired.neighbour_verdicts import (
    CURVE,
    POWER,
    Scatter,
    Verdicts,
    judge,
    onset,
    with_verdicts,
)
from farmkm.moved.retired.pair_by_pair import PairMonths, pair_months
from farmkm.moved.retired.pair_departures import departure, with_month
from farmkm.results.tables import tables_named
from farmkm.side_by_side import pairs as model
from farmkm.side_by_side.potential import WIND_BINS, curve_sums

_SHARE_OF_RATE, _SMALL_FARM = 0.25, 12
"""Each turbine of a farm up to this size gets this share of `false_alerts_per_month`, which by default makes
the limit 2.8 standard errors. A strict share would blind the comparison. In a larger farm the share falls.
"""
_EARLIER_DAYS = 31
"""An onset is looked for in the month, and in so many days before it."""
_RECORDS_A_DAY = 6


@dataclass(frozen=True, eq=False)
class _Baseline:
    """By pair: its history of both quantities, and the months in it. The rest is by turbine."""

    histories: np.ndarray
    months: np.ndarray
    curves: np.ndarray
    sound_months: np.ndarray
    squares: np.ndarray
    last: np.ndarray
    skipped: np.ndarray
    first_month: np.ndarray
    last_month: np.ndarray
    since: np.ndarray
    """The month in which its open alert was first raised, and `onset_day` the day on which that began."""
    onset_day: np.ndarray
    days: np.ndarray
    """The weights and the weighted departures of the days before this month."""

    @property
    def scatter(self) -> Scatter:
        return Scatter(self.sound_months, self.squares, self.last, self.skipped)


def compare(month: FarmMonth, memory: Memory, directions: Memory, wakes: Memory) -> Compared:
    """Judge the month, and then learn from the pairs that were sound in it."""
    pairs, thresholds = pairs_of(wakes), month.site.thresholds
    past = _recall(month, memory, pairs)
    # A running mean that forgets at this rate has the mean age of `history_months` equal months.
    kept = (thresholds.history_months - 1) / (thresholds.history_months + 1)
    log_load = unpitched_log_load(month)
    past.curves[:] = kept * past.curves + curve_sums(log_load, month.wind_speed)
    compared = pair_months(month, pairs, log_load, past.curves, farm_direction(month, directions))

    departures, weights, by_day, shared = _departures(month, compared, past)
    records, seasoned = shared.sum(axis=1), past.sound_months + past.skipped > 0
    chance = thresholds.false_alerts_per_month * _SHARE_OF_RATE * min(1, _SMALL_FARM / month.present.sum())
    errors, least = -ndtri(min(chance, 0.1)), -np.log1p(-min(thresholds.power_curve_percent, 99) / 100)
    limits = np.where(seasoned, errors, np.inf), least
    found = judge(pairs, departures, weights, records, past.scatter, limits, past.since != "")
    daily = _daily(pairs, found, by_day)
    limit = np.where(seasoned, np.maximum(errors * found.error, least), np.nan)
    yield from _rows(month, found, limit, daily, shared)
    yield from _alerts(month, found, daily, past)
    yield from _omissions(month, found)

    for n, _, terms, ratios in compared:
        if not found.doubted[pairs[n]].any():
            for quantity, ratio in enumerate(ratios):
                past.histories[n, quantity] = with_month(
                    kept * past.histories[n, quantity].astype(float), terms, ratio
                )
            past.months[n] += 1
            past.last_month[pairs[n]] = month.name
    past.first_month[past.first_month == ""] = past.last_month[past.first_month == ""]
    scatter = with_verdicts(past.scatter, found, records, np.sqrt(kept))
    return vars(past) | {
        "sound_months": scatter.months,
        "squares": scatter.squares,
        "last": scatter.last,
        "skipped": scatter.skipped,
        "end_day": month.day[-1] + 1,
    }


def _recall(month: FarmMonth, memory: Memory, pairs: np.ndarray) -> _Baseline:
    count, accepted = len(month.site), month.site.thresholds.accepted_by(month.name)
    shapes = {
        "curves": (3, WIND_BINS),
        "sound_months": (),
        "skipped": (),
        "squares": (2,),
        "last": (2,),
        "days": (2, _EARLIER_DAYS),
    }
    past = _Baseline(
        histories=recalled(memory, "histories", (len(pairs), 2, model.SIZE), np.float32(0)),
        months=recalled(memory, "months", (len(pairs),), 0),
        onset_day=recalled(memory, "onset_day", (count,), 0),
        **{name: recalled(memory, name, (count, *shape), 0.0) for name, shape in shapes.items()},
        **{name: recalled(memory, name, (count,), "") for name in ("first_month", "last_month", "since")},
    )
    if memory.get("end_day") != month.day[0]:  # The month before had no records.
        past.days[:] = 0
    # A turbine whose change is accepted starts a new history in its first month from then on.
    anew = np.array(
        [past.first_month[n] < accepted.get(name, "") for n, name in enumerate(month.site.turbines)]
    )
    for by_pair in (past.histories, past.months):
        by_pair[anew[pairs].any(axis=1)] = 0
    for by_turbine in (past.sound_months, past.squares, past.last, past.skipped, past.days):
        by_turbine[anew] = 0
    past.first_month[anew] = past.last_month[anew] = past.since[anew] = ""
    return past


def _departures(month: FarmMonth, compared: PairMonths, past: _Baseline) -> tuple[np.ndarray, ...]:
    """By pair and quantity: the departure, its weight, and both by day. Then the records compared."""
    day, fewest = month.day - month.day[0], month.site.thresholds.min_history_months
    departures, weights = np.zeros((2, len(compared.pairs), 2))
    by_day, shared = np.zeros((len(compared.pairs), 2, 2, day[-1] + 1)), np.zeros(month.power.shape, bool)
    for n, records, terms, ratios in compared:
        if past.months[n] >= fewest:
            for quantity, ratio in enumerate(ratios):
                own = departure(
                    past.histories[n, quantity].astype(float), terms, ratio, day[records], day[-1] + 1
                )
                departures[n, quantity], weights[n, quantity], by_day[n, quantity] = (
                    own.mean,
                    own.weight,
                    own.by_day,
                )
            shared[compared.pairs[n, :, None], records] = True
    return departures, weights, by_day, shared


def _daily(pairs: np.ndarray, found: Verdicts, by_day: np.ndarray) -> np.ndarray:
    """By turbine and quantity: each day's share of the month's weight, and that times the day's departure."""
    whole = by_day[:, :, :1].sum(axis=-1, keepdims=True)
    by_day = by_day / np.where(whole > 0, whole, np.inf)
    daily = np.zeros((len(found.change), *by_day.shape[1:]))
    for side in (0, 1):
        shares = found.shares[:, side]
        np.add.at(daily, pairs[:, side], np.stack([np.abs(shares), shares], axis=2)[..., None] * by_day)
    daily[:, :, 1] -= daily[:, :, 0] * found.expected[:, :, None]
    return daily


def _rows(
    month: FarmMonth, found: Verdicts, limit: np.ndarray, daily: np.ndarray, shared: np.ndarray
) -> Iterator[FarmRows]:
    day = month.day - month.day[0]
    for n in np.flatnonzero(np.isfinite(found.blend)):
        turbine, records = month.site.turbines[n], np.bincount(day, shared[n]).astype(int)
        row = {"turbine": turbine, **_changes(found.change[n]), "change_percent": percent(found.blend[n])}
        row |= {"detection_limit_percent": -percent(-limit[n]), "neighbours": found.neighbours[n]}
        yield "neighbour_comparison", row | {"records": records.sum()}
        days = np.flatnonzero((records >= _RECORDS_A_DAY) & (daily[n, :, 0] > 0).all(axis=0))
        rows = {"turbine": turbine, "day": (month.day[0] + days) * DAY_US, "records": records[days]}
        yield "neighbour_days", rows | _changes(daily[n, :, 1][:, days] / daily[n, :, 0][:, days])


def _changes(change: np.ndarray) -> dict[str, np.ndarray]:
    return {"power_change_percent": percent(change[POWER]), "curve_change_percent": percent(change[CURVE])}


def _alerts(month: FarmMonth, found: Verdicts, daily: np.ndarray, past: _Baseline) -> Iterator[FarmRows]:
    """Also brings the open alerts and the remembered days of `past` up to date."""
    judged = np.isfinite(found.blend)
    # Each day counts by its share of its month's certainty.
    blended = (daily * np.where(judged[:, None], 1 / found.variance, 0)[:, :, None, None]).sum(axis=1)
    days = np.concatenate([past.days, blended], axis=2)
    past.days[:] = np.where(found.lower[:, None, None], 0, days[:, :, -_EARLIER_DAYS:])
    past.since[judged & ~found.lower] = ""
    for n in np.flatnonzero(found.lower):
        if not past.since[n]:
            past.since[n], past.onset_day[n] = month.name, month.day[0] - _EARLIER_DAYS + onset(*days[n])[0]
        from_onset = daily[n, :, :, max(0, past.onset_day[n] - month.day[0]) :].sum(axis=-1)
        fault = Fall(
            turbine=int(n),
            since=str(past.since[n]),
            onset_day=int(past.onset_day[n]),
            reference=(str(past.first_month[n]), str(past.last_month[n])),
            from_onset=from_onset[:, 1] / np.where(from_onset[:, 0] > 0, from_onset[:, 0], np.nan),
        )
        yield "alerts", alert_row(fault, found, month)


def _omissions(month: FarmMonth, found: Verdicts) -> Iterator[FarmRows]:
    fewest = month.site.thresholds.min_history_months
    reason = (
        f"It takes a neighbour with which it shares {model.FEWEST_RECORDS} records at partial load, in this "
        f"month and in {fewest} earlier ones."
    )
    names = np.array(month.site.turbines)[month.present & np.isnan(found.blend)].tolist()
    yield "omissions", {"turbine": names, "analysis": "neighbour_comparison", "reason": reason}


NEIGHBOURS = FarmAnalysis(
    name="neighbours",
    version=1,
    needs=FarmNeeds(turbines=2, settings=("alerts",)),
    after=(DIRECTIONS, WAKES),
    tables=tables_named("neighbour_comparison", "neighbour_days", "alerts"),
    gives=("neighbour_comparison",),
    compare=compare,
)
