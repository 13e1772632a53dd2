"""`operating_curve`: speed, pitch or full power no longer follow what is usual."""

from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import Memory, notes_in
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.analysis.farm.operating_points import CURVES, PITCH_AT_WIND
from farmkm.dynamics.kramers_moyal.recipe import Z95
from farmkm.incidents.charts import operating_days
from farmkm.incidents.day_watch import DAY_WATCH
from farmkm.incidents.evidence import Evidence, Incident
from farmkm.incidents.kind import Description, Detected, IncidentKind
from farmkm.incidents.lifecycle import open_incidents
from farmkm.incidents.operating_watch import FARM, OPERATING_WATCH, MovedCurve
from farmkm.incidents.parts import CHECKS, symptoms
from farmkm.incidents.sentences import date_of, percent
from farmkm.scada.layout import POOLED

_ONE_FAULT_DAYS = 21
"""A turbine's curves that move within so many days are one fault. Strong wind may take that long to come."""
_SHAPE_ERROR = 0.05
"""A fault also moves points along their curve, which makes this share of its size uncertain."""
_WORDS = {
    "power_at_speed": ("Torque curve has moved", "power at like rotor speed"),
    "pitch_at_power": ("Pitch has moved", "pitch at partial load"),
    "pitch_at_wind": ("Pitch has moved", "pitch at like wind above rated"),
    "full_power": ("Full power has moved", "full power"),
}


def detect(month: FarmMonth, memory: Memory, operating: Memory, watch: Memory) -> Detected:
    """Join the curves that have moved together. The first of `CURVES` among them gives the size."""
    faults: dict[tuple[str, str], list[MovedCurve]] = {}
    onsets = {(one.turbine, one.subject): one.onset_us // DAY_US for one in open_incidents(memory)}
    for moved in sorted(
        (MovedCurve(**one) for one in notes_in(operating, "moved")), key=lambda one: one.raised
    ):
        turbine = POOLED if moved.turbine == FARM else month.site.turbines[moved.turbine]
        seen = symptoms(operating, watch, moved.turbine, moved.onset, moved.end)
        if (
            moved.curve == PITCH_AT_WIND
            and np.isfinite(seen.pitch_offset)
            and not seen.has_moved(PITCH_AT_WIND)
        ):
            moved = replace(moved, verdict="unfounded")
        alike = (
            key
            for key, onset in onsets.items()
            if key[0] == turbine
            and abs(onset - moved.onset) <= _ONE_FAULT_DAYS
            and not _is_over(faults.get(key), moved.onset)
        )
        if (key := next(alike, (turbine, str(moved.onset)))) in onsets or moved.verdict != "unfounded":
            onsets.setdefault(key, moved.onset)
            faults.setdefault(key, []).append(moved)
    for (turbine, subject), curves in faults.items():
        founded = [moved for moved in curves if moved.verdict != "unfounded"]
        going = [moved for moved in founded if moved.verdict == "present"]
        lead = min(going or founded or curves, key=lambda moved: moved.curve)
        evidence = Evidence(
            turbine, max(min(moved.raised for moved in curves), int(month.days[0])), subject=subject
        )
        evidence.onset_us = onsets[turbine, subject] * DAY_US
        _diagnose(
            evidence,
            lead,
            symptoms(operating, watch, lead.turbine, lead.onset, lead.end).part_of_a_curve(lead.curve),
        )
        yield evidence
        end = max(moved.end or moved.day for moved in curves)
        last_day = max(evidence.day, *(moved.day for moved in curves))
        yield replace(evidence, day=last_day, verdict=lead.verdict, end_us=end * DAY_US)
    return None


def _is_over(curves: list[MovedCurve] | None, day: int) -> bool:
    return bool(curves and all(moved.end and moved.end < day for moved in curves))


def _diagnose(evidence: Evidence, lead: MovedCurve, part: str | None) -> None:
    error = np.hypot(lead.error, _SHAPE_ERROR * lead.size)
    curve, sizes = CURVES[lead.curve], lead.size + Z95 * error * np.array([0, -1, 1])
    evidence.change, evidence.change_low, evidence.change_high = (
        percent(sizes / 100) if curve.unit == "%" else sizes
    ).tolist()
    evidence.unit, evidence.part, evidence.metric = curve.unit, part, curve.name
    evidence.details = {"from_peers": lead.from_peers}


def describe(incident: Incident) -> Description:
    """Say which curve has moved, and how far."""
    title, subject = _WORDS[incident.metric or ""]
    change, whose = incident.change or 0, "The whole farm's" if incident.turbine == POOLED else "Its"
    unit, way = "%" if incident.unit == "%" else " degrees", "higher" if change > 0 else "lower"
    size = f"{abs(change):.1f}{unit} {way}"
    usual, onset = (
        "that of its peers" if incident.details["from_peers"] else "usual",
        date_of(incident.onset_us),
    )
    sentence = f"{whose} {subject} has been {size} than {usual} since about {onset}."
    if incident.end_us:
        sentence = (
            f"{whose} {subject} was {size} than {usual} from about {onset} to {date_of(incident.end_us - 1)}."
        )
    check = CHECKS.get(incident.part or "", "Look at the controller's settings, and at the power meter.")
    return Description(title, sentence, f"{check} If it was meant, add it to 'changes' in the catalog.")


OPERATING_CURVE = IncidentKind(
    name="operating_curve",
    version=1,
    after=(OPERATING_WATCH, DAY_WATCH),
    gives=(),
    detect=detect,
    describe=describe,
    evidence=operating_days,
)
