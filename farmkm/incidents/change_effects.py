"""The table `change_effects`: what each of the catalog's `changes` did to the energy of its turbines.

It rests on power alone, since work on the blades may disturb the anemometer. Its interval comes from changes
of nothing, on the other turbines and at other dates.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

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
from farmkm.analysis.farm.month import DAY_US, FarmMonth, Site, SiteChange
from farmkm.analysis.farm.power_index import OWN_CURVES, PAIRS, POWER_INDEX, SHAPE_KEPT, LinkMonth, level_of
from farmkm.dynamics.operation.modes import PARTIAL_LOAD, RATED
from farmkm.incidents.day_watch import DAY_WATCH
from farmkm.results.tables import tables_named
from farmkm.scada.layout import POOLED
from farmkm.side_by_side.before_after import Referenced, Span
from farmkm.side_by_side.pairs import CURVE, LOADS, POWER, fitted_shape
from farmkm.side_by_side.robust import median

_YEAR = 365
_QUANTITIES = {PAIRS: POWER, OWN_CURVES: CURVE}
_REPAIRED_WITHIN_DAYS = 7
"""A fall of so many days, which lasts until as few before a change, is what that is set against."""
_FEWEST_TRIALS, _MOST_OTHERS = 4, 6
_TRIALS_ALIKE = 2
"""Trials overlap, so that about this many tell as much as one that stands alone."""


def compare(month: FarmMonth, memory: Memory, index: Memory, watch: Memory) -> Compared:
    """Keep the days within a year of a change. One whose year is over is measured for the last time."""
    site, first, rows = month.site, int(month.days[0]), notes_in(memory, "rows")
    finished = int(memory.get("finished", -1))
    for change in site.changes if "days" in memory else ():
        if finished < change.day <= first - _YEAR:
            rows += _effects(site, change, memory)
    left = {"rows": noted(rows), "finished": np.array(first - _YEAR)}
    running = [change.day for change in site.changes if first - _YEAR < change.day <= month.days[-1] + _YEAR]
    yield from ()
    if not running:
        return left
    kept = memory["days"] >= min(running) - _YEAR if "days" in memory else np.zeros(0, bool)
    days, count = np.concatenate([memory.get("days", month.days[:0])[kept], month.days]), kept.sum()
    for name, new in _days(month, index).items():
        earlier = {name: memory[name][..., kept]} if count else {}
        left[name] = recalled(earlier, name, (*new.shape[:-1], len(days)), np.float32(0))
        left[name][..., count:] = new
    left |= _monthly_levels(index, memory, days)
    revised = np.isin(watch["days"], days)
    left["fallen"][:, np.searchsorted(days, watch["days"][revised])] = watch["fallen"][:, revised]
    return left | {"days": days, "links": index["pairs"]}


def _monthly_levels(index: Memory, memory: Memory, days: np.ndarray) -> Memory:
    """Measure all months that are kept by one shape, which they have all taught alike.

    The daily watch uses the shape of the months before each day. Its errors differ between the two sides of a
    change, and would pass for an effect.
    """
    months, left = len(np.unique(_month_of(days))), {}
    for links, quantity in _QUANTITIES.items():
        measured, name = LinkMonth.of(index, links), f"{links}.blocks"
        earlier = {name: memory[name][:, memory[name].shape[1] + 1 - months :]} if months > 1 else {}
        left[name] = recalled(earlier, name, (len(measured.block), months, measured.block.shape[-1]), 0.0)
        left[name][:, -1] = measured.block[:, quantity]
        history = measured.histories[:, quantity]
        forgotten = recalled(memory, f"{links}.forgotten", history.shape, 0.0)
        shape = fitted_shape(history + forgotten)
        left[f"{links}.levels"] = np.nan_to_num(level_of(left[name], shape[:, None]))
        left[f"{links}.forgotten"] = (forgotten + (1 - SHAPE_KEPT) * history).astype(np.float32)
    return left


def _month_of(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[M]")


def _within_its_month(measured: LinkMonth, quantity: int) -> np.ndarray:
    """Give the days' weights, and their values less their month's mean."""
    weights, values = measured.weights[:, quantity], measured.values[:, quantity]
    means = (weights * values).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12)
    return np.stack([weights, values - means[:, None]])


def _days(month: FarmMonth, index: Memory) -> Memory:
    pairs, running = index["pairs"], month.free & np.isin(month.mode, (PARTIAL_LOAD, RATED))
    load = np.where(running, month.load, 0)
    strong = running & (median(np.where(month.free, month.load, np.nan)) >= LOADS[1])
    at_full_power, each_mwh = (
        month.mode == RATED,
        month.site.rated_power_kw[:, None] * month.hours_each / 1000,
    )
    return {
        **{links: _within_its_month(LinkMonth.of(index, links), one) for links, one in _QUANTITIES.items()},
        "strong_wind": month.daily_sums(load[pairs.T] * strong[pairs].all(axis=1)),
        "full_power": month.daily_sums(np.stack([load, running]) * at_full_power),
        "energies": month.daily_sums(np.stack([load * ~strong, load * strong])) * each_mwh,
        "fallen": np.zeros((len(load), len(month.days))),
    }


@dataclass(frozen=True, eq=False)
class _Trial:
    """One change, and the days that have been kept around it."""

    site: Site
    change: SiteChange
    kept: Memory

    def unchanged(self, turbine: int) -> Span:
        """Give the days around the change, up to a year each way, in which nothing else was done."""
        date, days = self.change.day, self.kept["days"][self.kept["energies"][:, turbine].any(axis=0)]
        others = [day for day, whose in self.site.restarts if whose == turbine and day != date]
        first = max(date - _YEAR, days.min(initial=date), *(day for day in others if day < date))
        return int(first), int(
            min(date + _YEAR, days.max(initial=date - 1) + 1, *(day for day in others if day > date))
        )

    def references(self, turbine: int) -> list[tuple[int, int, int]]:
        """List the pair, the turbine's side in it and the neighbour, for each unchanged neighbour."""
        links, sides = np.nonzero(self.kept["links"] == turbine)
        found = zip(
            links.tolist(), sides.tolist(), self.kept["links"][links, 1 - sides].tolist(), strict=True
        )
        changed = {whose for day, whose in self.site.restarts if day == self.change.day}
        return [reference for reference in found if reference[2] not in changed]

    def referenced(self, turbine: int) -> Referenced:
        """Set the turbine against its neighbours on their sound days, or else against its own curve."""
        kept, days = self.kept, self.kept["days"]
        if not (references := self.references(turbine)):
            weights, values = self._measured(OWN_CURVES, np.array([turbine]))
            return Referenced(
                days, weights, values, kept["full_power"][:, [turbine]], kept["energies"][:, turbine]
            )
        links, sides, neighbours = np.transpose(references)
        first, end = np.transpose([*map(self.unchanged, neighbours)])[..., None]
        sound = (kept["fallen"][neighbours] == 0) & (days >= first) & (days < end)
        weights, values = self._measured(PAIRS, links)
        strong_wind = kept["strong_wind"][[sides, 1 - sides], links] * sound
        return Referenced(
            days,
            weights * sound,
            values * (1 - 2 * sides)[:, None],
            strong_wind,
            kept["energies"][:, turbine],
        )

    def _measured(self, links: str, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights, departures = self.kept[links][:, chosen].astype(float)
        months = np.unique(_month_of(self.kept["days"]), return_inverse=True)[1]
        return weights, departures + self.kept[f"{links}.levels"][chosen][:, months]

    def spans(self, turbine: int) -> tuple[Span, Span]:
        """Give the days before and after. The day of the work is in neither."""
        (first, end), date = self.unchanged(turbine), self.change.day
        logged = self.kept["energies"][:, turbine].any(axis=0) & (self.kept["days"] < date)
        days, fallen = self.kept["days"][logged], self.kept["fallen"][turbine, logged] > 0
        if fallen[days >= date - _REPAIRED_WITHIN_DAYS].any():
            last = np.flatnonzero(fallen)[-1]
            length = int(np.logical_and.accumulate(fallen[last::-1]).sum())
            first = max(first, int(days[last + 1 - length])) if length >= _REPAIRED_WITHIN_DAYS else first
        return (first, date), (date + 1, end)

    def widening(self, turbine: int, before: Span, after: Span) -> float:
        """Give the factor from a gain's own error to half its 95% interval, as changes of nothing show it."""
        lengths, (first, end) = (before[1] - before[0], after[1] - after[0]), self.unchanged(turbine)
        others = [other for *_, other in self.references(turbine)[:_MOST_OTHERS] if self.references(other)]
        spans = [(turbine, (first, self.change.day)), (turbine, (after[0], end))]
        spans += [(other, self.unchanged(other)) for other in others]
        errors = [
            error for whose, span in spans for error in self._sound(whose).errors_of_nothing(span, *lengths)
        ]
        if len(errors) < _FEWEST_TRIALS:
            return np.nan
        return float(stdtrit(len(errors) / _TRIALS_ALIKE, 0.975) * np.sqrt(max(np.square(errors).mean(), 1)))

    def _sound(self, turbine: int) -> Referenced:
        """A fall is no change of nothing, so a trial leaves its days out."""
        referenced = self.referenced(turbine)
        referenced.weights[:] *= self.kept["fallen"][turbine] == 0
        return referenced


def _effects(site: Site, change: SiteChange, kept: Memory) -> Iterator[dict[str, object]]:
    trial, logged = _Trial(site, change, kept), len(kept["fallen"]) if "days" in kept else 0
    for turbine in change.turbines:
        row: dict[str, object] = {
            "turbine": site.turbines[turbine],
            "name": change.name,
            "date": change.day * DAY_US,
        }
        if turbine < logged:
            (before, after), referenced = trial.spans(turbine), trial.referenced(turbine)
            gain, error = referenced.gain(before, after)
            if np.isfinite(gain):
                margin, made = error * trial.widening(turbine, before, after), referenced.energies.sum(axis=0)
                # What a year makes as it was before, from all days that are kept.
                yearly_mwh = (
                    _YEAR * (made / np.where(referenced.days > change.day, 1 + gain, 1))[made > 0].mean()
                )
                row |= {"energy_change_percent": 100 * gain, "annual_energy_mwh": gain * yearly_mwh}
                row |= {"change_low": 100 * (gain - margin), "change_high": 100 * (gain + margin)}
                row |= {"days_before": before[1] - before[0], "days_after": after[1] - after[0]}
                row["neighbours"] = len(trial.references(turbine))
        yield row


def conclude(site: Site, memory: Memory, *_: Memory) -> Iterator[FarmRows]:
    """Write a row for each change and turbine, and say why one has no effect or no interval yet."""
    rows, finished = notes_in(memory, "rows"), int(memory.get("finished", -1))
    measured = {(row["turbine"], row["name"], row["date"]) for row in rows}
    for change in site.changes:
        effects = _effects(site, change, memory if change.day > finished else {})
        rows += [row for row in effects if (row["turbine"], row["name"], row["date"]) not in measured]
    for row in rows:
        yield "change_effects", row
        if not np.isfinite(row.get("change_low", np.nan)):
            lacking = "an interval" if "energy_change_percent" in row else "an effect"
            reason = f"'{row['name']}' has too few days at partial load before or after it for {lacking}."
            yield (
                "omissions",
                {"turbine": row["turbine"], "period": POOLED, "analysis": "change_effects", "reason": reason},
            )


CHANGE_EFFECTS = FarmAnalysis(
    name="change_effects",
    version=2,
    needs=FarmNeeds(settings=("alerts", "coming_changes")),
    after=(POWER_INDEX, DAY_WATCH),
    tables=tables_named("change_effects"),
    gives=(),
    compare=compare,
    conclude=conclude,
)
