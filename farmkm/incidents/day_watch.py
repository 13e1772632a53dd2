"""Watching the index day by day: against the neighbours, or else a turbine's or the farm's own curves.

It leaves the evidence of `performance` incidents, and the last months' days for `turbine_days`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from farmkm.analysis.farm.declaration import (
    Compared,
    FarmAnalysis,
    FarmNeeds,
    FarmRows,
    Memory,
    noted,
    notes_in,
    of_month,
    recalled,
)
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.analysis.farm.power_index import OWN_CURVES, PAIRS, POWER_INDEX, LinkMonth
from farmkm.dynamics.operation.modes import NO_MODE
from farmkm.incidents.fall_evidence import FallBook, exposure
from farmkm.incidents.neighbour_tables import neighbour_rows
from farmkm.results.tables import tables_named
from farmkm.side_by_side.day_series import NOBODY, DaySeries
from farmkm.side_by_side.falls import Drop, FallWatch, Limits
from farmkm.side_by_side.pairs import CURVE
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import last_marked
from farmkm.side_by_side.window_noise import WindowNoise

KEPT_DAYS = 120
"""So many days with data can be revised. A fall that began before them can end, but not be withdrawn."""
_DAY_SCATTER = {PAIRS: (0.05, 0.025, 0.05), OWN_CURVES: (0.05, 0.05, 0.05)}
"""Until a farm has shown its own: about that of the real farms tried."""
_SHARE_OF_RATE, _SMALL_FARM = 0.2, 12
"""Each turbine of a farm up to this size gets this share of `false_alerts_per_month` for one window, which by
default makes the limit 2.9 standard errors. In a larger farm the share falls."""
_OWN_CURVE_MARGIN, _LEAST_OWN_CURVE_FALL = 1.25, 0.08
"""Seasons move a curve by up to this much with no fault, and a first year has not seen them all."""
_WHOLE_DAY_US = DAY_US * 5 // 6
"""The data's last day is judged once so much of it has come."""
_ALONE_DAYS = 14
"""A turbine that has had no neighbour on so many days is judged by its own curve."""
_INDEX_WEIGHT = 0.1
_NOISE = ("sums", "turbine_sums")


@dataclass(frozen=True, eq=False)
class _Watched:
    """One set of links. In that of the own curves, subject 0 is the farm and the turbines follow."""

    links: str
    watch: FallWatch
    judged: np.ndarray
    """Marks the subjects that have the history to be judged."""
    levels: np.ndarray
    """By quantity, link and day: what the index is measured from."""
    index_weights: np.ndarray
    """The days' weights. Unlike those of the watch, they outlast a restart."""

    def subject(self, turbine: int) -> int:
        return turbine + (self.links == OWN_CURVES)


def compare(month: FarmMonth, memory: Memory, index: Memory) -> Compared:
    """Judge each day of the month that has records, by the days before it."""
    logged = month.daily_sums(month.mode != NO_MODE).sum(axis=0) > 0
    earlier = memory.get("days", np.zeros(0, int))[-KEPT_DAYS:]
    days, first = np.concatenate([earlier, month.days[logged]]), len(earlier)

    def extended(name: str, shape: tuple[int, ...], new: np.ndarray | None = None) -> np.ndarray:
        kept = {name: memory[name][..., memory[name].shape[-1] - first :]} if name in memory else {}
        whole = recalled(kept, name, (*shape, len(days)), 0.0)
        whole[..., first:] = 0 if new is None else new[..., logged]
        return whole

    by_pairs, by_curves = (
        _recall(month, memory, index, links, days, logged) for links in (PAIRS, OWN_CURVES)
    )
    exposures = extended("exposures", (3, len(month.site)), exposure(month))
    book = FallBook(month, index, days, exposures, extended("settled_mwh", (len(month.site),)))
    _go_through(month, by_pairs, first, book, np.broadcast_to(by_pairs.judged[:, None], exposures.shape[1:]))
    _go_through(month, by_curves, first, book, by_curves.judged[:, None] & _alone(by_pairs))
    compared: dict[str, list[float]] = {}
    if len(by_pairs.watch.series.links):
        compared = yield from neighbour_rows(month, by_pairs.watch, first, by_pairs.judged, index["records"])
    yield from _omissions(month, compared, by_curves, first)
    left = {
        "month": np.array(month.name),
        "days": days,
        "exposures": exposures,
        "settled_mwh": book.settled_mwh,
        "underperformance_mwh": book.settled_mwh + book.open_mwh,
        "index": _index(month, by_pairs, by_curves),
        "fallen": by_pairs.watch.series.falls[:NOBODY] > 0,
        "evidence": noted([*map(vars, book.evidence)]),
        "compared": noted(compared),
    }
    return left | _remember(by_pairs) | _remember(by_curves)


