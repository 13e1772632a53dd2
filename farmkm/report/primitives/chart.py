"""A chart: two axes and the marks between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from farmkm.report.primitives.colours import Ramp
from farmkm.report.primitives.marks import Mark, floats

_MARGIN = 0.06
"""The share of its span by which an axis reaches beyond the data."""
_LONGEST_NAME = 22


@dataclass(frozen=True)
class Axis:
    """A limit that is None is taken from the marks. If `low` is above `high`, the axis runs backwards."""

    label: str = ""
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    names: Sequence[str] = ()
    """Of the places 0, 1, 2 and so on, for an axis of months or turbines. Those that fit are shown."""
    step: float | None = None
    """Between ticks, if any round number will not do."""
    logarithmic: bool = False
    linear_below: float = 0
    """With this, a logarithmic axis can show 0."""
    grid: bool = True

    def stretched(self, values: ArrayLike) -> np.ndarray:
        """The values on a scale that is even along the axis."""
        values = floats(values)
        if not self.logarithmic:
            return values
        if near := self.linear_below:
            return np.minimum(values, near) / near / 2 + np.log10(np.maximum(values, near) / near)
        return np.log10(np.maximum(values, 1e-300))

    def covering(self, values: np.ndarray) -> "Axis":
        """With both limits set."""
        values = values[np.isfinite(values)]
        least, most = (values.min(), values.max()) if len(values) else (0, 1)
        least, most = least if self.low is None else self.low, most if self.high is None else self.high
        margin = _MARGIN * (most - least) or _MARGIN * abs(most) or 1
        low, high = least - margin * (self.low is None), most + margin * (self.high is None)
        return replace(self, low=float(low), high=float(high if high != low else low + margin))

    @property
    def limits(self) -> tuple[float, float]:
        """Of an axis that `covering` gave."""
        assert self.low is not None
        assert self.high is not None
        return self.low, self.high

    def ticks(self, most: int) -> dict[float, str]:
        """About `most` places at the most, with their text."""
        low, high = sorted(self.limits)
        if count := len(self.names):
            most = max(int(most * count / (high - low) + 1e-9), 1)  # The names may not fill the axis.
            steps = (1, 2, 3, 4, 6, 7, 12, 14, 21, 28, math.ceil(count / most))
            every = next(step for step in steps if count <= most * step)
            named: list[int] = []
            for place in range(count)[::-1]:  # From the end, so that the last month is always named.
                if self.names[place] and (not named or named[-1] - place >= every):
                    named.append(place)
            return {place: short(self.names[place]) for place in named[::-1]}
        if self.logarithmic:
            least = self.linear_below or low
            factors = (1, 2, 5) if high < 200 * least and not self.linear_below else (1,)
            powers = range(math.floor(math.log10(least)), math.ceil(math.log10(high)) + 1)
            places = [0.0] * bool(self.linear_below) + [f * 10.0**power for power in powers for f in factors]
        else:
            power = 10.0 ** math.floor(math.log10((high - low) / most))
            step = self.step or next(f * power for f in (1, 2, 5, 10) if f * power * most >= high - low)
            places = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
        return {place: plain(place) for place in places if low <= place <= high}


@dataclass(frozen=True, eq=False)
class Chart:
    """The first of the `marks` lies on top, and leads the legend."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    _: KW_ONLY
    colour_bar: Ramp | None = None
    map: bool = False
    """A map has no axes, and the same scale both ways."""

    def axes(self) -> tuple[Axis, Axis]:
        """With all their limits."""
        x, y = zip(*(mark.reach() for mark in self.marks), strict=True)
        return self.x.covering(np.concatenate(x)), self.y.covering(np.concatenate(y))


def columns_named(names: Iterable[str], label: str = "", fewest: int = 1) -> Axis:
    """An x axis with a place for each name. Room for the `fewest` keeps a single bar from being a wall."""
    names = list(names)
    spare = max(0, fewest - len(names)) / 2
    return Axis(label, -0.5 - spare, len(names) - 0.5 + spare, names=names, grid=False)


def rows_named(names: Iterable[str], fewest: int = 1) -> Axis:
    """Likewise a y axis, from the top down."""
    axis = columns_named(names, fewest=fewest)
    return replace(axis, low=axis.high, high=axis.low)


def plain(value: float) -> str:
    """With separators, a true minus sign and no exponent."""
    text = f"{value:,.12f}".rstrip("0").removesuffix(".") if abs(value) < 1e-4 else f"{value:,.12g}"
    return "0" if text == "-0" else text.replace("-", "\N{MINUS SIGN}")


def short(name: str) -> str:
    """A user's name for something, printable and no longer than a label can be."""
    name = "".join(character if character.isprintable() else " " for character in name)
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME // 2]}…{name[1 - _LONGEST_NAME // 2 :]}"
