"""The one lifecycle of all kinds: evidence opens, continues, ends and withdraws incidents."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from math import isfinite

from farmkm.analysis.farm.declaration import Memory, noted, notes_in
from farmkm.analysis.farm.month import DAY_US
from farmkm.analysis.settings import fingerprint
from farmkm.incidents.evidence import Diagnosis, Evidence, Incident
from farmkm.scada.layout import POOLED

_OPEN, _CLOSED = "incidents.open", "incidents.closed"
_DIAGNOSIS = [field.name for field in fields(Diagnosis)]
_ID_DIGITS = 10
_SAME_FAULT_US = 31 * DAY_US
"""An incident explains no other that began longer than this before or after it."""


def open_incidents(memory: Memory) -> list[Incident]:
    """List the incidents that are open in a kind's memory."""
    return [Incident(**incident) for incident in notes_in(memory, _OPEN)]


def all_incidents(memory: Memory) -> list[Incident]:
    """List all that a kind's memory holds, in order of their raising."""
    closed = [Incident(**incident) for incident in notes_in(memory, _CLOSED)]
    return sorted([*closed, *open_incidents(memory)], key=lambda incident: incident.raised_us)


def followed(memory: Memory, evidence: Iterable[Evidence], farm: str, kind: str) -> Memory:
    """Apply a month's evidence to the incidents in a kind's memory, and give their part of the next one."""
    ongoing = {(incident.turbine, incident.subject): incident for incident in open_incidents(memory)}
    closed = notes_in(memory, _CLOSED)
    taken = {incident["id"] for incident in closed}
    for one in sorted(evidence, key=lambda one: one.day):
        key, day_us = (one.turbine, one.subject), int(one.day) * DAY_US
        if key not in ongoing and one.verdict == "present":
            onset_us = day_us if one.onset_us is None else int(one.onset_us)
            name = _new_id(taken, farm, kind, *key, onset_us // DAY_US)
            ongoing[key] = Incident(name, kind, *key, "open", onset_us, day_us + DAY_US, day_us)
        if incident := ongoing.get(key):
            _update(incident, one)
            if one.verdict != "present":
                incident.status = "ended" if one.verdict == "over" else "withdrawn"
                incident.end_us = day_us if one.end_us is None else int(one.end_us)
                closed.append(vars(ongoing.pop(key)))
                taken.add(incident.id)
    return {_OPEN: noted([*map(vars, ongoing.values())]), _CLOSED: noted(closed)}


def _new_id(taken: set[str], *identity: object) -> str:
    """The id rests on the day of the onset as it was first dated, which further data seldom moves."""
    name = fingerprint(*identity)[:_ID_DIGITS]
    # A letter first, so that no spreadsheet takes the id for a number.
    return _new_id(taken, *identity, name) if f"i{name}" in taken else f"i{name}"


def _update(incident: Incident, evidence: Evidence) -> None:
    """Evidence of a present fault replaces the diagnosis. That of its end replaces only what it gives."""
    energy_mwh = incident.energy_mwh
    for name in _DIAGNOSIS:
        value = getattr(evidence, name)
        if evidence.verdict == "present" or value not in (None, {}):
            setattr(incident, name, None if isinstance(value, float) and not isfinite(value) else value)
    if evidence.lost_mwh is not None:
        incident.energy_mwh = (energy_mwh or 0.0) - (evidence.lost_mwh if isfinite(evidence.lost_mwh) else 0)
    if evidence.onset_us is not None:
        incident.onset_us = int(evidence.onset_us)
    incident.seen_us = (int(evidence.day) + 1) * DAY_US


def one_for_each_fault(
    incidents: Sequence[Incident], explains: Mapping[str, Sequence[str]]
) -> list[Incident]:
    """Drop each incident that another explains, or withdraw it if it was raised first and may have been told.

    `explains` gives the kinds that each kind explains. The other must cover half of the incident's time.
    """
    now_us = max((incident.seen_us for incident in incidents), default=0)
    explaining: dict[tuple[str, str], list[Incident]] = {}
    for incident in incidents:
        for kind in explains[incident.kind] if incident.status != "withdrawn" else ():
            explaining.setdefault((kind, incident.turbine), []).append(incident)
    kept = []
    for incident in incidents:
        rivals = (
            one for whose in {incident.turbine, POOLED} for one in explaining.get((incident.kind, whose), ())
        )
        covering = [rival for rival in rivals if _covers(rival, incident, now_us)]
        if (first := min(covering, key=lambda rival: (rival.raised_us, rival.id), default=None)) is None:
            kept.append(incident)
        elif first.raised_us > incident.raised_us:
            end_us = min(incident.end_us or first.raised_us, first.raised_us)
            kept.append(replace(incident, status="withdrawn", end_us=end_us, explained_by=first.id))
    return kept


def _covers(rival: Incident, incident: Incident, now_us: int) -> bool:
    end_us = incident.end_us or now_us
    shared_us = min(rival.end_us or now_us, end_us) - max(rival.onset_us, incident.onset_us)
    return (
        abs(rival.onset_us - incident.onset_us) <= _SAME_FAULT_US
        and 2 * shared_us >= end_us - incident.onset_us
    )
