"""`stop`: a long or dear stop, one that the whole farm shares, a run of trips, or many short stops."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from farmkm.analysis.farm.declaration import FarmNeeds, Memory, noted, notes_in, of_month
from farmkm.analysis.farm.losses import LOSSES
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.analysis.farm.stop_log import STOP_LOG, Standstill, runs_until, stops_in
from farmkm.dynamics.operation.modes import NO_MODE, STOPPED
from farmkm.incidents.by_month import BY_MONTH, as_evidence, as_told_by_its_row, monthly
from farmkm.incidents.charts import energy_days
from farmkm.incidents.evidence import Evidence, Incident
from farmkm.incidents.kind import Description, Detected, IncidentKind
from farmkm.incidents.sentences import date_of, minute_of
from farmkm.incidents.stopped_share import STOPPED_SHARE, STOPS
from farmkm.incidents.trips import TRIPS, trip_evidence
from farmkm.scada.clock import SECOND_US
from farmkm.scada.layout import POOLED
from farmkm.scada.selection import BY_STATUS
from farmkm.wording import counted, duration

__all__ = ["STOP", "TRIPS"]

_TOGETHER_US = 2 * 3600 * SECOND_US
"""Turbines share a stop if they stop this soon before the last one, or start this soon after the first."""
_STILL_RUNNING = 0.2
"""The farm stands while no more than this share of its turbines produce."""


@dataclass
class _Account:
    """What one stop has cost a turbine or the farm so far."""

    turbine: str
    start_us: int
    lost_mwh: float = 0.0
    rated_hours: float = 0.0
    """The loss in hours of rated power. For the farm, that of the turbine that loses most at each moment."""
    hours: float = 0.0
    raised: bool = False
    last_us: int = 0
    members: list[int] = field(default_factory=list)
    """For the farm's: the turbines that share it."""


def detect(month: FarmMonth, memory: Memory, losses: Memory, log: Memory, shares: Memory) -> Detected:
    """Give the farm's stops their records first, and then each turbine's the rest."""
    accounts = {account["turbine"]: _Account(**account) for account in notes_in(memory, "accounts")}
    left: Memory = {"trips": memory.get("trips", noted([]))}
    booked_mwh = np.zeros(len(month.site))
    if of_month(log, month):
        stops, lost_mwh = stops_in(log), losses["stopped_lost_mwh"].astype(float)
        stopped, small = month.mode == STOPPED, []
        shared = yield from _farm_stops(month, stops, lost_mwh, accounts)
        for stop in stops:
            turbine, own = month.site.turbines[stop.turbine], ~shared[stop.turbine]
            account = accounts.pop(turbine, None) or _Account(turbine, stop.start_us)
            if account.raised or not stop.over or _may_matter(month, stop):
                by_record = lost_mwh[[stop.turbine]] * own, stopped[stop.turbine] * own
                yield from _follow(month, account, [stop], slice(stop.first, stop.after), *by_record)
            if not stop.over:
                accounts[turbine] = account
            if account.raised:
                booked_mwh[stop.turbine] += lost_mwh[stop.turbine, stop.first : stop.after].sum()
            if own[min(stop.first + 1, len(own) - 1)]:
                small.append((stop, 0.0 if account.raised else stop.lost_mwh))
        left["trips"], tripped_mwh = yield from trip_evidence(month, memory, small)
        booked_mwh += tripped_mwh + (lost_mwh * shared).sum(axis=1)
    last_day = (month.end_us - 1) // DAY_US if month.present.any() else int(month.days[-1])
    findings = [*_many_short_stops(month, notes_in(shares, "rows"), booked_mwh, last_day)]
    judged = np.array(month.site.turbines)[shares["seen"]].tolist()
    left |= yield from monthly(month, memory, findings, judged, last_day, lambda _: False)
    return left | {"accounts": noted([*map(vars, accounts.values())])}


def _may_matter(month: FarmMonth, stop: Standstill) -> bool:
    thresholds, rated_mw = month.site.thresholds, month.site.rated_power_kw[stop.turbine] / 1000
    return (
        stop.lost_mwh >= thresholds.stop_cost_hours * rated_mw
        or stop.hours >= thresholds.stop_lasts_hours - 1e-6
    )


def _farm_stops(
    month: FarmMonth, stops: list[Standstill], lost_mwh: np.ndarray, accounts: dict[str, _Account]
) -> Generator[Evidence, None, np.ndarray]:
    """Follow the stops that the farm shares, and mark their records. An older stop stays its turbine's."""
    stopped, logged = month.mode == STOPPED, (month.mode != NO_MODE).sum(axis=0)
    running = month.producing.sum(axis=0) > _STILL_RUNNING * logged
    still, shared = (
        (stopped.sum(axis=0) >= np.maximum(2, logged / 2)) & ~running,
        np.zeros(stopped.shape, bool),
    )
    for first, end in runs_until(still, running, POOLED in accounts):
        account = accounts.pop(POOLED, None) or _Account(POOLED, int(month.time_us[first]))
        members = [
            stop
            for stop in stops
            if stop.first < max(end, 1)
            and stop.after > first
            and stop.start_us >= account.start_us - _TOGETHER_US
        ]
        account.members = sorted({*account.members, *(stop.turbine for stop in members)})
        if len(account.members) < max(2, logged[first] / 2) and not account.raised:
            continue
        marks, restarted = np.zeros(stopped.shape, bool), end + round(_TOGETHER_US / SECOND_US / month.step_s)
        for stop in members:
            marks[stop.turbine, stop.first : min(stop.after, restarted)] = True
        marks &= ~shared
        shared |= marks
        span = slice(min((stop.first for stop in members), default=first), restarted)
        by_record = (
            (lost_mwh * marks)[account.members],
            still & (np.arange(len(still)) < end) & marks.any(axis=0),
        )
        yield from _follow(month, account, members, span, *by_record, over=end < len(still))
        if end == len(still):
            accounts[POOLED] = account
    return shared


