"""`decline`: a slow fall, year on year, that no step explains."""

from typing import Any

import numpy as np

from farmkm.analysis.farm.declaration import FarmNeeds, Memory
from farmkm.analysis.farm.month import DAY_US, FarmMonth
from farmkm.incidents.evidence import Evidence, Incident
from farmkm.incidents.fall_evidence import lost_mwh
from farmkm.incidents.kind import Description, Detected, IncidentKind
from farmkm.incidents.lifecycle import open_incidents
from farmkm.incidents.sentences import its_peers, percent
from farmkm.incidents.trends import TRENDS, month_starts, trends_in
from farmkm.report.captioned import Picture, picture
from farmkm.report.charts.days import index_years
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.side_by_side.year_on_year import Trend

_FEWEST_MONTHS, _ERRORS = 6, 3.0
_STILL_FALLING = 0.5
"""It goes on while the last year's fall is this share of `decline_percent_per_year`."""
_DAYS_A_YEAR = 365.25


def detect(month: FarmMonth, memory: Memory, kept: Memory) -> Detected:
    """Judge the last twelve whole months on the first day of the next."""
    site, day, starts = month.site, int(month.days[0]), month_starts(kept)
    ongoing, whole = {one.turbine: one for one in open_incidents(memory)}, len(starts) - 2 - 12
    least = -np.log1p(-min(site.thresholds.decline_percent_per_year, 99) / 100)
    first = max(whole - 12, 0)
    trends = trends_in(site, kept, slice(first, whole), with_steps=False) if whole >= _FEWEST_MONTHS else {}
    changed = {site.turbines[turbine] for at, turbine in site.restarts if day - _DAYS_A_YEAR < at <= day}
    for turbine, trend in ((turbine, trend) for turbine, trend in trends.items() if turbine not in changed):
        incident = ongoing.get(turbine)
        certain = trend.months >= _FEWEST_MONTHS and trend.rate < -max(least, _ERRORS * trend.error)
        if certain or (incident and trend.rate < -_STILL_FALLING * least):
            onset_us = incident.onset_us if incident else int(starts[first]) * DAY_US
            yield _evidence(month, kept, Evidence(turbine, day, onset_us=onset_us), trend)
        elif incident:
            young = day * DAY_US - incident.raised_us < _DAYS_A_YEAR / 2 * DAY_US
            yield Evidence(turbine, day, "unfounded" if young else "over")
    until = -(-month.end_us // DAY_US)
    for at, n in site.restarts:
        if memory.get("until", day) <= at < until:
            yield Evidence(site.turbines[n], max(at, day), "over", end_us=at * DAY_US)
    return {"until": np.array(until)}


def _evidence(month: FarmMonth, kept: Memory, evidence: Evidence, trend: Trend) -> Evidence:
    """The fall is taken to have grown evenly since the onset."""
    changes = percent(trend.rate + trend.margin * np.array([0, -1, 1])).tolist()
    evidence.change, evidence.change_low, evidence.change_high = changes
    evidence.unit, evidence.cause, evidence.details = (
        "% a year",
        trend.cause,
        {"neighbours": trend.neighbours},
    )
    starts, exposures = month_starts(kept)[:-1], kept["exposures"][..., :-1]
    whose = slice(None) if evidence.turbine == POOLED else [month.site.turbines.index(evidence.turbine)]
    years = np.maximum((starts[1:] + starts[:-1]) / 2 - (evidence.onset_us or 0) // DAY_US, 0) / _DAYS_A_YEAR
    rate = trend.rate * (trend.cause != "anemometer")
    evidence.energy_mwh = 0.0 - float(lost_mwh(exposures[:, whose], rate * years).sum())
    evidence.annual_energy_mwh = -float(lost_mwh(exposures[:, whose, -12:], rate * years[-1]).sum()) or None
    return evidence


def describe(incident: Incident) -> Description:
    """Say how fast it falls, and against what."""
    size, neighbours = f"{-(incident.change or 0):.1f}% a year", incident.details["neighbours"]
    if not neighbours:
        whose = "The whole farm's" if incident.turbine == POOLED else "Its"
        sentence = f"{whose} power at the measured wind falls by {size}."
        return Description("Slow decline", sentence, "Anemometers that drift upwards would look the same.")
    against = f"against {its_peers(neighbours, 'neighbour')}"
    if incident.cause == "anemometer":
        sentence = f"Its curve falls by {size} {against}, while its power does not."
        return Description("Anemometer drifts", sentence, "No energy is lost. Have the anemometer checked.")
    check = "Look for eroded or dirty blades." + " An anemometer that drifts fits too." * (
        incident.cause != "turbine"
    )
    return Description("Slow decline", f"Its power at partial load falls by {size} {against}.", check)


def pictures(results: Results, incident: dict[str, Any]) -> list[Picture]:
    """Show the index over the years."""
    reading = "The index has seasons, so set each month against the same month a year before."
    return [picture("Over the years", reading, index_years, results, incident["turbine"])]


DECLINE = IncidentKind(
    name="decline",
    version=1,
    needs=FarmNeeds(settings=("alerts", "changes")),
    after=(TRENDS,),
    gives=(),
    effort=15,
    detect=detect,
    describe=describe,
    evidence=pictures,
)
