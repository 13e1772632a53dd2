"""The conclusion of all kinds: the rows of `incidents`, and the rows of `alerts` that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass

from farmkm.analysis.farm.declaration import FarmRows, Memory
from farmkm.analysis.farm.month import Site
from farmkm.incidents.curve_alerts import curve_alerts
from farmkm.incidents.evidence import Incident
from farmkm.incidents.kind import Description, IncidentKind
from farmkm.incidents.lifecycle import all_incidents, one_for_each_fault
from farmkm.results.schema import Columns

_AS_THEY_ARE = (
    *("id", "kind", "turbine", "status", "change", "change_low", "change_high", "unit"),
    *("cause", "part", "signal", "metric", "reason", "explained_by"),
)


@dataclass(frozen=True)
class IncidentTables:
    """The `conclude` of the analysis that comes after the turbines' own months and then after all `kinds`."""

    kinds: tuple[IncidentKind, ...]

    def __call__(self, site: Site, _: Memory, own_months: Memory, *memories: Memory) -> Iterator[FarmRows]:
        """Yield the rows of both tables."""
        kinds = {kind.name: kind for kind in self.kinds}
        incidents = [incident for memory in memories for incident in all_incidents(memory)]
        incidents = one_for_each_fault(incidents, {kind.name: kind.explains for kind in self.kinds})
        incidents.sort(key=lambda incident: (incident.onset_us, incident.raised_us, incident.id))
        described = [(incident, kinds[incident.kind].describe(incident)) for incident in incidents]
        yield from (("incidents", _row(site, incident, words)) for incident, words in described)
        yield from (("alerts", row) for row in curve_alerts(site, described, own_months))


def _row(site: Site, incident: Incident, words: Description) -> Columns:
    row = {name: getattr(incident, name) for name in _AS_THEY_ARE}
    row |= {"onset": incident.onset_us, "raised": incident.raised_us, "end": incident.end_us}
    row |= {
        "title": words.title,
        "advice": words.check,
        "message": " ".join(filter(None, (words.sentence, words.check))),
    }
    # What was withdrawn has cost nothing that is known, or its cost is another incident's.
    if incident.status != "withdrawn" and incident.energy_mwh is not None:
        row["energy_mwh"] = incident.energy_mwh
        if site.price_per_mwh:
            row["cost"], row["currency"] = 0.0 - incident.energy_mwh * site.price_per_mwh, site.currency
    if incident.status == "open":
        row["annual_energy_mwh"] = incident.annual_energy_mwh
    return row