def _follow(
    month: FarmMonth,
    account: _Account,
    stops: list[Standstill],
    span: slice,
    lost_mwh: np.ndarray,
    stopped: np.ndarray,
    over: bool | None = None,
) -> Iterator[Evidence]:
    """Add the `span` of records to the account. Yield its raising, and how it stands at the end of the span.

    `lost_mwh` has a row for each of the account's turbines.
    """
    thresholds, day, over = month.site.thresholds, month.day[span], stops[0].over if over is None else over
    rated_mw = month.site.rated_power_kw[account.members or [stops[0].turbine], None] / 1000
    rated_hours = account.rated_hours + (lost_mwh[:, span] / rated_mw).max(axis=0).cumsum()
    hours = account.hours + stopped[span].cumsum() * month.hours_each
    day_ends = (month.time_us[span] + round(month.step_s * SECOND_US)) // DAY_US > day
    matters = rated_hours >= thresholds.stop_cost_hours
    matters |= day_ends & stopped[span] & (hours >= thresholds.stop_lasts_hours - 1e-6)
    if len(records := np.flatnonzero(stopped[span])):
        account.last_us = int(month.time_us[span][records[-1]] + month.step_s * SECOND_US)
    if len(day):
        account.rated_hours, account.hours = float(rated_hours[-1]), float(hours[-1])
        account.lost_mwh += float(lost_mwh[:, span].sum())
    reasons = [stop.reason for stop in stops if stop.reason not in (None, BY_STATUS)]

    def evidence(on_day: int, ends: bool) -> Evidence:
        return Evidence(
            account.turbine,
            on_day,
            "over" if ends else "present",
            onset_us=account.start_us,
            end_us=account.last_us,
            metric=STOPPED_SHARE,
            reason=reasons[0] if 2 * len(reasons) > len(stops) else None,
            energy_mwh=-max(account.lost_mwh, 0),
            details={
                "hours": account.hours,
                "trip": any(stop.trip for stop in stops),
                "turbines": len(account.members),
            },
        )

    if matters.any() and not account.raised:
        account.raised = True
        yield evidence(day[matters.argmax()], ends=False)
    if account.raised and len(day):
        yield evidence(min(day[-1], (month.end_us - 1) // DAY_US), over)


def _many_short_stops(
    month: FarmMonth, rows: list[dict[str, Any]], booked_mwh: np.ndarray, last_day: int
) -> Iterator[Evidence]:
    """An alert of `stopped_share` is an incident of its own where no other has half of its energy."""
    for row in rows:
        lost_mwh, booked = -row.get("energy_mwh", 0), booked_mwh[month.site.turbines.index(row["turbine"])]
        if 2 * booked <= lost_mwh:
            evidence = as_evidence(row, month, last_day)
            evidence.lost_mwh = lost_mwh - booked if lost_mwh else None
            yield evidence


def describe(incident: Incident) -> Description:
    """Say how long it stood, or how often it tripped."""
    details, lasts = incident.details, incident.status == "open"
    if incident.subject.startswith(BY_MONTH):
        return as_told_by_its_row("Many stops", incident)
    if incident.subject == TRIPS:
        usual = f"{details['usual']:.1f}".removesuffix(".0")
        sentence = (
            f"It {'has ' * lasts}tripped {counted(details['trips'], 'time')} "
            f"from {date_of(incident.onset_us)} to "
            f"{date_of(details['last_us'])}. {usual} a week is usual."
        )
        return Description(
            "Repeated trips", sentence, "Look up the times of its stops in the turbine's alarm log."
        )
    shared, began = incident.turbine == POOLED, minute_of(incident.onset_us)
    who = f"All {details['turbines']} turbines that were running" if shared else "It"
    when = f"since {began}" if lasts else f"from {began} to {minute_of(incident.end_us or 0)}"
    sentence = (
        f"{who} {('have ' if shared else 'has ') * lasts}stood still {when}, for "
        f"{duration(3600 * details['hours'])} of producing wind.{' It began with a trip.' * details['trip']}"
    )
    check = (
        "Look at the grid connection and the substation." if shared else "Look at the turbine's alarm log."
    )
    title = ("The farm " if shared else "") + ("stands still" if lasts else "stood still")
    return Description(title.capitalize(), sentence, None if incident.reason else check)


STOP = IncidentKind(
    name="stop",
    version=1,
    needs=FarmNeeds(turbines=0, settings=("alerts",)),
    after=(LOSSES, STOP_LOG, STOPS),
    gives=(),
    detect=detect,
    describe=describe,
    evidence=energy_days,
)
