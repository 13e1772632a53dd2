"""A chart as SVG for a page. It takes a millisecond or two, where matplotlib takes a hundred."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape

import numpy as np

from farmkm.report.primitives.chart import Axis, Chart
from farmkm.report.primitives.colours import GREY, PALE, SHADES, Ramp
from farmkm.report.primitives.marks import (
    Arrows,
    Band,
    Bars,
    Dots,
    Mark,
    Outlines,
    Rule,
    Swatch,
    Trace,
    Words,
)
from farmkm.report.primitives.plot_area import PlotArea
from farmkm.report.primitives.pointer import pointer_values
from farmkm.report.primitives.svg_marks import (
    BAND_OPACITY,
    LARGEST_KEY,
    dashed,
    elements,
    filled,
    image,
    shapes,
    stroked,
    text,
)

WIDTH, HEIGHT = 560, 380
_LINE = 21
"""A phone shrinks a chart to two thirds, so the style sheet enlarges its text there. Sizes allow for it."""
_NARROW = frozenset("fijlrtI .,:-()/'")
_SWATCH, _COLOUR_BAR = 22, 92
_MOST_TICKS = 7


def as_svg(chart: Chart, title: str) -> str:
    """An element that needs the report's style sheet, and no script. `title` names it to a screen reader."""
    x, y = chart.axes()
    legend, legend_rows = _legend(chart.marks)
    top = 8 + _LINE * legend_rows
    height = HEIGHT - top - (4 if chart.map else 26 + 22 * bool(x.label))
    rows = {} if chart.map else y.ticks(height // 17 if y.names else _MOST_TICKS)
    left = round(10 + max(map(_width, rows.values()), default=0) + 24 * bool(y.label))
    width = WIDTH - left - (_COLOUR_BAR if chart.colour_bar else 28)
    area = _to_scale(PlotArea(x, y, width, height)) if chart.map else PlotArea(x, y, width, height)
    # Words may reach beyond the plot. The inner svg element cuts the other marks off at its edges.
    words, marks = (
        "".join(
            part
            for mark in chart.marks[::-1]
            if isinstance(mark, Words) == free
            for part in elements(mark, area)
        )
        for free in (True, False)
    )
    grid, frame = ("", "") if chart.map else _frame(area, rows, left)
    values = escape(pointer_values(chart, area, left, top), quote=False).replace("'", "&#39;")
    return (
        f'<svg class="chart" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}" '
        f"data-values='{values}'>{legend}"
        f'<g transform="translate({left} {top})">{grid}<svg width="{width}" height="{height}">{marks}</svg>'
        f"{frame}{words}{''.join(_colour_bar(chart.colour_bar, area)) if chart.colour_bar else ''}</g></svg>"
    )


def _width(words: str) -> float:
    """In pixels, in the widest usual font. Only the browser can measure text."""
    return sum(
        5.6 if letter in _NARROW else 16 if letter in "mwMW%" or letter >= "\u2e80" else 10.2
        for letter in words
    )


def _to_scale(area: PlotArea) -> PlotArea:
    """With one axis widened about its middle, so that a pixel is as long either way."""
    per_pixel = max(np.ptp(area.x.limits) / area.width, np.ptp(area.y.limits) / area.height)

    def widened(axis: Axis, pixels: float) -> Axis:
        middle, half = sum(axis.limits) / 2, per_pixel * pixels / 2
        return replace(axis, low=middle - half, high=middle + half)

    return replace(area, x=widened(area.x, area.width), y=widened(area.y, area.height))


def _frame(area: PlotArea, rows: dict[float, str], left: float) -> tuple[str, str]:
    """The grid behind the marks, and the axes with their text."""
    longest = _width(max(area.x.names, key=len, default=""))
    columns = area.x.ticks(max(1, int(area.width / (longest + 14))) if longest else _MOST_TICKS + 1)
    across, down = area.across(list(columns)).tolist(), area.down(list(rows)).tolist()
    grid = [f"M{x:.1f} 0v{area.height}" for x in across if area.x.grid]
    grid += [f"M0 {y:.1f}h{area.width}" for y in down if area.y.grid]
    frame = [
        stroked(f"M0 0V{area.height}H{area.width}", GREY, 1),
        *(text(x, area.height + 15, words) for x, words in zip(across, columns.values(), strict=True)),
        *(text(-6, y, words, "right") for y, words in zip(down, rows.values(), strict=True)),
        text(area.width / 2, area.height + 37, area.x.label, more='class="label"'),
        _upright(11 - left, area, area.y.label),
    ]
    return stroked("".join(grid), PALE, 1), "".join(frame)


def _upright(x: float, area: PlotArea, label: str) -> str:
    return text(-area.height / 2, x, label, more='class="label" transform="rotate(-90)"')


def _colour_bar(ramp: Ramp, area: PlotArea) -> Iterator[str]:
    scale = replace(area, y=Axis("", ramp.low, ramp.high, logarithmic=ramp.logarithmic))
    yield image(
        np.linspace(1, 0, SHADES)[:, None], Ramp(ramp.colours, 0, 1), area.width + 10, 0, 10, area.height
    )
    for value, words in scale.y.ticks(_MOST_TICKS - 1).items():
        yield text(area.width + 24, float(scale.down(value)), words, "left")
    yield _upright(area.width + _COLOUR_BAR - 8, area, ramp.label)


def _legend(marks: Sequence[Mark]) -> tuple[str, int]:
    """In rows above the plot, where it hides nothing. Returns their number too."""
    parts, x, rows = [], float(WIDTH), 0
    for mark in marks:
        if mark.label:
            width = _SWATCH + _width(mark.label)
            if x + width > WIDTH:
                x, rows = 4, rows + 1
            y = _LINE * rows - 11
            parts += [_swatch(mark, x, y), text(x + _SWATCH, y, mark.label, "left", 'class="label"')]
            x += width + 9
    return "".join(parts), rows


def _swatch(mark: Mark, x: float, y: float) -> str:
    line, box = f"M{x:.0f} {y}h16", f"M{x + 3:.0f} {y - 5}h13v10h-13z"
    match mark:
        case Trace():
            return stroked(line, mark.colour, max(mark.width, 1.5), dashed(mark.dashes))
        case Rule():
            return stroked(line, mark.colour, 1, dashed(mark.dashes))
        case Arrows():
            return stroked(f"{line}l-4 -2.5m0 5l4 -2.5", mark.colour, 1.1)
        case Dots(colour=str(colour)):
            return shapes(mark, [(x + 10, y)], colour, min(mark.size, LARGEST_KEY))
        case Band():
            return filled(box, mark.colour, BAND_OPACITY)
        case Bars(colour=str(colour)) | Outlines(colour=colour) | Swatch(colour=colour):
            return filled(box, colour)
    return ""
