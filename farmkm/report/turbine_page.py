"""A turbine's page: its alerts, then the papers' figures from all of its months together."""

from dataclasses import dataclass

import pandas as pd

from farmkm.report.captions import DIFFUSION, DRIFT, SECTIONS
from farmkm.report.changes import changes_in
from farmkm.report.fleet import METHODS
from farmkm.report.markup import render
from farmkm.report.notices import Notice, illustrated
from farmkm.report.pictures import Picture, picture
from farmkm.report.rows import of_type, optional, setting, type_of
from farmkm.results.reader import Results
from farmkm.results.tables.quality import REASONS

MOST_ILLUSTRATED = 10
"""Alerts beyond these, the oldest, are listed without a picture."""


@dataclass(frozen=True)
class PageSection:
    title: str
    pictures: list[Picture]

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


def turbine_page(results: Results, turbine: str) -> bytes:
    """It shows nothing of other turbines but in an alert's picture, so their new data leaves it as it is."""
    results = of_type(results, type_of(results, turbine))
    changes = changes_in(results, turbine)
    states, omissions = optional(results, "states", turbine), optional(results, "omissions", turbine)
    mapped = [state for state in optional(results, "km_maps", turbine).state.unique() if state]
    return render(
        "turbine.html",
        farm=results.farm,
        turbine=turbine,
        turbine_type=type_of(results, turbine),
        rated_power_kw=setting(results, turbine, "rated_power_kw"),
        months=results.commit.partitions[turbine],
        notices=[
            illustrated(results, alert) if place < MOST_ILLUSTRATED else Notice(alert)
            for place, alert in enumerate(changes.of(turbine))
        ],
        uncompared=changes.uncompared.get(turbine),
        sections=[
            PageSection(
                section, [picture(title, reading, draw, results, turbine) for draw, title, reading in entries]
            )
            for section, entries in SECTIONS.items()
        ],
        state_maps=[
            picture(f"{title} in state {state}", reading, draw, results, turbine, state=state)
            for state in sorted(mapped)
            for draw, title, reading in (DRIFT, DIFFUSION)
        ],
        states=states.to_dict("records"),
        quality=optional(results, "quality", turbine).iloc[0].to_dict(),
        reasons=REASONS,
        absent_curves=[
            (METHODS[row.analysis], row.reason) for row in omissions.itertuples() if row.analysis in METHODS
        ],
        site_yield=_site_yield(optional(results, "energy_yield", turbine, winds="site")),
        omissions=[(reason, list(own.analysis)) for reason, own in omissions.groupby("reason", sort=False)],
    )


def _site_yield(yields: pd.DataFrame) -> dict[str, object] | None:
    """By the IEC-style curve: it is the one that is meant for 10-minute winds."""
    rows = yields[yields.method == "iec"]
    return rows.iloc[0].to_dict() if len(rows) else None
