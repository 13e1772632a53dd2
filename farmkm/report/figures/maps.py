"""Maps over wind speed and power: drift, diffusion, their potential, and the joint drift field."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.report.figures.canvas import BLUE, INK, POWER, WIND, canvas, colour_bar, legend
from farmkm.report.rows import Missing, needed, optional, setting
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_NODE_SHARE = 0.01
"""Of rated power, between two nodes of a map."""
_POTENTIALS = 5
_GLYPHS_ACROSS = 11


def drift_map(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The drift of the power, with its fixed points. All states share one scale."""
    with canvas(ax, WIND, POWER) as ax:
        whole, nodes = _nodes(results, turbine, state)
        reach = whole.drift_kw_s.abs().quantile(0.9) or 1
        image = paint(ax, results, nodes, "drift_kw_s", cmap="RdBu", vmin=-reach, vmax=reach)
        colour_bar(ax, image, "Drift (kW/s)", extend="both")
        points = optional(results, "fixed_points", turbine, state=state)
        mark_fixed_points(ax, points, "mean_wind_speed_ms", "power_kw", INK)
        _frame(ax, whole)
        if len(points):
            legend(ax)
    return ax


def diffusion_map(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The diffusion of the power. All states share one logarithmic scale."""
    with canvas(ax, WIND, POWER) as ax:
        whole, nodes = _nodes(results, turbine, state)
        if not len(noisy := whole.diffusion_kw2_s[whole.diffusion_kw2_s > 0]):
            raise Missing("The power never changes.")
        low, high = noisy.quantile([0.03, 0.97])
        low = np.clip(low, high / 1000, high / 10)
        scale = LogNorm(low, high)
        image = paint(ax, results, nodes, "diffusion_kw2_s", cmap="viridis", norm=scale)
        ticks = LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
        colour_bar(ax, image, "Diffusion (kW²/s)", extend="both", ticks=ticks)
        _frame(ax, whole)
    return ax


def drift_potential(
    results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None
) -> Axes:
    """The potential of the power's drift, at a few wind speeds from cut-in to just above rated."""
    with canvas(ax, POWER, "Potential (kW²/s)") as ax:
        nodes = _nodes(results, turbine, state)[1].dropna(subset=["potential"])
        bins = nodes[nodes.potential == 0].groupby("wind_speed_ms").power_kw.max()
        above_cut_in = bins.index > setting(results, turbine, "cut_in_ms")
        rising = bins[above_cut_in & ((bins >= 0.97 * bins.max()).cumsum() <= 2)]
        if not len(winds := (rising if len(rising) else bins).index):
            raise Missing("No wind bin has enough samples for a potential.")
        chosen = winds[np.unique(np.linspace(0, len(winds) - 1, _POTENTIALS).round().astype(int))]
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(chosen)))
        for wind, colour in zip(chosen, colours, strict=True):
            _, powers, potential = gridded(results, nodes[nodes.wind_speed_ms == wind], "potential")
            ax.plot(powers, potential[:, 1], color=colour, label=f"{wind:g} m/s")
        # The walls of a well rise far above the part that the turbine visits.
        shown = nodes[nodes.wind_speed_ms.isin(chosen)]
        top = 1.5 * shown.groupby("wind_speed_ms").potential.max().median() or 1
        ax.set_ylim(-0.03 * top, top)
        legend(ax)
    return ax


