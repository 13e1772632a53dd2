"""A turbine's page: its production, incidents and index, and then the dynamics of all its months together."""

from dataclasses import dataclass

import pandas as pd

from farmkm.report.captioned import Picture, picture
from farmkm.report.captions import BY_CUMULANTS, DIFFUSION, DRIFT, MONTHS_SHOWN, SECTIONS
from farmkm.report.charts.days import daily_energy, index_years
from farmkm.report.charts.jumps import largest_jumps
from farmkm.report.charts.losses import monthly_losses
from farmkm.report.fleet import METHODS
from farmkm.report.incident_cards import NO_ILLUSTRATORS, Illustrators, attention_in, cards_of
from farmkm.report.last_days import MONTH, WEEK, LastDays
from farmkm.report.markup import render
from farmkm.report.primitives.colours import state_colour
from farmkm.report.rows import of_last_months, of_type, optional, setting, type_of
from farmkm.report.troubles import gaps_of
from farmkm.results.lacking import what_is_lacking
from farmkm.results.reader import Results
from farmkm.results.tables.quality import REASONS
from farmkm.scada.layout import POOLED

MOST_ILLUSTRATED = 6
"""Incidents beyond these are listed without a picture."""
_JUMPS_LISTED, _STOPS_LISTED, _STOP_DAYS = 10, 10, 365
_INDEX = (
    "Monthly means against its first months, with the seasons left in. A loss lowers both lines, and an "
    "anemometer that reads high only the curve's. Dashed lines mark your changes, if any."
)


@dataclass(frozen=True)
class PageSection:
    """Figures under one heading."""

    title: str
    pictures: list[Picture]

    @property
    def anchor(self) -> str:
        """Its place on the page."""
        return self.title.lower().replace(" ", "-")


def turbine_page(results: Results, turbine: str, illustrators: Illustrators = NO_ILLUSTRATORS) -> bytes:
    """Sections that the data gives no figure for are left out, and one line says so."""
    farm = attention_in(results)
    leading = [row for row in (*farm.open, *farm.recent) if row["turbine"] == turbine]
    earlier = [row for row in farm.rows if row["turbine"] == turbine and row not in leading]
    earlier = [row for row in earlier if not row["explained_by"]]  # The same fault would show with two sizes.
    cards = cards_of(results, [*leading, *earlier], illustrators, MOST_ILLUSTRATED)
    gaps = gaps_of(results, turbine)
    days, stops, changes, trends = (
        results.table(name, turbine=turbine) for name in ("turbine_days", "stops", "change_effects", "trends")
    )
    whole = of_type(results, type_of(results, turbine))
    results = of_last_months(whole, MONTHS_SHOWN)
    states, omissions = optional(results, "states", turbine), optional(results, "omissions", turbine)
    mapped = set(results.arrow("km_maps", turbine=turbine, period=POOLED)["state"].unique().to_pylist()) - {0}
    local = optional(results, "jumps", turbine, method="local", state=0)
    withheld, quality = omissions.only_at.notna(), optional(results, "quality", turbine).iloc[0]
    sections = [
        PageSection(
            name, [picture(title, reading, draw, results, turbine) for draw, title, reading in entries]
        )
        for name, entries in SECTIONS.items()
    ]
    month, lately = LastDays.among(days, MONTH), _stops_in(stops, LastDays.among(days, _STOP_DAYS))
    return render(
        "turbine.html",
        farm=results.farm,
        turbine=turbine,
        turbine_type=type_of(results, turbine),
        rated_power_kw=setting(results, turbine, "rated_power_kw"),
        months=results.commit.partitions[turbine],
        cards=cards,
        leading=len(leading),
        gaps=gaps,
        earlier_alerts=[row for row in farm.earlier_alerts if row["turbine"] == turbine],
        week=LastDays.among(days, WEEK),
        month=month,
        overall=next(iter(optional(results, "energy_losses", turbine).to_dict("records")), None),
        recent_stops=len(_stops_in(stops, month)),
        standing=stops[stops.end.isna()].replace({float("nan"): None}).to_dict("records"),
        stops=lately.nlargest(_STOPS_LISTED, "lost_mwh").sort_values("start")[::-1].to_dict("records"),
        stop_count=len(lately),
        changes=changes.to_dict("records"),
        trend=next(iter(trends.to_dict("records")), None),
        by_day=picture("Day by day", "What it made and lost on each UTC day.", daily_energy, month.rows),
        history=[
            picture("Its index over the years", _INDEX, index_years, whole, turbine),
            picture(
                "Losses month by month", "In % of what it could have made.", monthly_losses, whole, turbine
            ),
        ],
        sections=[section for section in sections if any(one.source for one in section.pictures)],
        undrawn=[one for section in sections for one in section.pictures if one.reason],
        lacking=what_is_lacking(omissions[~withheld], quality.step_s),
        state_maps=[
            picture(f"{title} in state {state}", reading, draw, results, turbine, state=state)
            for state in sorted(mapped)
            for draw, title, reading in (DRIFT, DIFFUSION)
        ],
        by_cumulants=[
            picture(title, reading, draw, results, turbine, method="cumulant")
            for draw, title, reading in BY_CUMULANTS
            if len(local)
        ],
        smallest_jump_kw=local.smallest_jump_kw.median(),
        jumps=largest_jumps(results, turbine).head(_JUMPS_LISTED).to_dict("records") if len(local) else [],
        withheld=[
            (reason, [*map(_in_words, own.analysis, own.only_at)])
            for reason, own in omissions[withheld].groupby("reason", sort=False)
        ],
        states=states.to_dict("records"),
        quality=quality.to_dict(),
        reasons=REASONS,
        state_colour=state_colour,
        site_yield=_site_yield(optional(results, "energy_yield", turbine, winds="site")),
        omissions=[
            (reason, list(own.analysis)) for reason, own in omissions[~withheld].groupby("reason", sort=False)
        ],
    )


def _stops_in(stops: pd.DataFrame, days: LastDays) -> pd.DataFrame:
    return stops[~(stops.end <= days.rows.day.min())]


def _site_yield(yields: pd.DataFrame) -> dict[str, object] | None:
    """By the preferred curve. Format 1 marks none, and there it is the IEC-style curve."""
    rows = pd.concat([yields[yields.preferred.eq(True)], yields[yields.method == "iec"]])
    return {**rows.iloc[0], "method": METHODS[rows.method.iloc[0]]} if len(rows) else None


def _in_words(analysis: str, only_at: str) -> str:
    """Write `ito at 3, 3.5 m/s` as `Itô at 3, 3.5 m/s`."""
    name = analysis.removesuffix(f" at {only_at}")
    return f"{METHODS.get(name, name.replace('_', ' '))} at {only_at}"
