"""The noise of the power, split into diffusion and jumps (Lin et al., by cumulants)."""

import numpy as np
from matplotlib.axes import Axes

from farmkm.report.figures.canvas import (
    BLUE,
    GREY,
    VERMILION,
    WIND,
    canvas,
    legend,
    logarithmic,
    plain_numbers,
)
from farmkm.report.rows import Missing, needed
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_WIDE = 15
"""The largest rate over the median one, beyond which a linear axis would flatten most bins."""


def jump_contribution(
    results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None
) -> Axes:
    """The variance rates due to diffusion and to jumps, with their 95% intervals."""
    with canvas(ax, WIND, "Variance rate (kW²/s)") as ax:
        bins = needed(results, "jumps", turbine, method="cumulant", state=state)
        for name, colour, marker in (("diffusion", BLUE, "s"), ("jump", VERMILION, "o")):
            value, low, high = (bins[f"{name}_contribution{end}_kw2_s"] for end in ("", "_low", "_high"))
            ax.fill_between(bins.mean_wind_speed_ms, low, high, color=colour, alpha=0.18, lw=0)
            label = "Jumps" if name == "jump" else "Diffusion"
            ax.plot(bins.mean_wind_speed_ms, value, color=colour, marker=marker, markersize=3, label=label)
        rates = bins[["diffusion_contribution_kw2_s", "jump_contribution_kw2_s"]].fillna(0).max(axis=1)
        top = 1.3 * rates.max() or 1
        if top > _WIDE * rates.median() > 0:
            # Linear near 0, where the bins without jumps lie.
            linear = 10.0 ** np.floor(np.log10(top / 200))
            ax.set_yscale("symlog", linthresh=linear, linscale=0.5)
            ax.yaxis.set_major_formatter(plain_numbers())
            ax.set(xlim=(0, None), ylim=(-0.15 * linear, 2 * top))
        else:
            ax.set(xlim=(0, None), ylim=(-0.03 * top, top))
        legend(ax)
    return ax


def jump_rate(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """How often the power jumps, in the wind bins where jumps are significant."""
    with canvas(ax, WIND, "Jump rate (1/s)") as ax:
        _with_intervals(ax, results, turbine, state, "jump_rate{}_per_s")
    return ax


def jump_variance(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The variance of a jump's size, in the wind bins where jumps are significant."""
    with canvas(ax, WIND, "Jump variance (kW²)") as ax:
        _with_intervals(ax, results, turbine, state, "jump_variance{}_kw2")
    return ax


def jump_ratio(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The diffusion contribution over the jump contribution, in the wind bins where jumps are significant."""
    with canvas(ax, WIND, "Diffusion-to-jump ratio") as ax:
        _with_intervals(ax, results, turbine, state, "diffusion_to_jump_ratio{}")
        ax.axhline(1, color=GREY, lw=1)
    return ax


def _with_intervals(ax: Axes, results: Results, turbine: str, state: int, column: str) -> None:
    bins = needed(results, "jumps", turbine, method="cumulant", state=state)
    value, low, high = (column.format(end) for end in ("", "_low", "_high"))
    if not bins.significant.any():
        raise Missing("Jumps are not significant in any wind bin: the noise is diffusion alone.")
    if not len(found := bins[bins[value] > 0]):
        raise Missing("There are jumps, but too few samples to estimate this.")
    ax.vlines(found.mean_wind_speed_ms, found[low], found[high], VERMILION, alpha=0.35, lw=1.2)
    proven = found.verdict == "jumps"
    for own, fill, label in (
        (found[proven], VERMILION, "True jumps"),
        (found[~proven], "white", "May be changing variance"),
    ):
        if len(own):
            ax.plot(
                own.mean_wind_speed_ms, own[value], "o", color=VERMILION, mfc=fill, markersize=4, label=label
            )
    logarithmic(ax, found[value])
    ax.set_xlim(0, bins.wind_speed_ms.max() + 1)
    legend(ax)
