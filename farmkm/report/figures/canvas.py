"""What the figures share: colours that colour-blind readers can tell apart, labels, and empty axes."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from farmkm.report.rows import Missing

# The palette of Okabe and Ito.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1f2933", "#9aa5b1", "#e8ebef"
PALETTE = (SKY, ORANGE, GREEN, BLUE, VERMILION, PURPLE, INK, "#c9bb1e")
MARKERS = "osD^v<>P"
WIND, POWER = "Wind speed (m/s)", "Power (kW)"
_REASON = "farmkm-reason"
_LONGEST_NAME = 22


@contextmanager
def canvas(ax: Axes | None, x: str = "", y: str = "") -> Iterator[Axes]:
    """The given axes or new ones, labelled. If the body finds its rows missing, they show the reason."""
    ax = Figure(figsize=(6.4, 4.2), layout="constrained").add_subplot() if ax is None else ax
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=PALE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(plain_numbers())
    try:
        yield ax
    except Missing as reason:
        ax.set_axis_off()
        text = textwrap.fill(str(reason), 50, break_long_words=False, break_on_hyphens=False)
        ax.text(
            0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, gid=_REASON, parse_math=False
        )


def reason_shown(ax: Axes) -> str | None:
    """Why the axes hold no figure, if they hold none."""
    return next((text.get_text().replace("\n", " ") for text in ax.texts if text.get_gid() == _REASON), None)


def literal(name: str) -> str:
    """A user's text as a label. Matplotlib would read `$x$` as a formula, and hide `_x` from a legend."""
    name = "".join(character if character.isprintable() else " " for character in name)
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2]}…{name[1 - _LONGEST_NAME // 2 :]}"
    return " " * name.startswith("_") + name.replace("$", r"\$")


def state_colour(state: int) -> str:
    return PALETTE[(state - 1) % len(PALETTE)]


def plain_numbers() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{round(value, 10) + 0:,.10g}".replace("-", "\N{MINUS SIGN}"))


def logarithmic(ax: Axes, values: pd.Series) -> None:
    """A logarithmic y axis that spans the values. Their intervals may reach beyond it."""
    ax.set_yscale("log")
    low, high = values[values > 0].min() / 3, values.max() * 3
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    ax.yaxis.set_major_formatter(plain_numbers())
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(low, high)


def legend(ax: Axes, **style: Any) -> None:
    """In a row above the plot, where it hides nothing."""
    count = len(style.get("handles") or ax.get_legend_handles_labels()[0])
    tight = {"borderaxespad": 0.2, "columnspacing": 1.1, "handlelength": 1.4, "handletextpad": 0.45}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=count, frameon=False, **tight, **style)


def colour_bar(ax: Axes, shown: ScalarMappable, label: str, **style: Any) -> Colorbar:
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.025, 0, 0.03, 1)), label=label, **style)
    bar.ax.spines[:].set_visible(False)
    bar.formatter, bar.minorlocator = plain_numbers(), NullLocator()
    return bar


def month_axis(ax: Axes, months: list[str], most: int = 6) -> None:
    """Labels for an x axis that counts `months` from 0. The last one is always named."""
    every = next(step for step in (1, 2, 3, 4, 6, 12, 24, 60, len(months)) if len(months) <= most * step)
    ticks = range(len(months) - 1, -1, -every)[::-1]
    ax.set_xticks(ticks, [months[tick] for tick in ticks])
    ax.set_xlim(-0.5, len(months) - 0.5)


def speed_label(rows: pd.DataFrame) -> str:
    return f"{rows.speed_signal.iloc[0].replace('_', ' ').capitalize()} (rpm)"
