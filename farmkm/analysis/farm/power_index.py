"""Each day's log ratio of every pair of neighbours, and of every turbine to its own first curve.

The weather's share is taken out by a shape that earlier months have taught. The level that the index is
measured from is that of the first months, and is never relearnt. docs/incidents.md has the method.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from farmkm.analysis.farm.corrected_modes import CORRECTED_MODES
from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, Memory, recalled
from farmkm.analysis.farm.directions import DIRECTIONS, farm_direction
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import compared_loads, unpitched_log_load
from farmkm.analysis.farm.wakes import WAKES, pairs_of
from farmkm.side_by_side import pairs as model
from farmkm.side_by_side.link_shapes import MonthTerms, measured_days, stepped_days, with_shape
from farmkm.side_by_side.neighbourhood import neighbours_mean
from farmkm.side_by_side.potential import WIND_BINS, curve_sums, first_curves, on_curve
from farmkm.side_by_side.robust import median

PAIRS, OWN_CURVES = "pairs", "own_curves"
"""The two sets of links. A turbine's link to its own curve has only the quantity `CURVE`."""
_ANCHOR_MONTHS = 3
_TEACHING_RECORDS = 30
SHAPE_KEPT = 0.85
"""Of their weight in the shape, earlier months keep this share each month."""
_RECENT_KEPT = 0.6
_LINKS_AT_ONCE = 16
"""With more, their arrays no longer fit the processor's cache."""

Ratios = Callable[[slice], np.ndarray]
"""Gives the log ratios of some links, by link, quantity and record."""


@dataclass(frozen=True, eq=False)
class LinkMonth:
    """A month of one set of links. Arrays are by link and quantity, and the first two by day."""

    weights: np.ndarray
    values: np.ndarray
    """The days' log ratios. A new shape is joined on without a step, so months can be laid side by side."""
    level: np.ndarray
    """The value that the first months have under the present shape. NaN in a link's first month."""
    precision: np.ndarray
    months: np.ndarray
    """How many earlier months have taught the shape. With none, the days are judged by their own month's."""
    block: np.ndarray
    """The weighted sums of the month's terms and ratios, which give its level under any shape."""
    histories: np.ndarray
    """The normal equations of the shape, with the month added."""

    @classmethod
    def of(cls, memory: Memory, links: str) -> "LinkMonth":
        """Read `PAIRS` or `OWN_CURVES` from the memory that `POWER_INDEX` has left."""
        return cls(**{name: memory[f"{links}.{name}"] for name in cls.__annotations__})


def compare(month: FarmMonth, memory: Memory, directions: Memory, wakes: Memory, *_: Memory) -> Compared:
    """Measure the month's days by the shapes of the months before, and then learn from them."""
    count, pairs = len(month.site), pairs_of(wakes)
    earlier_pitch, pitch = recalled(memory, "pitch", (count,)), month.usual_pitch
    log_load = unpitched_log_load(month, np.where(np.isnan(earlier_pitch), pitch, earlier_pitch))
    curves, kept = first_curves(
        recalled(memory, "curves", (count, 3, WIND_BINS), 0.0), curve_sums(log_load, month.wind_speed)
    )
    level, paired_load, off_curve = compared_loads(month, log_load, curves)
    left = {"month": np.array(month.name), "curves": kept, "pairs": pairs}
    left["pitch"] = np.where(np.isnan(pitch), earlier_pitch, pitch)
    left["records"] = month.daily_sums(np.isfinite(paired_load + neighbours_mean(pairs, paired_load)))
    weather = model.weather_terms(farm_direction(month, directions), median(month.temperature), month.time_us)

    both = np.stack([paired_load, off_curve], axis=1).compress(np.isfinite(level), axis=2)
    terms = _terms(month, weather, level)
    left |= _measured(terms, memory, PAIRS, len(pairs), lambda some: np.subtract(*both[pairs[some].T]))

    low, high = np.log(model.LOADS)
    expected = np.stack([*map(on_curve, curves, month.wind_speed)])
    expected[~(np.isfinite(log_load) & (expected > low) & (expected < high))] = np.nan
    level = median(expected)
    own = np.full((count, 2, np.isfinite(level).sum()), np.nan, np.float32)
    own[:, model.CURVE] = (log_load - expected).compress(np.isfinite(level), axis=1)
    left |= _measured(_terms(month, weather, level), memory, OWN_CURVES, count, own.__getitem__)
    yield from ()
    return left


