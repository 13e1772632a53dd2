"""Each kind of mark as SVG elements. Their defaults, such as round line ends, are in the style sheet."""

import base64
import struct
import zlib
from collections.abc import Iterator
from html import escape

import numpy as np

from farmkm.report.primitives.colours import GREY, SHADES, Ramp
from farmkm.report.primitives.marks import (
    Arrows,
    Band,
    Bars,
    Dots,
    Mark,
    Outlines,
    Raster,
    Rule,
    Shade,
    Trace,
    Words,
    each_colour,
)
from farmkm.report.primitives.plot_area import PlotArea

BAND_OPACITY, FILL_OPACITY, BAR_OPACITY = 0.2, 0.13, 0.45
"""Of an interval's band, of an outline's inside, and of an interval's bar."""
LARGEST_KEY = 11
"""The size of a larger dot in a legend."""
_CORNERS = {
    "s": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "D": ((0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)),
    "^": ((0, -1.2), (1.15, 0.9), (-1.15, 0.9)),
    "v": ((0, 1.2), (1.15, -0.9), (-1.15, -0.9)),
}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_ARROW_HEAD = 4.5


def elements(mark: Mark, area: PlotArea) -> Iterator[str]:
    """The mark's elements, from back to front."""
    match mark:
        case Trace():
            yield from _line(mark, area)
        case Dots():
            yield from _dots(mark, area)
        case Bars():
            yield from _bars(mark, area)
        case Band():
            yield _band(area.across(mark.x), area.down(mark.low), area.down(mark.high), mark.colour)
        case Raster():
            yield _raster(mark, area)
        case Outlines():
            loops = "".join(
                _path(area.across(loop[:, 0]), area.down(loop[:, 1])) + "z" for loop in mark.loops
            )
            yield stroked(
                loops, mark.colour, mark.width, f'fill="{mark.colour}" fill-opacity="{FILL_OPACITY}"'
            )
        case Arrows():
            yield _arrows(mark, area)
        case Words():
            yield from _words(mark, area)
        case Rule(x=None):
            yield stroked(
                f"M0 {area.down(mark.y or 0):.1f}h{area.width}", mark.colour, 1, dashed(mark.dashes)
            )
        case Rule():
            start = f"M{area.across(mark.x or 0):.1f} 0"
            yield stroked(f"{start}v{area.height}", mark.colour, 1, dashed(mark.dashes))
        case Shade():
            left, right = area.across([mark.low, mark.high])
            yield filled(f"M{left:.1f} 0H{right:.1f}V{area.height}H{left:.1f}z", GREY, FILL_OPACITY)


def stroked(path: str, colour: str, width: float, more: str = "") -> str:
    """A path's line. `more` holds further attributes."""
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width:g}" {more}/>'


def filled(path: str, colour: str, opacity: float = 1) -> str:
    """A path's inside."""
    return f'<path d="{path}" fill="{colour}" fill-opacity="{opacity:g}"/>'


def dashed(dashes: tuple[float, ...]) -> str:
    """The attribute of a line with these lengths of dash and gap."""
    return f'stroke-dasharray="{" ".join(map(str, dashes))}"' if dashes else ""


def text(x: float, y: float, words: str, align: str = "center", more: str = "") -> str:
    """Centred on `y`. Whatever the words hold stays text."""
    place = f'x="{x:.1f}" y="{y:.1f}" dy=".34em"'
    return f'<text {place} text-anchor="{_ANCHORS[align]}" {more}>{escape(words)}</text>'


def shapes(dots: Dots, places: list[tuple[float, float]], colour: str, size: float) -> str:
    """The shape of these dots at each of the places."""
    r = size / 2
    if dots.shape in _CORNERS:
        steps = np.diff(r * np.array(_CORNERS[dots.shape]), axis=0, prepend=0)
        shape = "m" + " ".join(f"{step:.1f}" for step in steps.ravel()) + "z"
    else:
        shape = f"m{-r:g} 0a{r:g} {r:g} 0 1 0 {size:g} 0a{r:g} {r:g} 0 1 0 {-size:g} 0"
    path = "".join(f"M{x:.1f} {y:.1f}{shape}" for x, y in places)
    return stroked(path, dots.edge or "none", dots.edge_width, f'fill="{colour}"')


