"""Rows of `turbine_days` and tables like it, day by day."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from farmkm.report.last_days import LOSSES, with_all_ice
from farmkm.report.markup import number
from farmkm.report.primitives.chart import Axis, Chart, columns_named, short
from farmkm.report.primitives.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from farmkm.report.primitives.marks import Bars, Dots, Mark, Rule, Shade, Trace
from farmkm.report.rows import Missing, calendar
from farmkm.results.reader import Results

ENERGY_COLOURS = {
    "produced_mwh": "#cfd6de",
    "stopped_mwh": VERMILION,
    "underperformance_mwh": ORANGE,
    "icing_mwh": SKY,
    "curtailed_mwh": PURPLE,
    "no_data_mwh": "#616e7c",
}
INDEX_LINES = (("power_index_percent", "Power", VERMILION), ("curve_index_percent", "Power curve", BLUE))
_LEAST_REACH = 5
"""The index's axis reaches so many percent at least, so that a steady turbine looks steady."""
_LONG_GAP_DAYS = 7
"""A longer gap is closed up, so that a farm which logs a few days a month fills the plot."""
_SMOOTHED_FROM_DAYS = 40
"""With more days, their lines would be a thicket. The days are then dots, and the lines weekly means."""


def daily_index(days: pd.DataFrame, onset: pd.Timestamp, end: pd.Timestamp) -> Chart:
    """Chart both indices against their level before `onset`, with the days up to `end` shaded."""
    columns = [column for column, *_ in INDEX_LINES]
    level = days.loc[days.day < onset, columns].median().fillna(0)
    days = days.assign(
        **(100 * ((100 + days[columns]) / (100 + level) - 1)), weight=days.produced_mwh.clip(lower=0)
    )
    return daily_lines(days, INDEX_LINES, "Change (%)", onset, end)


def daily_lines(
    days: pd.DataFrame,
    lines: Sequence[tuple[str, str, str]],
    label: str,
    onset: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    least: float = 2,
) -> Chart:
    """Chart each column, label and colour of `lines` by `day`. Weekly means go by the column `weight`.

    The axis reaches at least to `least` on either side of 0.
    """
    if not (lines := [line for line in lines if days[line[0]].notna().any()]):
        raise Missing("No day has enough records for this.")
    places, closed, axis = _day_places(days.day)
    within = np.zeros(len(days), bool) if onset is None else (days.day >= onset.floor("D")).to_numpy()
    within = within if pd.isna(end) else within & (days.day < end).to_numpy()
    # No weekly mean reaches across an onset or an end, which would blur them.
    stretch, breaks = np.cumsum(np.diff(within, prepend=False)), np.flatnonzero(closed)
    days, x, marks = days.set_index("day"), np.insert(places.astype(float), breaks, np.nan), list[Mark]()
    for column, name, colour in lines:
        if len(places) < _SMOOTHED_FROM_DAYS:
            y = np.insert(days[column].to_numpy(float), breaks, np.nan)
            marks.append(Trace(x, y, colour, width=1.8, dots=5, label=name))
            continue
        weights = (days.weight if "weight" in days else days[column] * 0 + 1).where(days[column].notna())
        above, below = (
            part.groupby(stretch).transform(lambda own: own.rolling("7D", center=True).sum())
            for part in (days[column] * weights, weights)
        )
        marks.append(
            Trace(
                x, np.insert((above / below).to_numpy(), breaks, np.nan), colour, label=f"{name}, over 7 days"
            )
        )
        marks.append(Dots(places, days[column], f"{colour}70", size=3.5, name=name))
    if within.any():
        start, last = places[within][[0, -1]] + [-0.5, 0.5]
        marks += [Rule(x=start, dashes=(4, 3), label=f"Onset, {onset:%Y-%m-%d}"), Shade(start, last)]
    # A day with a handful of records can lie far out, and would flatten the others.
    values = days[[column for column, *_ in lines]]
    low, high = np.nanquantile(np.append(values, [-least, least]), [0.02, 0.98])
    typical = [*values[within].median().dropna(), -least, least]
    low, high = min(low, *typical), max(high, *typical)
    return Chart(
        axis,
        Axis(label, low - 0.2 * (high - low), high + 0.2 * (high - low)),
        [*marks, Rule(y=0, colour=GREY)],
    )


def index_years(results: Results, turbine: str) -> Chart:
    """Chart both indices month by month, with a line at each change that the catalog lists."""
    days = results.table("turbine_days", turbine=turbine).drop_duplicates("day")
    weights, marks = days.produced_mwh.clip(lower=0), list[Mark]()
    if days.curve_index_percent.isna().all():
        raise Missing("The index begins in a turbine's second month.")
    months = calendar(list(days.period))
    for column, label, colour in (line for line in INDEX_LINES if days[line[0]].notna().any()):
        sums = pd.DataFrame({"above": days[column] * weights, "below": weights.where(days[column].notna())})
        by_month = sums.groupby(days.period)
        counts = (
            by_month.below.count()
        )  # A month that has only begun is too noisy to stand beside the others.
        sums = by_month.sum(min_count=1)[4 * counts >= counts.median()].reindex(months)
        marks.append(
            Trace(range(len(months)), sums.above / sums.below, colour, width=1.8, dots=4, label=label)
        )
    least, most = np.nanquantile([line.y for line in marks if isinstance(line, Trace)], [0, 1])
    colours = cycle((INK, GREEN, PURPLE, ORANGE))
    for change in results.table("change_effects", turbine=turbine).itertuples():
        if (month := f"{change.date:%Y-%m}") in months:
            effect = number(change.energy_change_percent, 1, "%", signed=True)
            place = months.index(month) - 0.5 + (change.date.day - 1) / change.date.days_in_month
            label = short(change.name) + f": {effect} energy" * bool(pd.notna(change.energy_change_percent))
            marks.append(Rule(x=place, dashes=(4, 3), colour=next(colours), label=label))
    return Chart(
        columns_named(months, fewest=5),
        Axis("Against the first months (%)", min(-_LEAST_REACH, 1.1 * least), max(_LEAST_REACH, 1.1 * most)),
        [*marks, Rule(y=0, colour=GREY)],
    )


def daily_energy(days: pd.DataFrame) -> Chart:
    """Stack what each day lost on what it produced. Several rows of one day are added up."""
    energies = with_all_ice(days).groupby("day")[list(ENERGY_COLOURS)].sum().clip(lower=0)
    if not energies.any(axis=None):
        raise Missing("No day has any energy.")
    places, _, axis = _day_places(energies.index.to_series())
    marks = [
        Bars(
            places, energies[column], ENERGY_COLOURS[column], base=base, label=LOSSES.get(column, "Produced")
        )
        for column, base in (energies.cumsum(axis=1) - energies).items()
        if energies[column].max() > 0.002 * energies.max(axis=None)
    ]
    return Chart(axis, Axis("Energy (MWh)", 0), marks)


def _day_places(days: pd.Series) -> tuple[np.ndarray, np.ndarray, Axis]:
    """Give each day's place, mark those after a gap that was closed up, and make their axis."""
    steps = days.diff().dt.days.fillna(0).to_numpy(int)
    closed = steps > _LONG_GAP_DAYS
    places = np.cumsum(np.where(closed, 2, steps))
    names = np.full(places[-1] + 1, "", object)
    names[places] = days.dt.strftime("%Y-%m-%d")
    return places, closed, columns_named(names, fewest=7)
