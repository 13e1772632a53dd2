"""`performance`: a fall of the index, or of a turbine's curve of the month where the index cannot show it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from farmkm.analysis.farm.declaration import FarmNeeds, Memory, noted, notes_in, of_month
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.incidents.by_month import BY_MONTH, as_evidence, as_told_by_its_row, monthly
from farmkm.incidents.charts import index_days, months_of_its_row, operating_days
from farmkm.incidents.day_watch import DAY_WATCH
from farmkm.incidents.evidence import Evidence, Incident
from farmkm.incidents.kind import Description, Detected, IncidentKind
from farmkm.incidents.lifecycle import open_incidents
from farmkm.incidents.operating_watch import FARM, OPERATING_WATCH
from farmkm.incidents.own_months.monthly import OWN_MONTHS
from farmkm.incidents.parts import CHECKS, symptoms
from farmkm.incidents.sentences import date_of, its_peers
from farmkm.report.captioned import Picture
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def detect(
    month: FarmMonth, memory: Memory, day_watch: Memory, own_months: Memory, operating: Memory
) -> Detected:
    """Hand on the daily falls, and the month's lower curves of the turbines that have no such fall."""
    first_month = str(memory.get("first_month", month.name))
    ongoing = open_incidents(memory)
    by_month = {one.turbine: one.subject for one in ongoing if one.subject.startswith(BY_MONTH)}
    fallen = {one.turbine for one in ongoing if "message" not in one.details}
    # A fall that a month's curve has shown first goes on as that incident. These are the falls, by turbine.
    continued: dict[str, str] = dict(notes_in(memory, "continued"))
    for evidence in (Evidence(**notes) for notes in notes_in(of_month(day_watch, month), "evidence")):
        turbine = evidence.turbine
        if turbine in by_month and continued.setdefault(turbine, evidence.subject) == evidence.subject:
            evidence.subject = by_month[turbine]
            if evidence.verdict != "present":
                del continued[turbine], by_month[turbine]
        evidence.details["reference_from"] = first_month
        _name_the_part(evidence, month, operating, day_watch)
        fallen.add(turbine)
        yield evidence
    last_day = int(own_months["last_day"])
    findings = [
        _of_the_month(row, month, last_day)
        for row in notes_in(own_months, "rows")
        if is_a_lower_curve(row) and not {row["turbine"], POOLED} & fallen
    ]
    judged = set(own_months["judged"].tolist()) - fallen
    left = yield from monthly(
        month, memory, findings, judged, last_day, lambda one: one.details["method"] != "iec"
    )
    return left | {"first_month": np.array(first_month), "continued": noted(continued)}


def _name_the_part(evidence: Evidence, month: FarmMonth, operating: Memory, day_watch: Memory) -> None:
    """No anemometer moves the torque curve or the pitch, so a fall that has moved those is the turbine's."""
    if evidence.cause == "anemometer" or not evidence.change or evidence.change >= 0:
        return
    turbine = FARM if evidence.turbine == POOLED else month.site.turbines.index(evidence.turbine)
    days = (time_us and time_us // DAY_US for time_us in (evidence.onset_us, evidence.end_us))
    part = symptoms(operating, day_watch, turbine, next(days) or 0, next(days)).part_of_a_loss(
        evidence.change
    )
    if part and (part != "rotor" or evidence.cause == "turbine"):
        evidence.cause, evidence.part = "turbine", part


def is_a_lower_curve(row: dict[str, Any]) -> bool:
    """Tell whether a row of `alerts` shows a power curve that is lower than it was."""
    return row["metric"] == "power_curve" and row["change"] < 0 and row["reference"] != "peers"


def _of_the_month(row: dict[str, Any], month: FarmMonth, last_day: int) -> Evidence:
    evidence = as_evidence(row, month, last_day)
    evidence.cause, evidence.lost_mwh = row["cause"], -row["energy_mwh"]
    evidence.annual_energy_mwh = row["annual_energy_mwh"]
    return evidence


def describe(incident: Incident) -> Description:
    """Say how much less it makes, against what, and what to look at."""
    details = incident.details
    if "message" in details:
        return as_told_by_its_row("Lower power curve", incident)
    size, since = f"{-(incident.change or 0):.1f}%", f"since about {date_of(incident.onset_us)}"
    has = "has " * (incident.status == "open")
    if not has and incident.end_us:
        since = f"from about {date_of(incident.onset_us)} to {date_of(incident.end_us - 1)}"
    usual = "after its earlier fall" if details["on_top"] else "is usual"
    if not details["neighbours"]:
        whose = "The whole farm" if incident.turbine == POOLED else "It"
        sentence = f"{whose} {has}made {size} less power at the measured wind than {usual}, {since}."
        check = (
            "Look for a new setting or firmware, a limit on the farm's output, or dirty blades."
            if incident.turbine == POOLED
            else "With no neighbours to compare, an anemometer that reads high would look the same."
        )
        return Description("Less power", sentence, CHECKS.get(incident.part or "", check))
    beside = f"beside {its_peers(details['neighbours'], 'neighbour')}"
    if incident.cause == "anemometer":
        sentence = (
            f"Its curve {'has been' if has else 'was'} {size} lower "
            f"{since}, with as much power as ever {beside}. "
            f"That fits an anemometer that reads about {details['wind_percent']:.1f}% too high."
        )
        check = (
            "Only its curve is lower, and no energy is lost. Check the anemometer. If it or its transfer "
            "function is new, add that to 'changes' in the catalog."
        )
        return Description("Anemometer reads high, curve lower", sentence, check)
    sentence = f"It {has}made {size} less power at partial load than {usual} {beside}, {since}."
    if incident.cause == "turbine":
        return Description("Less power", sentence, CHECKS.get(incident.part or "", _ANY_PART))
    return Description("Less power, or a wrong wind speed", sentence, _why_unclear(details))


_ANY_PART = "Look for worn or dirty blades, a yaw or pitch error, or a power meter that reads low."


def _why_unclear(details: dict[str, Any]) -> str:
    if details["neighbours"] == 1:
        return "With one neighbour this names the pair: the other may have changed the other way."
    power, curve = details["power_percent"], details["curve_percent"]
    if curve > power / 3:
        return (
            f"Its curve moved by only {curve:+.1f}%, so it meets less wind than it did. Look for a new wake, "
            "or for turbine ids that were swapped in the data."
        )
    return f"Its power moved by {power:+.1f}% and its curve by {curve:+.1f}%, which fits the anemometer too."


def pictures(results: Results, incident: dict[str, Any]) -> Iterator[Picture]:
    """Show the index around the fall, or the month's curve if that is what showed it."""
    yield from months_of_its_row(results, incident, lambda row: row["reference"] != "neighbours")
    yield index_days(results, incident)
    yield from operating_days(results, incident) if incident["part"] else ()


PERFORMANCE = IncidentKind(
    name="performance",
    version=1,
    needs=FarmNeeds(turbines=0, records=False),
    after=(DAY_WATCH, OWN_MONTHS, OPERATING_WATCH),
    explains=("operating_curve",),
    gives=(),
    detect=detect,
    describe=describe,
    evidence=pictures,
)