def image(values: np.ndarray, ramp: Ramp, left: float, top: float, width: float, height: float) -> str:
    """A PNG with a pixel for each value, top row first, stretched over a box. NaN is transparent."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return (
            struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
        )

    rows = np.pad(ramp.shades(values), ((0, 0), (1, 0)))  # Each row begins with its filter, and 0 is none.
    png = (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBBBB", values.shape[1], values.shape[0], 8, 3, 0, 0, 0))
        + chunk(b"PLTE", ramp.table.tobytes() + b"\xff\xff\xff")
        + chunk(b"tRNS", b"\xff" * SHADES + b"\0")
        + chunk(b"IDAT", zlib.compress(rows.tobytes()))
        + chunk(b"IEND", b"")
    )
    box = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}" preserveAspectRatio="none"'
    return f'<image {box} href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'


def _runs(*columns: np.ndarray) -> list[np.ndarray]:
    """The indices of each unbroken run in which all columns have a value."""
    known = np.flatnonzero(np.isfinite(sum(columns)))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []


def _path(x: np.ndarray, y: np.ndarray) -> str:
    return "M" + " ".join(f"{value:.1f}" for value in np.column_stack([x, y]).ravel().tolist())


def _band(x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str) -> str:
    loops = (
        _path(np.append(x[run], x[run[::-1]]), np.append(low[run], high[run[::-1]])) + "z"
        for run in _runs(x, low, high)
    )
    return filled("".join(loops), colour, BAND_OPACITY)


def _line(line: Trace, area: PlotArea) -> Iterator[str]:
    x, y = area.across(line.x), area.down(line.y)
    if line.interval is not None:
        yield _band(x, area.down(line.interval[0]), area.down(line.interval[1]), line.colour)
    runs, faint = _runs(x, y), f'opacity="{line.opacity:g}"'
    # A step of no length is drawn as a dot, so a point between two gaps still shows.
    path = "".join(_path(x[run], y[run]) + "h0" for run in runs)
    yield stroked(path, line.colour, line.width, f"{faint} {dashed(line.dashes)}")
    if line.dots:
        yield stroked(
            "".join(f"M{x[n]:.1f} {y[n]:.1f}h0" for run in runs for n in run), line.colour, line.dots, faint
        )


def _dots(dots: Dots, area: PlotArea) -> Iterator[str]:
    x, y = area.across(dots.x), area.down(dots.y)
    colours, known = each_colour(dots.colour, len(x)), np.flatnonzero(np.isfinite(x + y)).tolist()
    if dots.interval is not None and known:
        low, high = map(area.down, dots.interval)
        bars = "".join(
            f"M{x[n]:.1f} {low[n]:.1f}V{high[n]:.1f}" for n in known if np.isfinite(low[n] + high[n])
        )
        yield stroked(bars, dots.edge or colours[0], 1.4, f'opacity="{BAR_OPACITY}"')
    if isinstance(dots.colour, str) and not dots.links:
        yield shapes(dots, [(x[n], y[n]) for n in known], dots.colour, dots.size)
        return
    for n in known:
        shape = shapes(dots, [(x[n], y[n])], colours[n], dots.size)
        yield f'<a href="{escape(dots.links[n])}">{shape}</a>' if dots.links else shape


def _bars(bars: Bars, area: PlotArea) -> Iterator[str]:
    left, right, bottom, top = bars.corners()
    boxes = np.column_stack([area.across(left), area.down(bottom), area.across(right), area.down(top)])
    paths: dict[str, str] = {}
    for colour, (x, y, far_x, far_y) in zip(
        each_colour(bars.colour, len(boxes)), boxes.tolist(), strict=True
    ):
        if np.isfinite(x + y + far_x + far_y):
            paths[colour] = paths.get(colour, "") + f"M{x:.1f} {y:.1f}H{far_x:.1f}V{far_y:.1f}H{x:.1f}z"
    return (filled(path, colour) for colour, path in paths.items())


def _raster(raster: Raster, area: PlotArea) -> str:
    (left, right), (first, last) = area.across(raster.extent[:2]), area.down(raster.extent[2:])
    values = raster.values if first < last else raster.values[::-1]
    return image(values, raster.ramp, left, min(first, last), right - left, abs(last - first))


def _arrows(arrows: Arrows, area: PlotArea) -> str:
    tails, heads = (area.across(at[:, 0]) + 1j * area.down(at[:, 1]) for at in (arrows.tails, arrows.heads))
    back = np.minimum(_ARROW_HEAD, 0.6 * abs(tails - heads)) * np.exp(1j * np.angle(tails - heads))
    turn = np.exp(0.45j)
    strokes = np.column_stack([tails, heads, heads + back * turn, heads, heads + back / turn])
    return stroked("".join(_path(stroke.real, stroke.imag) for stroke in strokes), arrows.colour, 1.1)


def _words(words: Words, area: PlotArea) -> Iterator[str]:
    x, y = area.across(words.x) + words.right, area.down(words.y) - words.up
    for n, colour in enumerate(each_colour(words.colour, len(x))):
        if np.isfinite(x[n] + y[n]):
            yield text(
                x[n],
                y[n],
                words.texts[n],
                words.align,
                f'style="fill:{colour}"' + ' class="halo"' * words.halo,
            )
