"""Where each turbine's energy went: produced, or lost to stops, curtailment and missing data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from farmkm.analysis.farm.corrected_modes import CORRECTED_MODES
from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmNeeds, FarmRows, Memory, recalled
from farmkm.analysis.farm.directions import DIRECTIONS, farm_direction
from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.analysis.farm.wakes import WAKES, pairs_of
from farmkm.dynamics.operation.curtailment import near
from farmkm.dynamics.operation.modes import CURTAILED, NO_MODE, PARTIAL_LOAD, STOPPED
from farmkm.results.schema import Columns
from farmkm.results.tables import tables_named
from farmkm.scada.layout import POOLED
from farmkm.scada.selection import BY_EVENT
from farmkm.side_by_side import potential, wakes
from farmkm.side_by_side.robust import median

# What is summed for a turbine, in MWh and in hours.
(
    _PRODUCED,
    _STOPPED,
    _CURTAILED,
    _NO_DATA,
    _OTHER,
    _BY_NEIGHBOURS,
    _HOURS,
    _STOPPED_H,
    _NO_DATA_H,
    _UNKNOWN_H,
) = range(10)
_FIELDS = 10
ENERGIES = ("produced_mwh", "stopped_mwh", "curtailed_mwh", "no_data_mwh")
_SECTOR_RECORDS = 10
_NO_PAIRS = np.zeros((0, 3, wakes.SECTORS + 1), np.float32)
_CUT_SHORT = 0.8
"""A record beside a stop that has less than this share of the potential power holds a part of that stop."""
_KEPT = 0.85
"""Of its weight, an earlier month's curve keeps this share each month."""


def compare(
    month: FarmMonth, memory: Memory, directions: Memory, neighbourhood: Memory, *_: Memory
) -> Compared:
    """The month's losses. It remembers each turbine's curve and its totals.

    For the analyses after it, it leaves each day's `energies` and each record's `stopped_lost_mwh`.
    """
    site, count = month.site, len(month.site)
    load = np.where(month.free, month.load, np.nan)
    earlier_curves = recalled(memory, "curves", (count, 3, potential.WIND_BINS), 0.0)
    month_curves = potential.curve_sums(load, month.wind_speed)
    curves = potential.earlier_first(earlier_curves, month_curves)
    by_neighbours, ratio_sums = np.full(load.shape, np.nan), neighbourhood.get("sums", _NO_PAIRS)
    if len(pairs := pairs_of(neighbourhood)):
        sector = wakes.sectors_of(farm_direction(month, directions))
        earlier_sums = recalled(memory, "ratio_sums", ratio_sums.shape, np.float32(0))
        sums = potential.earlier_first(earlier_sums, ratio_sums - earlier_sums, _SECTOR_RECORDS)
        by_neighbours = potential.from_neighbours(pairs, load, wakes.log_ratios(sums), sector)

    started, totals = (
        recalled(memory, "started", (count,), False),
        recalled(memory, "totals", (count, _FIELDS), 0.0),
    )
    by_reason = dict(zip(_keys(memory), memory.get("reason_totals", ()), strict=True))
    farm_wind, by_day = median(month.wind_speed), np.zeros((count, _FIELDS, len(month.days)))
    stopped_lost_mwh = np.zeros(load.shape, np.float32)
    # A turbine whose files could not be read has lost nothing that is known.
    readable = [month.status.get(name, "ok") == "ok" for name in site.turbines]
    for n in np.flatnonzero(month.present | (started & readable)).tolist():
        counted = month.time_us < month.end_us
        counted &= (month.time_us < site.retired_us.get(site.turbines[n], np.inf)) | (
            month.mode[n] != NO_MODE
        )
        counted[: 0 if started[n] else (month.mode[n] != NO_MODE).argmax()] = False
        by_record = _by_record(month, n, by_neighbours[n], _on_own_curve(month, n, curves, farm_wind))
        by_record *= month.hours_each * counted
        by_day[n], stopped_lost_mwh[n] = month.daily_sums(by_record), by_record[_STOPPED]
        for reason, sums in _by_reason(month, n, by_record):
            yield "event_losses", {"turbine": site.turbines[n], **_event_row(reason, sums)}
            by_reason[n, reason] = by_reason.get((n, reason), 0) + sums
    # Estimates scatter either way, so only a day's total is kept from being negative.
    by_day[:, [_STOPPED, _CURTAILED]] = np.maximum(by_day[:, [_STOPPED, _CURTAILED]], 0)
    found = by_day.sum(axis=2)
    yield from _rows(site, found)
    turbines, reasons = zip(*by_reason, strict=True) if by_reason else ((), ())
    return {
        "curves": _KEPT * earlier_curves + month_curves,
        "ratio_sums": ratio_sums,
        "energies": np.stack(list(_energies(by_day.swapaxes(0, 1)).values()), axis=1),
        "counted_days": by_day[:, _HOURS] + by_day[:, _NO_DATA_H] > 0,
        "stopped_lost_mwh": stopped_lost_mwh,
        "started": started | month.present,
        "totals": totals + found,
        "month": np.array(month.name),
        "stopped_mwh": np.where(month.present, found[:, _STOPPED], np.nan),
        "reason_turbines": np.array(turbines, int),
        "reasons": np.array(reasons, str),
        "reason_totals": np.reshape([*by_reason.values()], (-1, _FIELDS)),
    }


def stopped_mwh(month: FarmMonth, memory: Memory) -> np.ndarray:
    """What stops cost each turbine in the month, from the memory of `LOSSES`. NaN where unknown."""
    return memory["stopped_mwh"] if memory.get("month") == month.name else np.full(len(month.site), np.nan)


