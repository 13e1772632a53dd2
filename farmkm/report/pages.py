"""Which pages a report has, what each depends on, and drawing one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from hashlib import sha256

import pandas as pd

from farmkm import __version__
from farmkm.analysis.settings import fingerprint
from farmkm.errors import FarmkmError
from farmkm.report.incident_cards import Illustrators, attention_in
from farmkm.report.markup import INDEX, page_name, render
from farmkm.report.rows import remembering
from farmkm.report.troubles import gaps_of
from farmkm.results.acknowledgements import read_acknowledgements
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_LAYOUT = 5
"""Raised when pages change their looks, so that the next report draws them all."""
_OF_THE_FARM = {
    "omissions": POOLED,
    **dict.fromkeys(["energy_losses", "turbine_days", "stops", "change_effects", "trends"]),
}
"""The tables on a turbine's page that other turbines' data can change, each with the period that is shown."""


@dataclass(frozen=True)
class Page:
    """One file of the report."""

    results: Results
    turbine: str | None = None
    """None for the farm's page."""
    illustrators: Illustrators = field(default_factory=dict)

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
    """Hash all that each page shows, by turbine, from the commit and the rows that the farm's stage gives."""
    results, shown = remembering(results), defaultdict[str, list[bytes]](list)
    for name, period in _OF_THE_FARM.items():
        rows = results.table(name, period=period)
        hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()
        for turbine, places in rows.groupby("turbine").indices.items():
            shown[turbine].append(hashes[places].tobytes())
    digests = {turbine: sha256(b"".join(shown[turbine])).hexdigest() for turbine in results.turbines}
    return {
        None: farm_fingerprint(results),
        **{turbine: _turbine_fingerprint(results, turbine, digest) for turbine, digest in digests.items()},
    }


def farm_fingerprint(results: Results) -> str:
    """The farm's page shows something of everything, so any new commit changes it. So do acknowledgements."""
    now, entries = datetime.now(UTC), read_acknowledgements(results.store.folder)
    acknowledged = [
        (entry.model_dump(mode="json"), bool(entry.until and entry.until <= now)) for entry in entries
    ]
    return fingerprint(
        __version__, _LAYOUT, results.farm, results.commit.model_dump(mode="json"), acknowledged
    )


def _turbine_fingerprint(results: Results, turbine: str, of_the_farm: str) -> str:
    commit, farm = results.commit, attention_in(results)
    # A month's piece holds several turbines, so its name would change with theirs. The partition does not.
    months = {month: own.model_dump() for month, own in commit.partitions[turbine].items()}
    overall = [
        own.name for own in commit.pieces.values() if (own.period, own.turbines) == (POOLED, (turbine,))
    ]
    incidents = [
        (row["id"], farm.note_on(row), farm.is_quiet(row)) for row in farm.rows if row["turbine"] == turbine
    ]
    # An incident's pictures may show any turbine and month, and its piece is named by them all.
    pictured = commit.table_files("incidents") if incidents else []
    told = incidents, gaps_of(results, turbine), of_the_farm
    return fingerprint(__version__, _LAYOUT, results.farm, months, overall, told, pictured)


def draw_together(pages: Sequence[Page]) -> list[Drawn]:
    """Pages of the same results. Turbines share their months' files, and each is read only once."""
    results = remembering(pages[0].results)
    return [draw(replace(page, results=results)) for page in pages]


def draw(page: Page) -> Drawn:
    """Writes nothing, since a worker may not see the report's folder. A failure spares the other pages."""
    # Imported here, so that a report that is up to date does not load the charts.
    from farmkm.report.farm_page import farm_page
    from farmkm.report.turbine_page import turbine_page

    try:
        return Drawn(
            farm_page(page.results, page.illustrators)
            if page.turbine is None
            else turbine_page(page.results, page.turbine, page.illustrators)
        )
    except Exception as error:
        return undrawn(
            page, str(error) if isinstance(error, FarmkmError) else f"{type(error).__name__}: {error}"
        )


def undrawn(page: Page, error: str) -> Drawn:
    """Better than yesterday's page, which would pass for today's."""
    return Drawn(render("undrawn.html", results=page.results, turbine=page.turbine, error=error), error)
