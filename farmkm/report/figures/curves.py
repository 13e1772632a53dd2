"""Curves of one turbine: power under wind, torque under speed, and the speed's potential."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from farmkm.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    POWER,
    PURPLE,
    VERMILION,
    WIND,
    canvas,
    legend,
    speed_label,
    state_colour,
)
from farmkm.report.figures.maps import mark_fixed_points, paint
from farmkm.report.fleet import METHODS, at_bin_centres
from farmkm.report.rows import Missing, needed, optional, setting, why_missing
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_STYLES: dict[str, dict[str, Any]] = {
    "langevin": {"color": BLUE, "marker": "o", "markersize": 3.2, "linewidth": 1.5, "zorder": 4},
    "iec": {"color": VERMILION, "linewidth": 1.5, "zorder": 3},
    "bin_mean": {"color": GREEN, "linestyle": "--", "linewidth": 1.2},
    "max_density": {"color": ORANGE, "linestyle": ":", "linewidth": 1.4},
    "ito": {"color": PURPLE, "linestyle": "-.", "linewidth": 1.2},
}
_VISITED = 0.01
"""Of the samples at the commonest speed. With fewer, the potential is rough."""
_SHADES = LinearSegmentedColormap.from_list("samples", ["#f3f5f7", "#a3adb8"])


def power_curve(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The Langevin and IEC-style curves with their 95% intervals, over the density of the samples."""
    with canvas(ax, WIND, POWER) as ax:
        curves = _curves(results, turbine)
        if len(nodes := optional(results, "state_densities", turbine, state=0).query("samples > 0")):
            paint(ax, results, nodes, "samples", cmap=_SHADES, norm=LogNorm(1, max(10, nodes.samples.max())))
        drawn = [method for method in curves if method in ("langevin", "iec")] or list(curves)
        for method in drawn:
            own, colour = curves[method], _STYLES[method]["color"]
            ax.plot(own.mean_wind_speed_ms, own.power_kw, label=METHODS[method], **_STYLES[method])
            ax.fill_between(
                own.mean_wind_speed_ms, own.power_low_kw, own.power_high_kw, color=colour, alpha=0.25, lw=0
            )
        _mark_transitions(ax, optional(results, "transition_points", turbine), "wind_speed_ms", "power_kw")
        rated = setting(results, turbine, "rated_power_kw")
        top = max(curves[method].power_kw.max() for method in drawn)
        ax.set_xlim(0, max(own.wind_speed_ms.max() for own in curves.values()) + 1)
        ax.set_ylim(-0.04 * rated, max(0.1 * rated, min(1.3 * top, 1.12 * max(top, rated))))
        legend(ax)
    return ax