def _terms(month: FarmMonth, weather: np.ndarray, level: np.ndarray) -> MonthTerms:
    """Give the terms of the records at which the farm has a `level` of load."""
    records = np.isfinite(level)
    terms = model.pair_terms(weather[records], level[records]).astype(np.float32)
    return MonthTerms(terms, month.day[records] - month.days[0], len(month.days), month.hours_each)


def _measured(terms: MonthTerms, memory: Memory, links: str, count: int, ratios_of: Ratios) -> Memory:
    def recall(name: str, *shape: int) -> np.ndarray:
        return recalled(memory, f"{links}.{name}", (count, 2, *shape), 0.0)

    histories, months, joint = recall("histories", model.SIZE), recall("taught"), recall("joint")
    shape, recent = recall("shape", model.TERMS), recall("recent", model.TERMS)
    anchor, precision, taught = recall("anchor", model.TERMS + 1), recall("precision"), months.copy()
    weights, values = np.zeros((2, count, 2, terms.days))
    block, used_shape = np.zeros(anchor.shape), shape.copy()
    for first in range(0, count if len(terms.day) else 0, _LINKS_AT_ONCE):
        at = slice(first, first + _LINKS_AT_ONCE)
        ratios, stepped = ratios_of(at), np.zeros(weights[at].shape, bool)
        records, seasoned = np.isfinite(ratios).sum(axis=2), months[at] > 0
        teaching = records >= _TEACHING_RECORDS
        if (new := teaching & ~seasoned).any():  # A link's first month is measured by its own shape.
            histories[at][new], shape[at][new] = with_shape(
                histories[at][new], terms, ratios[new], stepped[new]
            )
            used_shape[at][new] = shape[at][new]
        if (shown := teaching | (seasoned & (records > 0))).any():
            weights[at][shown], values[at][shown], block[at][shown, :-1], precision[at][shown] = (
                measured_days(histories[at][shown], used_shape[at][shown], terms, ratios[shown])
            )
        if (old := teaching & seasoned).any():  # The curve shows a step best.
            best = np.arange(len(old)), np.where(old[:, model.CURVE], model.CURVE, model.POWER)
            stepped[:] = stepped_days(weights[at][best], values[at][best])[:, None]
            histories[at][old], shape[at][old] = with_shape(
                SHAPE_KEPT * histories[at][old], terms, ratios[old], stepped[old]
            )
        taught[at] += teaching
    block[..., -1] = (weights * values).sum(axis=-1) + (block[..., :-1] * used_shape).sum(axis=-1)
    level = level_of(anchor, used_shape) + joint
    values += joint[..., None]
    recent = _RECENT_KEPT * recent + block[..., :-1]
    joint = joint + ((shape - used_shape) * recent).sum(axis=-1) / np.maximum(recent[..., 0], 1e-9)
    anchor += block * (months < _ANCHOR_MONTHS)[..., None]
    values, histories = values * (weights > 0), histories.astype(np.float32)
    measured = vars(LinkMonth(weights, values, level, precision, months, block, histories))
    kept = {"taught": taught, "joint": joint, "shape": shape, "recent": recent, "anchor": anchor}
    return {f"{links}.{name}": array for name, array in (measured | kept).items()}


def level_of(block: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Give the mean log ratio in a `block` of sums, less what `shape` puts down to the weather."""
    return (block[..., -1] - (block[..., :-1] * shape).sum(axis=-1)) / np.where(
        block[..., 0] > 0, block[..., 0], np.nan
    )


POWER_INDEX = FarmAnalysis(
    name="power_index",
    version=2,
    after=(DIRECTIONS, WAKES, CORRECTED_MODES),
    gives=(),
    effort=100,
    compare=compare,
)
