"""Which pages a report has, what each depends on, and drawing one."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from farmkm import __version__
from farmkm.analysis.settings import fingerprint
from farmkm.errors import FarmkmError
from farmkm.report.changes import NEIGHBOURS, Changes, changes_in, months_behind
from farmkm.report.markup import INDEX, page_name, render
from farmkm.report.rows import remembering
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_LAYOUT = 2
"""Raised when pages change their looks, so that the next report draws them all."""


@dataclass(frozen=True)
class Page:
    """One file of the report."""

    results: Results
    turbine: str | None = None
    """None for the farm's page."""

    @property
    def name(self) -> str:
        """Its path within the report."""
        return INDEX if self.turbine is None else page_name(self.turbine)


@dataclass(frozen=True)
class Drawn:
    """A page's HTML."""

    content: bytes
    error: str | None = None
    """With an error, the content says so in place of the figures."""


def fingerprints(results: Results) -> dict[str | None, str]:
    """Of all that each page shows, by turbine. It takes the commit, the alerts and the omissions."""
    results = remembering(results)
    changes, omitted = changes_in(results), defaultdict[str, list[dict[str, str]]](list)
    # The farm's analyses add to a turbine's omissions, and new neighbours can end those.
    for row in results.arrow("omissions", period=POOLED).to_pylist():
        omitted[row["turbine"]].append(row)
    return {
        None: farm_fingerprint(results),
        **{
            turbine: _turbine_fingerprint(results, turbine, changes, omitted[turbine])
            for turbine in results.turbines
        },
    }


def farm_fingerprint(results: Results) -> str:
    """The farm's page shows something of everything, so any new commit changes it."""
    return fingerprint(__version__, _LAYOUT, results.farm, results.commit.model_dump(mode="json"))


def _turbine_fingerprint(
    results: Results, turbine: str, changes: Changes, omitted: list[dict[str, str]]
) -> str:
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
    # Each of these pieces is named by those of all the months before it.
    judged = {alert["period"] for alert in alerts if alert["reference"] == NEIGHBOURS}
    neighbours = [commit.table_files("neighbour_days", turbine, month) for month in sorted(judged)]
    told = json.dumps([alerts, changes.uncompared.get(turbine), omitted], default=str)
    return fingerprint(__version__, _LAYOUT, results.farm, months, overall, told, peers, neighbours)


def draw_together(pages: Sequence[Page]) -> list[Drawn]:
    """Pages of the same results. Turbines share their months' files, and each is read only once."""
    results = remembering(pages[0].results)
    return [draw(Page(results, page.turbine)) for page in pages]


def draw(page: Page) -> Drawn:
    """Writes nothing, since a worker may not see the report's folder. A failure spares the other pages."""
    # Imported here, so that a report that is up to date does not load the charts.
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