def drift_field(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The joint drift of wind and power as arrows, and their diffusion as ellipses (Raischel et al.)."""
    with canvas(ax, WIND, POWER) as ax:
        cells = needed(results, "joint_dynamics", turbine)
        span = np.maximum(np.ptp(cells[["mean_wind_speed_ms", "mean_power_kw"]].to_numpy(), axis=0), (2, 10))
        block = span / _GLYPHS_ACROSS
        cells = _spaced(cells, block)
        centres = cells[["mean_wind_speed_ms", "mean_power_kw"]].to_numpy()
        drift = _to_fit(cells[["wind_drift_ms_s", "power_drift_kw_s"]].to_numpy(), 1.1 * block)
        # g maps a circle to the ellipse whose axes are those of the diffusion matrix.
        g = cells[["g_vv", "g_vp", "g_pv", "g_pp"]].fillna(0).to_numpy().reshape(-1, 2, 2)
        turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        outlines = _to_fit(np.einsum("cij,jt->cti", g, [np.cos(turn), np.sin(turn)]), 0.6 * block)
        style: dict[str, Any] = {"facecolor": f"{BLUE}30", "edgecolor": BLUE, "linewidth": 0.7}
        ax.add_collection(PolyCollection(list(centres[:, None] + outlines), **style))
        ax.quiver(*centres.T, *drift.T, angles="xy", scale_units="xy", scale=1, width=0.0035, color=INK)
        ax.update_datalim(centres + drift)
        ax.autoscale_view()
        arrow = Line2D([], [], color=INK, lw=1, marker=">", markersize=4, label="Drift")
        legend(ax, handles=[arrow, Patch(label=f"Diffusion, of {cells.step_s.iloc[0]:g} s means", **style)])
    return ax


def gridded(results: Results, nodes: pd.DataFrame, column: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wind speeds, powers, and the values by power and wind, with an empty margin of one node."""
    step_kw = _NODE_SHARE * setting(results, nodes.turbine.iloc[0], "rated_power_kw")
    across = np.rint(nodes.wind_speed_ms.to_numpy() / BIN_WIDTH_MS).astype(int)
    up = np.rint(nodes.power_kw.to_numpy() / step_kw).astype(int)
    winds, powers = np.arange(across.min() - 1, across.max() + 2), np.arange(up.min() - 1, up.max() + 2)
    values = np.full((len(powers), len(winds)), np.nan)
    values[up - powers[0], across - winds[0]] = nodes[column]
    return winds * BIN_WIDTH_MS, powers * step_kw, values


def paint(ax: Axes, results: Results, nodes: pd.DataFrame, column: str, **style: Any) -> AxesImage:
    winds, powers, values = gridded(results, nodes, column)
    half_ms, half_kw = BIN_WIDTH_MS / 2, (powers[1] - powers[0]) / 2
    extent = (winds[0] - half_ms, winds[-1] + half_ms, powers[0] - half_kw, powers[-1] + half_kw)
    return ax.imshow(
        values, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=1, **style
    )


def mark_fixed_points(ax: Axes, points: pd.DataFrame, x: str, y: str, colour: str) -> None:
    for stable, fill, label in ((True, colour, "Stable fixed point"), (False, "white", "Unstable")):
        if len(own := points[points.stable == stable]):
            ax.plot(own[x], own[y], "o", color=colour, mfc=fill, mew=0.7, markersize=3.2, label=label)


def _nodes(results: Results, turbine: str, state: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of all states together, and those of one."""
    return needed(results, "km_maps", turbine, state=0), needed(results, "km_maps", turbine, state=state)


def _frame(ax: Axes, nodes: pd.DataFrame) -> None:
    low, high = nodes.power_kw.min(), nodes.power_kw.max()
    margin = 0.03 * (high - low) or 1
    ax.set(xlim=(0, nodes.wind_speed_ms.max() + BIN_WIDTH_MS), ylim=(low - margin, high + margin))


def _spaced(cells: pd.DataFrame, room: np.ndarray) -> pd.DataFrame:
    """The fullest cells that leave each other room."""
    cells = cells.sort_values("samples", ascending=False, kind="stable")
    places, kept = cells[["mean_wind_speed_ms", "mean_power_kw"]].to_numpy() / room, [0]
    for cell, place in enumerate(places):
        if np.linalg.norm(places[kept] - place, axis=1).min() > 0.7:
            kept.append(cell)
    return cells.iloc[kept]


def _to_fit(offsets: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Scaled by one factor, which keeps directions and relative sizes, so that most fit into `room`."""
    sizes = np.linalg.norm(np.nan_to_num(offsets) / room, axis=-1).reshape(len(offsets), -1).max(axis=1)
    return np.nan_to_num(offsets) / (np.quantile(sizes, 0.9) or 1)
