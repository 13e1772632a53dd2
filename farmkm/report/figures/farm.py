"""The turbines of one type side by side. Each function also takes the `Fleet` made from the results."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from farmkm.errors import UsageError, did_you_mean
from farmkm.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    POWER,
    PURPLE,
    SKY,
    VERMILION,
    WIND,
    canvas,
    colour_bar,
    legend,
    literal,
    month_axis,
)
from farmkm.report.fleet import METHODS, Fleet, fleet_of
from farmkm.report.rows import Missing
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

ENERGY_REACH = 6
"""Percent at which the heat map's colours are full. It is fixed, so that a calm farm looks calm."""
_NAMED = (VERMILION, ORANGE, PURPLE, GREEN, SKY, BLUE)
_LEGEND_CHARACTERS = 62


def energy_colours() -> ScalarMappable:
    shades = colormaps["RdBu"](np.linspace(0.1, 0.9, 9))
    return ScalarMappable(
        Normalize(-ENERGY_REACH, ENERGY_REACH), LinearSegmentedColormap.from_list("", shades)
    )


def coverage_colours() -> ScalarMappable:
    """Gaps are what catches the eye."""
    shades = [(0, "#f3cf8b"), (0.8, "#faf0dc"), (1, "#eef2f5")]
    return ScalarMappable(Normalize(0, 100), LinearSegmentedColormap.from_list("", shades))


def ranking(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """Each turbine's energy against the fleet's median curve in the latest month, weakest first."""
    fleet = _fleet(results)
    with canvas(ax, f"Energy against the fleet in {fleet.latest} (%)") as ax:
        if reason := why_unranked(fleet):
            raise Missing(reason)
        energy = fleet.ranked[fleet.latest].dropna()
        ax.barh(range(len(energy)), energy, 0.6, color=np.where(energy < 0, VERMILION, BLUE))
        ax.axvline(0, color=INK, lw=0.8)
        _name_rows(ax, energy.index)
    return ax


def heat_map(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """Each turbine-month's energy against the fleet's median curve; a lone turbine's against its own."""
    fleet = _fleet(results)
    with canvas(ax) as ax:
        if reason := why_no_heat_map(fleet):
            raise Missing(reason)
        label = f"Energy against {'its own curve' if fleet.alone else 'the fleet'} (%)"
        _by_month(ax, fleet.energy[fleet.months], energy_colours(), label)
    return ax


def coverage(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """The share of each turbine-month that was analysed."""
    fleet = _fleet(results)
    with canvas(ax) as ax:
        _by_month(ax, fleet.coverage[fleet.months], coverage_colours(), "Time analysed (%)")
    return ax


def fleet_curves(results: Results | Fleet, *, period: str = POOLED, ax: Axes | None = None) -> Axes:
    """Every turbine's power curve. In a large fleet the weakest are named and the others are grey."""
    fleet = _fleet(results)
    with canvas(ax, WIND, f"{METHODS[fleet.method]} power (kW)" if len(fleet.curves) else POWER) as ax:
        _overlay(ax, fleet, _curves(fleet, period))
    return ax


def fleet_differences(results: Results | Fleet, *, period: str = POOLED, ax: Axes | None = None) -> Axes:
    """Every turbine's power curve minus the fleet's median curve."""
    fleet = _fleet(results)
    with canvas(ax, WIND, "Difference from the fleet's median (kW)") as ax:
        curves = _curves(fleet, period)
        if not len(shared := curves[curves.count(axis=1) > 1]):
            raise Missing("It takes two turbines of a type to compare their curves.")
        gaps = shared.sub(shared.median(axis=1), axis=0)
        _overlay(ax, fleet, gaps)
        ax.set_ylim(extent(gaps, 0.01 * curves.max(axis=None)))
    return ax


def why_unranked(fleet: Fleet) -> str | None:
    if fleet.alone:
        return "It takes two turbines of a type to rank them."
    return (
        None if fleet.energy[fleet.latest].count() else "No two turbines share enough wind bins in a month."
    )


def why_no_heat_map(fleet: Fleet) -> str | None:
    if fleet.alone and fleet.energy.count(axis=1).iloc[0] < 2:
        return "With one turbine, it takes the power curves of two months to compare them."
    return None if fleet.energy[fleet.months].count().sum() else why_unranked(fleet)


def extent(lines: pd.DataFrame, least: float = 0) -> tuple[float, float]:
    """Limits for an axis that shows 0 and these lines, but for wild single bins of thin data."""
    steady = lines.rolling(3, center=True, min_periods=1).median()
    low, high = np.nan_to_num([steady.min(axis=None), steady.max(axis=None)])
    low, high = min(low, -least), max(high, least)
    room = 0.2 * (high - low) or 1
    return low - (room if lines.min(axis=None) < 0 else 0.15 * room), high + room


def _fleet(results: Results | Fleet) -> Fleet:
    return results if isinstance(results, Fleet) else fleet_of(results)


def _curves(fleet: Fleet, period: str) -> pd.DataFrame:
    if period not in fleet.energy:
        raise UsageError(f"The results have no period '{period}'. {did_you_mean(period, fleet.energy)}")
    if not len(rows := fleet.curves[fleet.curves.period == period]):
        raise Missing("No turbine has enough data for a power curve.")
    return rows.pivot(index="wind_speed_ms", columns="turbine", values="value")


def _overlay(ax: Axes, fleet: Fleet, curves: pd.DataFrame) -> None:
    weakest = [name for name in fleet.ranked.index if name in curves]
    widths = np.cumsum([len(literal(name)) + 6 for name in weakest])
    if len(weakest) <= len(_NAMED) and widths[-1] <= _LEGEND_CHARACTERS + 6:
        named = weakest
    else:
        named = weakest[: min(3, sum(widths < _LEGEND_CHARACTERS - 12))]
    for place, (name, colour) in enumerate(zip(named, _NAMED if len(weakest) > 1 else (BLUE,), strict=False)):
        style: dict[str, Any] = {"lw": 1.7, "zorder": 4} if place == 0 else {"lw": 1.1, "zorder": 3}
        ax.plot(curves.index, curves[name], color=colour, label=literal(name), **style)
    if others := weakest[len(named) :]:
        ax.plot(curves.index, curves[others], color=GREY, lw=0.7, alpha=0.7)[0].set_label(
            f"{len(others)} others"
        )
    ax.set_xlim(0, None)
    legend(ax)


def _by_month(ax: Axes, values: pd.DataFrame, colours: ScalarMappable, label: str) -> None:
    image = ax.imshow(values, colours.cmap, aspect="auto", interpolation="none")
    image.set_clim(*colours.get_clim())
    month_axis(ax, list(values.columns))
    _name_rows(ax, values.index)
    ax.grid(False)
    colour_bar(ax, image, label)


def _name_rows(ax: Axes, turbines: pd.Index) -> None:
    points = 72 * ax.bbox.height / ax.figure.dpi / len(turbines)
    ax.set_yticks(range(len(turbines)), map(literal, turbines), fontsize=min(9, 0.9 * points))
    ax.set_ylim(len(turbines) - 0.5, -0.5)
    ax.grid(False, axis="y")