def _keys(memory: Memory) -> list[tuple[int, str]]:
    return (
        list(zip(memory["reason_turbines"].tolist(), memory["reasons"].tolist(), strict=True))
        if memory
        else []
    )


def _on_own_curve(month: FarmMonth, n: int, curves: np.ndarray, farm_wind: np.ndarray) -> np.ndarray:
    """At its own wind or else the farm's. Its type's curve fills the winds that its own lacks."""
    alike = curves[np.array(month.site.types) == month.site.types[n]].sum(axis=0)
    wind = np.where(np.isnan(month.wind_speed[n]), farm_wind, month.wind_speed[n])
    return potential.on_curve(np.where(curves[n, 0] >= potential.FEWEST_RECORDS, curves[n], alike), wind)


def _by_record(month: FarmMonth, n: int, by_neighbours: np.ndarray, by_curve: np.ndarray) -> np.ndarray:
    """By field and record, as rates for an hour."""
    mode, load = month.mode[n], np.where(np.isnan(month.load[n]), 0, month.load[n])
    could = np.maximum(np.where(np.isnan(by_neighbours), by_curve, by_neighbours), 0)
    short, missing = np.nan_to_num(could - np.maximum(load, 0)), mode == NO_MODE
    stopped = (mode == STOPPED) | (
        near(mode == STOPPED, 1) & (mode == PARTIAL_LOAD) & (load < _CUT_SHORT * could)
    )
    lost = stopped | (mode == CURTAILED) | missing
    fields = np.empty((_FIELDS, len(mode)))
    fields[_PRODUCED] = load
    fields[_STOPPED:_HOURS] = stopped, mode == CURTAILED, missing, ~lost, lost & np.isfinite(by_neighbours)
    fields[_STOPPED:_HOURS] *= short
    fields[:_HOURS] *= month.site.rated_power_kw[n] / 1000
    fields[_HOURS:] = ~missing, mode == STOPPED, missing, missing & np.isnan(could)
    return fields


def _by_reason(month: FarmMonth, n: int, by_record: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """A record that is missing has the reason of the event that overlaps it."""
    places, reasons = month.excluded[n].copy(), list(month.reasons)
    for start_us, end_us, reason in month.events.get(month.site.turbines[n], ()):
        overlapped = (month.time_us > start_us - month.step_s * 1e6) & (month.time_us < end_us)
        if (gap := overlapped & (month.mode[n] == NO_MODE)).any():
            reasons += [reason or BY_EVENT] * ((reason or BY_EVENT) not in reasons)
            places[gap] = reasons.index(reason or BY_EVENT)
    for place in np.unique(places[places > 0]):
        yield reasons[place], by_record[:, places == place].sum(axis=1)


def _energies(sums: np.ndarray) -> dict[str, Any]:
    """Name the `ENERGIES` among sums whose first axis is the fields. What is not known is NaN."""
    unknown = (sums[_UNKNOWN_H] > 0) & (sums[_UNKNOWN_H] > (1 - 1e-5) * sums[_NO_DATA_H])
    energies = (
        np.where(sums[_HOURS] > 0, sums[_PRODUCED], np.nan),
        np.maximum(sums[_STOPPED], 0),
        np.maximum(sums[_CURTAILED], 0),
        np.where(unknown, np.nan, sums[_NO_DATA]),
    )
    return {name: mwh[()] for name, mwh in zip(ENERGIES, energies, strict=True)}


def _event_row(reason: str, sums: np.ndarray) -> Columns:
    hours = sums[_HOURS] + sums[_NO_DATA_H]
    return {"reason": reason, **_energies(sums), "other_mwh": max(sums[_OTHER], 0), "hours": hours}


def _rows(site: Site, sums: np.ndarray) -> Iterator[FarmRows]:
    types = np.array(site.types)
    pools = [(POOLED, kind, sums[types == kind].sum(axis=0)) for kind in sorted(set(site.types))]
    for turbine, kind, own in (*zip(site.turbines, site.types, sums, strict=True), *pools):
        if own[_HOURS] or own[_NO_DATA_H]:
            row: dict[str, object] = {"turbine": turbine, "turbine_type": kind, **_energies(own)}
            row |= {"hours": own[_HOURS], "stopped_hours": own[_STOPPED_H], "no_data_hours": own[_NO_DATA_H]}
            row["time_availability"] = _share(own[_HOURS] - own[_STOPPED_H], own[_HOURS])
            row["energy_availability"] = _share(own[_PRODUCED], own[_PRODUCED] + max(own[_STOPPED], 0))
            row["from_neighbours"] = _share(own[_BY_NEIGHBOURS], own[_STOPPED : _NO_DATA + 1].sum())
            yield "energy_losses", row


def _share(part: float, whole: float) -> float:
    return min(max(float(part / whole), 0.0), 1.0) if whole > 0 else np.nan


def conclude(site: Site, memory: Memory, *_: Memory) -> Iterator[FarmRows]:
    """The totals over all months."""
    yield from _rows(site, recalled(memory, "totals", (len(site), _FIELDS), 0.0))
    for (n, reason), sums in sorted(
        zip(_keys(memory), memory.get("reason_totals", ()), strict=True), key=lambda e: e[0]
    ):
        yield "event_losses", {"turbine": site.turbines[n], **_event_row(reason, sums)}


LOSSES = FarmAnalysis(
    name="losses",
    version=2,
    needs=FarmNeeds(settings=("events", "retirements")),
    after=(DIRECTIONS, WAKES, CORRECTED_MODES),
    tables=tables_named("energy_losses", "event_losses"),
    gives=("energy_losses",),
    compare=compare,
    conclude=conclude,
    effort=25,
)