def whole_days(month: FarmMonth) -> int:
    """Give the day after the last one that has come so far that it is judged."""
    return (month.end_us + DAY_US - _WHOLE_DAY_US) // DAY_US


def _go_through(month: FarmMonth, watched: _Watched, first: int, book: FallBook, judged: np.ndarray) -> None:
    """Judge the days from the index `first` on, in stretches between the days on which references restart."""
    watch, days = watched.watch, watched.watch.series.days
    if not len(watch.series.links):
        return
    restarts: dict[int, list[int]] = {}
    for day, turbine in month.site.restarts:
        if 0 < (place := int(np.searchsorted(days, day))) < len(days) and place >= first:
            restarts.setdefault(place, []).append(turbine)
    whole = int(np.searchsorted(days, whole_days(month)))
    for start, end in pairwise(sorted({first, *restarts, len(days)})):
        subjects = [*map(watched.subject, restarts.get(start, ()))]
        subjects += [0] * (watched.links == OWN_CURVES and 2 * len(subjects) >= len(month.site))
        for subject in subjects:
            book.enter(watched.links, watch, ((start, *ended) for ended in watch.restart(subject, start)))
        book.enter(watched.links, watch, watch.judge(start, min(end, whole) - 1, judged))
        if end > whole:
            watch.carry(whole, whole)
    book.enter(watched.links, watch, ((len(days) - 1, drop, "present") for drop in watch.drops))


def _recall(
    month: FarmMonth, memory: Memory, index: Memory, links: str, days: np.ndarray, logged: np.ndarray
) -> _Watched:
    thresholds, measured, subjects = month.site.thresholds, LinkMonth.of(index, links), len(month.site)
    ends = index["pairs"]
    if links == OWN_CURVES:
        measured, subjects = _with_the_farm(measured), subjects + 1
        ends = np.column_stack([np.arange(subjects), np.full(subjects, NOBODY)])
    first, dropped = len(days) - logged.sum(), max(len(memory.get("days", ())) - KEPT_DAYS, 0)

    def extended(name: str, shape: tuple[int, ...], blank: float = 0.0, more: int = 0) -> np.ndarray:
        kept = {name: memory[f"{links}.{name}"][..., dropped:]} if memory else {}
        return recalled(kept, name, (*shape, len(days) + more), blank)

    weights, values, levels = (extended(name, (2, len(ends))) for name in ("weights", "values", "levels"))
    index_weights = extended("index_weights", (2, len(ends)))
    index_weights[..., first:] = weights[..., first:] = measured.weights.swapaxes(0, 1)[..., logged]
    values[..., first:] = measured.values.swapaxes(0, 1)[..., logged]
    levels[..., first:] = measured.level.T[..., None]
    baselines, known = (extended(name, (2, len(ends)), more=1) for name in ("baselines", "baseline_weights"))
    precision, falls = (measured.precision * (measured.months > 0)).T, extended("falls", (subjects + 1,), 0)
    series = DaySeries(days, ends, weights, values, precision, baselines, known, falls)
    noise = WindowNoise.blank(_DAY_SCATTER[links], subjects)
    sums = {name: recalled(memory, f"{links}.{name}", getattr(noise, name).shape, 0.0) for name in _NOISE}
    noise = WindowNoise(noise.day_scatter, **sums, months=int(measured.months.max(initial=0)))
    chance = thresholds.false_alerts_per_month * _SHARE_OF_RATE * min(1, _SMALL_FARM / len(month.site))
    limits = Limits(-ndtri(min(chance, 0.01)), -np.log1p(-min(thresholds.power_curve_percent, 99) / 100))
    if links == OWN_CURVES:
        limits = Limits(_OWN_CURVE_MARGIN * limits.errors, max(limits.size, _LEAST_OWN_CURVE_FALL))
    drops = [Drop(**drop) for drop in notes_in(memory, f"{links}.drops")]
    watch = FallWatch(series, noise, limits, drops, int(memory.get(f"{links}.counted", 0)))
    seasoned = ends[measured.months.max(axis=1, initial=0) >= thresholds.min_history_months]
    return _Watched(links, watch, np.isin(np.arange(subjects), seasoned), levels, index_weights)


def _remember(watched: _Watched) -> Memory:
    watch, series = watched.watch, watched.watch.series
    watch.forget(max(len(series.days) - KEPT_DAYS, 0))
    kept = {name: getattr(series, name) for name in ("weights", "values", "baselines", "baseline_weights")}
    kept = {
        name: array.astype(np.float32)
        for name, array in (kept | {"levels": watched.levels, "index_weights": watched.index_weights}).items()
    }
    kept |= {"falls": series.falls, "counted": np.array(watch.counted)}
    noise = watch.learnt_noise()
    kept |= {name: getattr(noise, name) for name in _NOISE}
    kept["drops"] = noted([*map(vars, watch.drops)])
    return {f"{watched.links}.{name}": array for name, array in kept.items()}


