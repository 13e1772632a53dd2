"""The map of the farm."""

import numpy as np
import pandas as pd

from farmkm.report.charts.fleet import performance_colours
from farmkm.report.comparisons import performance
from farmkm.report.incident_cards import attention_in, cards_of
from farmkm.report.markup import number, page_name
from farmkm.report.primitives.chart import Axis, Chart, plain, short
from farmkm.report.primitives.colours import GREY, INK, WHITE, ink_on
from farmkm.report.primitives.marks import Dots, Mark, Trace, Words
from farmkm.report.rows import in_order
from farmkm.report.troubles import troubles_in
from farmkm.results.reader import Results

_METRES_A_DEGREE = 111_195
_MAP_PIXELS = 400, 250
"""Of a map within its margins, roughly. They tell how large its dots can be."""
_LARGEST_DOT, _ROOMY_DOT, _SMALLEST_DOT = 48, 42, 7
_LISTED = "#f8cfa9"
_ALL_NAMED, _MOST_NAMED = 12, 5


def farm_map(results: Results, month: str | None = None) -> Chart:
    """Each turbine where it stands, coloured by its performance. Without coordinates, in order of name."""
    found = performance(results, month)
    against = "Change against the neighbours" if found.by_neighbours else "Energy against the fleet"
    notes = {
        name: [f"{against}: {number(value, 1, '%', signed=True)}"] for name, value in found.percent.items()
    }
    if month:
        return _map(results, found.percent, against, notes, [*results.table("alerts", period=month).turbine])
    sizes, needs = _open_losses(results), _needs(results)
    return _map(results, sizes.fillna(found.percent), against, notes | needs, [*needs])


def incident_map(results: Results) -> Chart:
    """Each turbine where it stands, with the size of the loss that it has open, as its incident gives it."""
    needs = _needs(results)
    return _map(results, _open_losses(results), "Open loss of power", needs, [*needs], losses_only=True)


def _open_losses(results: Results) -> pd.Series:
    """Of a turbine's lasting losses in percent, take the costliest. One that costs no energy is none."""
    lasting = [row for row in attention_in(results).open if row["annual_energy_mwh"] and row["unit"] == "%"]
    sizes = pd.Series({row["turbine"]: row["change"] for row in lasting[::-1]}, dtype=float)
    return sizes.reindex(in_order(results.turbines))


def _needs(results: Results) -> dict[str, list[str]]:
    """By turbine, all that the farm's page lists of it, in the page's order."""
    farm, needs = attention_in(results), dict[str, list[str]]()
    for card in cards_of(results, [row for row in farm.open if not farm.is_quiet(row)], {}, 0):
        size = "" if card.row["change"] is None else f" {card.size()}"
        needs.setdefault(card.row["turbine"], []).append(card.row["title"] + size)
    for trouble in troubles_in(results):
        needs.setdefault(trouble.turbine, []).append(trouble.text.partition(". ")[0])
    return needs


def _map(
    results: Results,
    percent: pd.Series,
    meaning: str,
    remarks: dict[str, list[str]],
    ringed: list[str],
    losses_only: bool = False,
) -> Chart:
    names, ramp = list(percent.index), performance_colours(f"{meaning} (%)")
    places, placed = _places(results, names)
    needy, size, (x, y) = (
        [names.index(n) for n in dict.fromkeys(ringed) if n in names],
        _dot_size(places),
        places.T,
    )
    notes = [
        "\n".join([name, *remarks.get(name, ["Nothing is listed for it"])])
        + "\nIts place is unknown" * astray
        for name, astray in zip(names, (~placed & placed.any()).tolist(), strict=True)
    ]
    colours = ramp.of(percent.to_numpy())
    for n in (n for n in needy if losses_only and np.isnan(percent.iloc[n])):
        colours[n] = _LISTED
    texts = ["" if losses_only and value != value else number(value, 1, signed=True) for value in percent]
    # In a large farm only the most pressing have room for a name.
    roomy = size >= _ROOMY_DOT or len(names) <= _ALL_NAMED
    named = list(range(len(names))) if roomy else needy[:_MOST_NAMED]
    marks: list[Mark] = [
        *[Words(x, y, texts, colour=list(map(ink_on, colours)))] * (size >= _ROOMY_DOT),
        Words(x[named], y[named], [short(names[n]) for n in named], up=-size / 2 - 14, halo=True),
        Dots(x, y, colours, size=size, edge=GREY, notes=notes, links=[page_name(name) for name in names]),
    ]
    if needy:
        # The pointer finds the dots first, since they lie on top.
        marks.append(
            Dots(x[needy], y[needy], WHITE, size=size + 6, edge=INK, edge_width=1.8, label="Needs attention")
        )
    span = np.ptp(places, axis=0).max() or 1
    low, high = places.min(axis=0) - 0.14 * span, places.max(axis=0) + 0.12 * span
    if placed.sum() > 1:
        marks += _scale_bar(np.array([low[0], high[1]]), span)
    across, up = Axis("", low[0], high[0]), Axis("", low[1], high[1] + 0.02 * span)
    return Chart(across, up, marks, colour_bar=None if losses_only else ramp, map=True)


def _places(results: Results, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Metres east and north, and which of them are true. The others fill rows below the map."""
    degrees = np.array([results.commit.positions.get(name, (np.nan, np.nan)) for name in names])
    placed = np.isfinite(degrees[:, 0])
    places, rest = np.zeros((len(names), 2)), np.arange((~placed).sum())
    if placed.any():
        origin = degrees[placed][0]
        north, east = ((degrees[placed] - origin + 180) % 360 - 180).T
        places[placed] = _METRES_A_DEGREE * np.column_stack([east * np.cos(np.radians(origin[0])), north])
    columns = int(np.ceil(np.sqrt(1.4 * len(names))))
    pitch = (np.ptp(places[placed], axis=0).max() if placed.any() else 0) / columns or 1
    corner = places[placed].min(axis=0) - (0, 1.5 * pitch) if placed.any() else np.zeros(2)
    places[~placed] = corner + pitch * np.column_stack([rest % columns, -(rest // columns)])
    return places, placed


def _dot_size(places: np.ndarray) -> float:
    """As large as leaves most dots clear of their nearest neighbour."""
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    if not (distances > 0).any():
        return _LARGEST_DOT
    nearest = np.quantile(np.where(distances > 0, distances, np.inf).min(axis=1), 0.2)
    pixels = nearest / (np.ptp(places, axis=0) / _MAP_PIXELS).max()
    return float(np.clip(max(pixels - 24, min(0.85 * pixels, 20)), _SMALLEST_DOT, _LARGEST_DOT).round())


def _scale_bar(corner: np.ndarray, span: float) -> list[Mark]:
    power = 10 ** np.floor(np.log10(span / 3))
    length = max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= span / 3)
    ends, y = corner[0] + np.array([0, length]), np.full(2, corner[1])
    text = f"{plain(length / 1000)} km" if length >= 1000 else f"{plain(length)} m"
    return [Trace(ends, y, GREY, notes=[text] * 2), Words(ends[1:], y[1:], [text], right=6, align="left")]