def curve_methods(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Each method's curve minus the Langevin curve, or minus the IEC-style curve where there is none."""
    with canvas(ax, WIND) as ax:
        curves = {method: _centred(own) for method, own in _curves(results, turbine).items()}
        if len(curves) < 2:
            raise Missing("The data supports only one method.")
        base = next(iter(curves))
        reference = curves.pop(base)
        style: dict[str, Any] = {"color": _STYLES[base]["color"], "lw": 0}
        margin = (reference.power_high_kw - reference.power_low_kw) / 2
        ax.fill_between(reference.index, -margin, margin, alpha=0.18, label=METHODS[base], **style)
        ax.axhline(0, color=style["color"], lw=1)
        gaps = pd.DataFrame({method: own.value - reference.value for method, own in curves.items()})
        for method, gap in gaps.sort_index().items():
            ax.plot(gap.index, gap, label=METHODS[method], **_STYLES[method])
        # A method that takes a curtailed level in a bin or two would flatten everything else.
        low, high = np.nan_to_num([gaps.quantile(0.1).min(), gaps.quantile(0.9).max()])
        room = 0.5 * max(high - low, 0.01 * setting(results, turbine, "rated_power_kw"))
        low, high = max(low - room, gaps.min(axis=None)), min(high + room, gaps.max(axis=None))
        ax.set_ylim(min(0, low) - 0.15 * room, max(0, high) + 0.15 * room)
        ax.set(xlim=(0, None), ylabel=f"Difference from {METHODS[base]} (kW)")
        legend(ax)
    return ax


def fixed_points(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The stable fixed points of each operational state, with their 95% intervals."""
    with canvas(ax, WIND, POWER) as ax:
        points = needed(results, "fixed_points", turbine, stable=True)
        if (points.state > 0).any():
            points = points[points.state > 0]
        for state, own in points.groupby("state"):
            ax.vlines(own.mean_wind_speed_ms, own.power_low_kw, own.power_high_kw, state_colour(state), lw=1)
            style: dict[str, Any] = {
                "color": state_colour(state),
                "markersize": 5.5,
                "mec": "white",
                "mew": 0.4,
            }
            marker, label = MARKERS[state % len(MARKERS)], f"State {state}" if state else "All states"
            ax.plot(own.mean_wind_speed_ms, own.power_kw, marker, label=label, **style)
        rated = setting(results, turbine, "rated_power_kw")
        ax.set(
            xlim=(0, None),
            ylim=(min(0, points.power_kw.min()) - 0.04 * rated, points.power_kw.max() + 0.1 * rated),
        )
        legend(ax)
    return ax


def torque_curve(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The Langevin torque curve, with every fixed point of the torque."""
    with canvas(ax, y="Torque (kN m)") as ax:
        curve = needed(results, "torque_curves", turbine)
        speed = curve.mean_speed_rpm
        ax.fill_between(speed, curve.torque_low_knm, curve.torque_high_knm, color=BLUE, alpha=0.25, lw=0)
        ax.plot(speed, curve.torque_knm, color=BLUE, label="Langevin")
        points = optional(results, "torque_fixed_points", turbine)
        mark_fixed_points(ax, points, "mean_speed_rpm", "torque_knm", BLUE)
        _mark_transitions(ax, optional(results, "transition_points", turbine), "speed_rpm", "torque_knm")
        ax.margins(y=0.1)
        ax.set_xlabel(speed_label(curve))
        legend(ax)
    return ax


def speed_potential(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The drift potential of the rotational speed, and the speeds that the controller prefers."""
    with canvas(ax, y="Potential (rpm²/s)") as ax:
        nodes = needed(results, "speed_potential", turbine)
        visited = nodes.samples >= _VISITED * nodes.samples.max()
        ax.plot(nodes.speed_rpm, nodes.potential.where(visited), color=BLUE, zorder=2, label="Potential")
        if not visited.all():
            ax.plot(nodes.speed_rpm, nodes.potential, color=GREY, lw=0.9, zorder=1.9, label="Rarely visited")
        if len(minima := nodes.dropna(subset=["preferred_speed_rpm", "potential"])):
            ax.plot(
                minima.preferred_speed_rpm, minima.potential, "v", color=VERMILION, label="Preferred speed"
            )
        else:
            ax.plot([], [], " ", label="No minimum is significant")
        for speed, potential in zip(minima.preferred_speed_rpm, minima.potential, strict=True):
            _name_point(ax, f"{speed:,.0f}" if speed >= 100 else f"{speed:.1f}", speed, potential, (0, -14))
        ax.margins(y=0.12)
        ax.set_xlabel(speed_label(nodes))
        legend(ax)
    return ax


def _curves(results: Results, turbine: str) -> dict[str, pd.DataFrame]:
    rows = optional(results, "power_curves", turbine).dropna(subset=["power_kw"])
    curves = {method: own for method in METHODS if len(own := rows[rows.method == method])}
    if not curves:
        raise Missing(why_missing(results, "iec", turbine))
    return curves


def _centred(curve: pd.DataFrame) -> pd.DataFrame:
    return at_bin_centres(curve).drop_duplicates("wind_speed_ms").set_index("wind_speed_ms")


def _mark_transitions(ax: Axes, points: pd.DataFrame, x: str, y: str) -> None:
    if len(points := points.dropna(subset=[x, y])):
        style: dict[str, Any] = {"color": INK, "mfc": "white", "markersize": 5, "zorder": 6}
        ax.plot(points[x], points[y], "D", label="Transition point", **style)
    for name, across, up in zip(points.point, points[x], points[y], strict=True):
        _name_point(ax, name, across, up, (-11, 6))


def _name_point(ax: Axes, name: str, x: float, y: float, offset: tuple[int, int]) -> None:
    ax.annotate(name, (x, y), offset, textcoords="offset points", ha="center", color=INK, zorder=6)