def _with_the_farm(turbines: LinkMonth) -> LinkMonth:
    """Put the farm before the turbines. It is their upper median, so it falls only if most of them do."""
    having = turbines.weights > 0
    count, ordered = having.sum(axis=0), np.sort(np.where(having, turbines.values, np.inf), axis=0)
    values = np.take_along_axis(ordered, np.minimum(count // 2, len(ordered) - 1)[None], axis=0)[0]
    most = (count > 1) & (2 * count >= (having.sum(axis=-1) > 0).sum(axis=0)[:, None])
    farm = {
        "weights": np.where(most, turbines.weights.sum(axis=0) / np.maximum(count, 1), 0),
        "values": np.where(most, values, 0),
        "level": median(turbines.level),
        "precision": np.ones(2),
        "months": turbines.months.max(axis=0),
    }
    return replace(
        turbines, **{name: np.concatenate([x[None], getattr(turbines, name)]) for name, x in farm.items()}
    )


def _alone(by_pairs: _Watched) -> np.ndarray:
    """Mark the farm, and by day the turbines that no neighbour can judge."""
    series = by_pairs.watch.series
    measured = np.zeros(series.falls[:NOBODY].shape, bool)
    np.logical_or.at(measured, series.links, np.expand_dims(series.weights.any(axis=0), 1))
    places = np.arange(len(series.days))
    lately = places - last_marked(measured, -_ALONE_DAYS) < _ALONE_DAYS
    alone = ~(lately & by_pairs.judged[:, None]) & (series.falls[:NOBODY] == 0)
    return np.vstack([np.ones(len(places), bool), alone])


def _index(month: FarmMonth, by_pairs: _Watched, by_curves: _Watched) -> np.ndarray:
    """By quantity, then the farm and each turbine, and day: the log ratio to the first months."""
    series, curves = (replace(one.watch.series, weights=one.index_weights) for one in (by_pairs, by_curves))
    index = np.full((2, len(month.site) + 1, len(series.days)), np.nan)
    own = np.where(
        curves.weights[CURVE] >= _INDEX_WEIGHT, curves.values[CURVE] - by_curves.levels[CURVE], np.nan
    )
    index[CURVE] = np.vstack([median(own[1:]), own[1:]])
    if len(series.links):
        unfit = series.falls > 0
        for day, turbine in month.site.restarts:
            unfit[turbine, series.days >= day] = True
        against, weights = series.against_levels(by_pairs.levels, unfit, series.falls > 0)
        paired = np.isin(np.arange(len(month.site)), series.links[series.weights.any(axis=(0, 2))])
        index[:, 1:][:, paired] = np.where(weights >= _INDEX_WEIGHT, against, np.nan)[:, paired]
    return index


def _omissions(
    month: FarmMonth, compared: dict[str, list[float]], by_curves: _Watched, first: int
) -> Iterator[FarmRows]:
    fewest, series = month.site.thresholds.min_history_months, by_curves.watch.series
    for n in np.flatnonzero(month.present):
        if (turbine := month.site.turbines[n]) in compared:
            continue
        if month.present.sum() < 2:
            reason = "It takes 2 turbines with records in the month."
        else:
            reason = (
                "It takes a neighbour that has no open incident, and "
                "records at partial load that both share, "
                f"in this month and in {fewest} earlier ones."
            )
        yield "omissions", {"turbine": turbine, "analysis": "neighbour_comparison", "reason": reason}
        if not by_curves.judged[n + 1]:
            reason = f"Its power is judged once it has run freely at partial load in {fewest} earlier months."
        elif not series.weights[:, n + 1, first:].any():
            reason = "It has not run freely at partial load in this month, so its power cannot be judged."
        else:
            continue
        yield "omissions", {"turbine": turbine, "analysis": "performance", "reason": reason}


def compared_in(month: FarmMonth, memory: Memory) -> dict[str, list[float]]:
    """Give the month's change of power and its limit in percent, for each turbine that could be judged."""
    return dict(notes_in(of_month(memory, month), "compared"))


DAY_WATCH = FarmAnalysis(
    name="day_watch",
    version=2,
    needs=FarmNeeds(settings=("alerts", "changes")),
    after=(POWER_INDEX,),
    tables=tables_named("neighbour_comparison", "neighbour_days"),
    gives=("neighbour_comparison",),
    compare=compare,
    effort=40,
)
