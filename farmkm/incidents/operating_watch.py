"""Watching the operating curves day by day, each against the turbine's past and its peers.

It writes `operating_days`, and leaves the curves that have `moved` and the last months' daily `shifts`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from farmkm.analysis.farm.declaration import (
    Compared,
    FarmAnalysis,
    FarmNeeds,
    FarmRows,
    Memory,
    noted,
    notes_in,
    recalled,
)
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.analysis.farm.operating_points import CURVES, FULL_POWER, operating_points, scales_of
from farmkm.dynamics.operation.modes import CURTAILED
from farmkm.incidents.day_watch import DAY_WATCH, whole_days
from farmkm.incidents.sentences import percent
from farmkm.results.tables import tables_named
from farmkm.scada.layout import POOLED
from farmkm.side_by_side import usual_points
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.shifts import Shift, followed_shifts

FARM = -1
"""The last row of the arrays by turbine: what the turbines share."""
_KEPT, _OWN_HISTORY_HOURS, _FEWEST_PEERS = 0.9, 20, 3
_PEERS_MARGIN = 2.5
"""The least shift is so many times larger for a turbine that has no past of its own."""
_LASTING_WEATHER = 1.4
"""Where no peers take the weather out, several days tell less, and their error counts so many times."""
_PRIOR_DAYS = 10

Cells = dict[tuple[int, int], tuple[np.ndarray, ...]]
"""By curve and turbine: the records that lie on the curve, with their columns and rows."""


@dataclass
class MovedCurve(Shift):
    """A shift of one `curve` of the site's `turbine`, or of the `FARM`."""

    curve: int = 0
    turbine: int = 0
    from_peers: bool = False
    """Whether it is set against the peers' curve, for want of a past of its own."""


