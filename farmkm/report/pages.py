"""Which pages a report has, what each depends on, and drawing one."""

import json
from dataclasses import dataclass

from farmkm import __version__
from farmkm.analysis.settings import fingerprint
from farmkm.errors import FarmkmError
from farmkm.report.changes import Changes, changes_in, months_behind
from farmkm.report.markup import INDEX, page_name, render
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


@dataclass(frozen=True)
class Page:
    results: Results
    turbine: str | None = None
    """None for the farm's page."""

    @property
    def name(self) -> str:
        return INDEX if self.turbine is None else page_name(self.turbine)


@dataclass(frozen=True)
class Drawn:
    content: bytes
    error: str | None = None
    """With an error, the content says so in place of the figures."""


def fingerprints(results: Results) -> dict[str | None, str]:
    """Of all that each page shows, by turbine. It takes the commit and the alerts, and no other table."""
    changes = changes_in(results)
    return {
        None: farm_fingerprint(results),
        **{turbine: _turbine_fingerprint(results, turbine, changes) for turbine in results.turbines},
    }


def farm_fingerprint(results: Results) -> str:
    return fingerprint(__version__, results.farm, results.commit.model_dump(mode="json"))


def _turbine_fingerprint(results: Results, turbine: str, changes: Changes) -> str:
    commit, alerts = results.commit, changes.of(turbine)
    # A month's piece holds several turbines, so its name would change with theirs. The partition does not.
    months = {month: own.model_dump() for month, own in commit.partitions[turbine].items()}
    overall = [
        own.name for own in commit.pieces.values() if (own.period, own.turbines) == (POOLED, (turbine,))
    ]
    pictured = {(alert["turbine_type"], month) for alert in alerts for month in months_behind(results, alert)}
    peers = [
        (peer, month, own.summary)
        for (peer, month), own in (commit.turbine_months().items() if pictured else ())
        if (own.turbine_type, month) in pictured
    ]
    told = json.dumps([alerts, changes.uncompared.get(turbine)], default=str)
    return fingerprint(__version__, results.farm, months, overall, told, peers)


def draw(page: Page) -> Drawn:
    """Writes nothing, since a worker may not see the report's folder. A failure spares the other pages."""
    # Imported here, so that a report that is up to date does not load matplotlib.
    from farmkm.report.farm_page import farm_page
    from farmkm.report.turbine_page import turbine_page

    try:
        return Drawn(
            farm_page(page.results) if page.turbine is None else turbine_page(page.results, page.turbine)
        )
    except Exception as error:
        return undrawn(
            page, str(error) if isinstance(error, FarmkmError) else f"{type(error).__name__}: {error}"
        )


def undrawn(page: Page, error: str) -> Drawn:
    """Better than yesterday's page, which would pass for today's."""
    return Drawn(render("undrawn.html", results=page.results, turbine=page.turbine, error=error), error)
