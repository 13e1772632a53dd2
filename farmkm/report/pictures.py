"""A figure as a part of a page: an SVG image inside the HTML, with a title and how to read it."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from farmkm.report.figures.canvas import GREY, INK, reason_shown

_WIDTH_IN, _HEIGHT_IN = 5.6, 3.6
_FONT = "DejaVu Sans"
_BROWSER_FONTS = "-apple-system,'Segoe UI',Arial,sans-serif"
_STYLE = {
    "font.family": _FONT,
    "font.size": 9.5,
    "legend.fontsize": 9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.size": 1,
    "ytick.major.size": 1,
    "xtick.labelcolor": "#52606d",
    "ytick.labelcolor": "#52606d",
    "svg.fonttype": "none",  # Text stays text: small, sharp, and in any script that the browser knows.
    "svg.hashsalt": "farmkm",
    "image.composite_image": False,
}
_DRAWING = threading.Lock()
"""A style holds for the whole process, and a Dask worker may have several threads."""


@dataclass(frozen=True)
class Picture:
    """It has either a `source` or the `reason` why there is none."""

    title: str
    reading: str
    source: str | None
    reason: str | None


def picture(title: str, reading: str, draw: Callable[..., Axes], *arguments: Any, **options: Any) -> Picture:
    with _DRAWING, matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(_WIDTH_IN, _HEIGHT_IN))
        ax = draw(*arguments, ax=figure.add_subplot(), **options)
        if reason := reason_shown(ax):
            return Picture(title, reading, None, reason)
        _fit_margins(figure, ax)
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    content = base64.b64encode(_compact(svg.getvalue()).encode()).decode()
    return Picture(title, reading, f"data:image/svg+xml;base64,{content}", None)


def _fit_margins(figure: Figure, ax: Axes) -> None:
    """Matplotlib's own layout would draw everything twice."""
    longest = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    left_in = max(0.75, 0.072 * longest + (0.38 if ax.get_ylabel() else 0.12))
    right_in = 0.9 if ax.child_axes else 0.25
    figure.subplots_adjust(
        left_in / _WIDTH_IN, 0.5 / _HEIGHT_IN, 1 - right_in / _WIDTH_IN, 1 - 0.33 / _HEIGHT_IN
    )


def _compact(svg: str) -> str:
    def tag(found: re.Match[str]) -> str:
        text = re.sub(r"\s+", " ", found[0]).replace(f"'{_FONT}'", _BROWSER_FONTS)
        return re.sub(r' id="[a-z0-9.]+_\d+"|(?<=\d\.\d\d)\d+', "", text) if "<image" not in text else text

    return re.sub(r">\s*\n\s*<", "><", re.sub(r"<[^>]+>", tag, svg[svg.index("<svg") :]))