def compare(month: FarmMonth, memory: Memory, watch: Memory) -> Compared:
    """Measure the month's days by what earlier months made usual, judge them, and learn the sound ones."""
    count, days, scales = len(month.site), watch["days"], scales_of(month, memory)
    points, day = operating_points(month, scales), month.day - month.days[0]
    counts = recalled(
        memory, "counts", (len(CURVES), count, usual_points.COLUMNS, usual_points.ROWS), np.float32(0)
    )
    cells: Cells = {
        (curve, n): usual_points.cells_of(*points[curve, :, n])
        for curve, n in zip(*np.nonzero(np.isfinite(points).all(axis=1).any(axis=2)), strict=True)
    }
    shifts, from_peers = _measured(month, counts, cells)
    shifts, alone, weather = _less_the_shared(month, shifts)
    yield from _rows(month, shifts, points)

    first, kept = int(np.searchsorted(days, month.days[0])), {}
    hours = np.zeros(shifts.shape, np.int64)
    for (curve, n), (records, *_) in cells.items():
        np.bitwise_or.at(hours[curve, n], day[records], 1 << (month.time_us[records] % DAY_US * 24 // DAY_US))
    hours[:, FARM] = np.bitwise_or.reduce(hours, axis=1)
    for name, new, blank in (("shifts", shifts, np.nan), ("hours", hours, 0)):
        earlier = {name: memory[name][:, :FARM, memory[name].shape[-1] - first :]} if memory else {}
        kept[name] = recalled(earlier, name, (len(CURVES), count + 1, len(days)), blank)
        kept[name][:, FARM, :first] = (
            memory[name][:, FARM, memory[name].shape[-1] - first :] if memory else blank
        )
        kept[name][..., first:] = new[..., days[first:] - month.days[0]]
    scatter = recalled(memory, "scatter", (len(CURVES), 2, 2), 0.0)
    moved = [*_judged(month, memory, kept, days, scatter, np.stack([alone, from_peers]))]

    off = np.zeros(shifts.shape, bool)
    for one in (one for one in moved if one.verdict != "unfounded"):
        off[:, one.turbine] |= (month.days >= one.onset) & (month.days < (one.end or np.inf))
    off[:, :FARM, days[first:] - month.days[0]] |= watch["fallen"][:, first:]
    for at, n in month.site.restarts:  # Its old days teach nothing, and its next month starts from the new.
        off[:, n] |= (month.days < at) & (at <= month.days[-1])
        counts[:, n] *= not month.days[0] <= at <= month.days[-1]
    _learn(month, counts, cells, off, weather)
    for curve, shared in np.ndindex(scatter.shape[:2]):
        alike = (alone[curve] == shared) & ~from_peers[curve]
        sizes = np.abs(shifts[curve][alike[:, None] & ~off[curve]])
        if known := np.isfinite(sizes).sum():
            scatter[curve, shared] = _KEPT * scatter[curve, shared] + known * np.array(
                [1, np.nanquantile(sizes, 0.8) / 1.28]
            )
    left = {
        "counts": counts,
        "scatter": scatter,
        "moved": noted([*map(vars, moved)]),
        "month": np.array(month.name),
    }
    return scales | kept | left | {"next_day": np.array(month.days[-1] + 1), "days": days}


def _learn(month: FarmMonth, counts: np.ndarray, cells: Cells, off: np.ndarray, weather: np.ndarray) -> None:
    """Add the points of the days that are not `off` to the usual `counts`.

    A turbine that starts anew would take its first days' `weather` for usual, and then stand out from its
    peers. So its points are moved to where its peers' usual curves lie.
    """
    counts *= _KEPT
    day, types, anew = month.day - month.days[0], np.array(month.site.types), counts.sum(axis=(2, 3)) == 0
    taken_in = np.full(anew.shape, np.nan)
    for curve, n in sorted(cells, key=anew.__getitem__):
        records, columns, rows = cells[curve, n]
        sound = ~(off[curve, n] | off[curve, FARM])[day[records]] & (month.mode[n, records] != CURTAILED)
        shared = np.nan_to_num(weather[curve, n, day[records]] / CURVES[curve].row)
        if anew[curve, n] and np.isfinite(by_peers := median(taken_in[curve, types == types[n]])):
            rows = (rows - np.rint(shared - by_peers).astype(int)).clip(0, usual_points.ROWS - 1)
        counts[curve, n] += usual_points.counts_of(columns[sound], rows[sound])
        if not anew[curve, n]:
            taken_in[curve, n] = shared[sound].sum() / counts[curve, n].sum()


def _measured(month: FarmMonth, counts: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Give the shifts by curve, turbine and day, and mark the curves that were measured by the peers'."""
    shifts = np.full((len(CURVES), len(month.site) + 1, len(month.days)), np.nan)
    from_peers, types = np.zeros(shifts.shape[:2], bool), np.array(month.site.types)
    seasoned = counts.sum(axis=(2, 3)) * month.hours_each >= _OWN_HISTORY_HOURS * np.array(
        [[c.fewest_hours / 3] for c in CURVES]
    )
    restarted = {n for at, n in month.site.restarts if at <= month.days[-1]}
    for (curve, n), (records, columns, rows) in cells.items():
        usual = counts[curve, n]
        if not seasoned[curve, n]:
            peers = [
                peer
                for peer in np.flatnonzero(types == types[n]).tolist()
                if peer != n and (curve, peer) in cells
            ]
            if len(peers) < _FEWEST_PEERS or n in restarted:
                continue
            earlier = [counts[curve, peer] for peer in peers if seasoned[curve, peer]]
            usual = sum(
                earlier
                if len(earlier) >= _FEWEST_PEERS
                else (usual_points.counts_of(*cells[curve, peer][1:]) for peer in peers[:12])
            )
            from_peers[curve, n] = True
        day, fewest = month.day[records] - month.days[0], month.records_in(CURVES[curve].fewest_hours)
        shifts[curve, n] = CURVES[curve].row * usual_points.daily_shifts(
            usual, columns, rows, day, len(month.days), fewest
        )
    return shifts, from_peers


def _less_the_shared(month: FarmMonth, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Take each day's median of a type off its turbines. Give too the lone ones' marks, and the medians."""
    types, alone = np.array([*month.site.types, ""]), np.ones(shifts.shape[:2], bool)
    shared = np.full(shifts.shape, np.nan)
    for members in (types == kind for kind in set(month.site.types)):
        having = np.isfinite(shifts[:, members])
        many = (having.sum(axis=2) > 0).sum(axis=1) >= _FEWEST_PEERS
        usual = np.where(having.sum(axis=1) >= _FEWEST_PEERS, median(shifts[:, members], axis=1), np.nan)
        shared[:, members], alone[:, members] = usual[:, None], ~many[:, None]
    shifts = shifts - np.where(alone[..., None], 0, shared)
    shifts[:, FARM] = median(shared, axis=1)
    return shifts, alone, shared


def _judged(
    month: FarmMonth, memory: Memory, kept: Memory, days: np.ndarray, scatter: np.ndarray, margins: np.ndarray
) -> Iterator[MovedCurve]:
    moved = (MovedCurve(**one) for one in notes_in(memory, "moved"))
    last = {(one.curve, one.turbine): one for one in moved}
    first, end = int(memory.get("next_day", 0)), whole_days(month)
    for curve, row in zip(*np.nonzero(np.isfinite(kept["shifts"]).any(axis=2)), strict=True):
        turbine, (alone, from_peers) = FARM if row == len(month.site) else int(row), margins[:, curve, row]
        least = CURVES[curve].least * (_PEERS_MARGIN if from_peers else 1)
        least = max(least, CURVES[curve].least_shared * alone)
        weight, total = scatter[curve, int(alone)]
        error = (total * (_LASTING_WEATHER if alone else 1) + _PRIOR_DAYS * least / 2) / (
            weight + _PRIOR_DAYS
        )
        restarts = [at for at, n in month.site.restarts if n == turbine]
        if turbine == FARM:
            restarts = [
                at
                for at, _ in month.site.restarts
                if 2 * sum(day == at for day, _ in month.site.restarts) >= len(month.site)
            ]
        known = np.isfinite(kept["shifts"][curve, row]) & (days < end)
        known &= ~np.any([(days >= at) & (at >= first) for at in restarts], axis=0)
        series = days[known], kept["shifts"][curve, row, known], kept["hours"][curve, row, known]
        earlier = last.pop((curve, turbine), None)
        for shift in followed_shifts(*series, first, earlier, least, error, curve == FULL_POWER, bool(alone)):
            stop = min((at for at in restarts if first <= at <= month.days[-1]), default=None)
            if shift.verdict == "present" and stop is not None:
                shift.verdict, shift.end, shift.day = "over", stop, max(stop, shift.day)
            facts = {"curve": int(curve), "turbine": turbine, "from_peers": bool(from_peers)}
            yield MovedCurve(**facts | vars(shift))
    yield from (one for one in last.values() if one.verdict == "present")


def _rows(month: FarmMonth, shifts: np.ndarray, points: np.ndarray) -> Iterator[FarmRows]:
    strong = np.where(np.isfinite(points[FULL_POWER, 0]), month.power, np.nan)
    full_kw = median(month.by_day(strong), axis=2)
    full_kw[month.daily_sums(np.isfinite(strong)) < month.records_in(CURVES[FULL_POWER].fewest_hours)] = (
        np.nan
    )
    full_kw = np.vstack([full_kw, median(full_kw)])
    for n, turbine in enumerate(
        [*month.site.turbines, POOLED][: len(full_kw) - (len(month.site) < _FEWEST_PEERS)]
    ):
        at_speed, at_power, at_wind, _ = shifts[:, n]
        columns = {"power_at_speed_percent": percent(at_speed / 100), "full_power_kw": full_kw[n]}
        columns |= {"pitch_at_power_deg": at_power, "pitch_at_wind_deg": at_wind}
        if (shown := np.isfinite([*columns.values()]).any(axis=0)).any():
            rows = {name: values[shown] for name, values in columns.items()}
            yield "operating_days", {"turbine": turbine, "day": month.days[shown] * DAY_US, **rows}
        if turbine != POOLED and month.present[n] and (month.speed is None or np.isnan(month.speed[n]).all()):
            reason = "The data has no rotor or generator speed, so it seldom shows which part is at fault."
            yield "omissions", {"turbine": turbine, "analysis": "power_at_speed", "reason": reason}


OPERATING_WATCH = FarmAnalysis(
    name="operating_watch",
    version=3,
    needs=FarmNeeds(settings=("alerts", "changes")),
    after=(DAY_WATCH,),
    tables=tables_named("operating_days"),
    gives=("operating_days",),
    compare=compare,
    effort=70,
)
