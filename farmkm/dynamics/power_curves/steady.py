"""The steady curve: the wind at which a turbine would rest at each power. docs/method.md derives it.

Sorting by a noisy anemometer mixes true winds in a bin and rounds the knee. Power is measured almost exactly,
so this sorts by power, and regresses the wind on it and on how it is changing. Read at no change, that is the
fixed point. Means from which the turbine has just been at full power are left out: they would round the knee
too. The curve below is carried up to full power instead, and meets the plateau in a corner.

Power is a share of rated, its `load`, throughout.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.kramers_moyal.recipe import Z95
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.modes import STOPPED_LOAD
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.products import add_products, no_products
from farmkm.dynamics.sums import Sums

SLOWEST_STEP_S = 30
"""Longer means hold too much of a gust to show whether power is at rest."""
_FULL, _AFTER_FULL_S = 0.93, 30
"""Pitch takes about so long to come back after a gust has brought power to this share of full."""
_CALM, _STILL = 0.2, 0.004
"""A mean counts a quarter if the steps to its neighbours come to this share of its power: the first below
full power, and the second on the plateau, where every lull is a dip.
"""
_GROUPS, _GROUP_S = 13, 7200
"""Time is dealt into so many groups, in blocks of this length. Leaving out each in turn gives the errors."""
_FEWEST_GROUPS = 3
_LEVELS, _PER_ROOT, _WIND_BINS = 64, 50, 64
"""Levels are 0.02 high in the cube root of the load, along which the wind rises nearly in a straight line."""
_REACH = 0.13
"""Of the kernel over the levels. It spans about 1.5 m/s either way."""
_STIFFNESS = 0.005
"""Near full power the curve is carried beyond the data, so there its bend is held back by this ridge."""
_LEAST_MEANS = 60
_FASTEST_PER_S = 1.0
"""A faster response is over within a small part of a mean, and cannot be measured from it."""
_RATE_UP_TO = 0.7
"""Above this load the pitch shares in the response, and there is no one relaxation rate."""
_LOWEST_KNEE_MS = 10
_LEAST_MARGIN = 0.0012
"""No interval is narrower: at this size the curve's own smoothing shows."""
_GUST_BIAS = 0.15
"""Gusts within a mean can raise its power, by up to this share of the usual step squared."""
_KNEE_BIAS, _KNEE_FROM = 0.1, 0.5
"""Near full power the curve may be off by this share of the usual step between means. That grows from half
load on, where controllers begin to pitch. Measured on ROSCO; docs/method.md has the coverage."""

# The regression's terms, of which all products are summed: 1, root, root^2, rate, roughness, wind.
_ONE, _ROOT, _SQUARE, _RATE, _ROUGH, _WIND = range(6)
_PAIRS = np.triu_indices(6)
_PRODUCTS = len(_PAIRS[0])
_COUNT, _STEPS = _PRODUCTS, _PRODUCTS + 1
_SEEN, _HELD, _HELD_WEIGHT, _HELD_LOAD, _STILL_WEIGHT, _STILL_LOAD = range(6)


@dataclass(frozen=True, eq=False)
class SteadySums:
    """Both by group of time."""

    rising: Sums
    """And by level: the weighted products, the number of means, and the sum of their roughness."""
    by_wind: Sums
    """And by wind bin: the number of means and of those at full power, and the weighted load of each kind."""


@dataclass(frozen=True, eq=False)
class SteadyCurve:
    """`points` lie at the centres of their bins. The rates are NaN where the controller holds the power."""

    points: CurvePoints
    relaxation_per_s: np.ndarray
    relaxation_error_per_s: np.ndarray


def sum_steady(means: Means, rate: np.ndarray | None, usable: np.ndarray, full_load: float) -> SteadySums:
    """`means` has `load` and `wind_speed` over about 10 s. `usable` marks those of a turbine that runs
    freely.

    `rate` is the load's change per second across each mean. Without it, the neighbouring means give that.
    """
    load, wind = (frozen(np.asarray(means.signals[name], float)) for name in ("load", "wind_speed"))
    if rate is None:
        rate = np.gradient(load, means.step_s) if len(load) > 1 else load
    first_us, edges = means.spans(_GROUP_S * SECOND_US)
    groups = (first_us // (_GROUP_S * SECOND_US) + np.arange(len(edges) - 1)) % _GROUPS
    group, root = np.repeat(groups.astype(np.int8), np.diff(edges)), np.cbrt(load)
    products, by_wind = no_products(_GROUPS * _LEVELS), np.zeros((_GROUPS * _WIND_BINS, _STILL_LOAD + 1))
    memory = max(1, round(_AFTER_FULL_S / means.step_s))
    _accumulate(load, root, wind, frozen(rate), usable, group, _FULL * full_load, memory, products, by_wind)
    rising = np.column_stack([products[:, *_PAIRS], products[:, -1, :2]])
    return SteadySums(Sums.of_dense(rising), Sums.of_dense(by_wind))


@kernel
def _accumulate(
    load: np.ndarray,
    root: np.ndarray,
    wind: np.ndarray,
    rate: np.ndarray,
    usable: np.ndarray,
    group: np.ndarray,
    full: float,
    memory: int,
    products: np.ndarray,
    by_wind: np.ndarray,
) -> None:
    """The last line of each matrix of `products` has the number of means and the sum of their roughness."""
    last_full = -memory - 1
    for i in range(1, len(load) - 1):
        before, now, after = load[i - 1], load[i], load[i + 1]
        last_full = i - 1 if before >= full else last_full
        if not (usable[i - 1] and usable[i] and usable[i + 1]) or np.isnan(
            before + after + wind[i] + rate[i]
        ):
            continue
        rough = ((after - now) ** 2 + (now - before) ** 2) / (max(now, 0.0) + 0.1) ** 2
        weight = 1 / (1 + rough / _CALM**2) ** 2
        b = group[i] * _WIND_BINS + min(int(wind[i] / BIN_WIDTH_MS + 0.5), _WIND_BINS - 1)
        by_wind[b, _SEEN] += 1
        still = 1 / (1 + rough / _STILL**2) ** 2
        by_wind[b, _STILL_WEIGHT] += still
        by_wind[b, _STILL_LOAD] += still * now
        if min(before, now, after) >= full:
            by_wind[b, _HELD] += 1
            by_wind[b, _HELD_WEIGHT] += still
            by_wind[b, _HELD_LOAD] += still * now
        elif rough < (_STILL / 2) ** 2:  # No wind holds power so still. A limit does, or the logger.
            last_full = i
        elif STOPPED_LOAD < now < full and i - last_full > memory:
            level = group[i] * _LEVELS + int(root[i] * _PER_ROOT)
            add_products(
                products, level, (1.0, root[i], root[i] ** 2, rate[i]), (rough, wind[i], 0.0, 0.0), weight
            )
            products[level, -1, 0] += 1
            products[level, -1, 1] += np.sqrt(rough)


def steady_curve(sums: SteadySums, rated_power_kw: float, min_samples: int = 30) -> SteadyCurve | None:
    """The curve in kW, or None if the data is too little to give one with its errors."""
    rising = sums.rising.dense(_GROUPS * _LEVELS).reshape(_GROUPS, _LEVELS, -1)
    by_wind = sums.by_wind.dense(_GROUPS * _WIND_BINS).reshape(_GROUPS, _WIND_BINS, -1)
    present = by_wind[:, :, _SEEN].any(axis=1)
    if (groups := int(present.sum())) < _FEWEST_GROUPS:
        return None
    rising, by_wind = (_whole_and_without_each(part[present]) for part in (rising, by_wind))
    centres, counts = BIN_WIDTH_MS * np.arange(_WIND_BINS), by_wind[0, :, _SEEN]
    with np.errstate(invalid="ignore", divide="ignore"):
        load, rate, bias = _along_winds(rising, by_wind, centres)
        error, rate_error = (np.sqrt((groups - 1) * values[1:].var(axis=0)) for values in (load, rate))
    margin = np.hypot(stdtrit(groups - 1, 0.975) * error, np.hypot(bias, _LEAST_MARGIN))
    chosen = np.isfinite(load[0] + margin) & (counts >= min_samples / 3)
    chosen[-1] = False  # It holds all stronger winds too.
    power, margin, error = (rated_power_kw * values[chosen] for values in (load[0], margin, error))
    points = CurvePoints(centres[chosen], centres[chosen], power, margin, counts[chosen].astype(int), error)
    known = (rate[0] > Z95 * rate_error) & (rate[0] < _FASTEST_PER_S)
    return SteadyCurve(points, *(np.where(known, values, np.nan)[chosen] for values in (rate[0], rate_error)))


def _whole_and_without_each(by_group: np.ndarray) -> np.ndarray:
    whole = by_group.sum(axis=0, keepdims=True)
    return np.concatenate([whole, whole - by_group])


def _along_winds(
    rising: np.ndarray, by_wind: np.ndarray, centres: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The load and the relaxation rate at each of `centres`, for each replicate, and the bias allowed for."""
    from scipy.optimize import isotonic_regression  # It takes a tenth of a start, and only workers need it.

    seen, held = by_wind[0, :, _SEEN], by_wind[0, :, _HELD]
    # Full power shows best in the winds in which it is hardly ever left.
    share = np.nan_to_num(held / seen) ** 8
    full = (by_wind[:, :, _HELD_LOAD] * share).sum(axis=1) / (by_wind[:, :, _HELD_WEIGHT] * share).sum(axis=1)
    full = full if held.sum() >= _LEAST_MEANS else np.full(len(full), np.nan)
    roots, reaches_full = _nodes(rising[0, :, _COUNT], full[0])
    load, rate = np.full((2, len(rising), len(centres)), np.nan)
    last_wind, bias = np.zeros(len(rising)), np.zeros(len(centres))
    if len(roots):
        winds, rates, steps = _regress(rising, roots)
        for n in np.flatnonzero(np.isfinite(winds).all(axis=1)):
            rising_winds = isotonic_regression(winds[n]).x
            load[n] = np.interp(centres, rising_winds, roots, np.nan, np.nan) ** 3
            rate[n] = np.interp(centres, rising_winds, rates[n], np.nan, np.nan)
            last_wind[n] = rising_winds[-1]
        rate[:, load[0] > _RATE_UP_TO] = np.nan
        gusts = _GUST_BIAS * np.nan_to_num(np.interp(np.cbrt(load[0]), roots, steps) ** 2 * (load[0] + 0.1))
        bias = np.hypot(_knee_bias(centres, load[0], last_wind[0], steps[-1]), gusts)
    # In the strongest winds a controller may lower the power again, so there each bin has a plateau of its
    # own.
    strong = (centres > max(last_wind[0], _LOWEST_KNEE_MS) + 4) & (seen >= _LEAST_MEANS / 3)
    plateau = np.where(strong, by_wind[:, :, _STILL_LOAD] / by_wind[:, :, _STILL_WEIGHT], full[:, None])
    beyond = (centres > last_wind[:, None]) & (
        (reaches_full & (last_wind[:, None] > 0)) | (held > 0.5 * seen)
    )
    return np.where(beyond, plateau, load), rate, bias


def _knee_bias(centres: np.ndarray, load: np.ndarray, knee_ms: float, usual_step: float) -> np.ndarray:
    """Beyond the knee the doubt is whether full power is reached yet. It fades as fast as the curve rose."""
    beyond = np.maximum(centres / knee_ms - 1, 0)
    nearness = np.clip((np.where(beyond > 0, 1, np.nan_to_num(load)) - _KNEE_FROM) / _KNEE_FROM * 2, 0, 1)
    return np.maximum(_KNEE_BIAS * usual_step * nearness - beyond, 0)


def _nodes(counts: np.ndarray, full_load: float) -> tuple[np.ndarray, bool]:
    """The roots at which the wind is estimated, and whether the last is that of full power."""
    filled = np.flatnonzero(np.convolve(counts, np.ones(3), "same") * (counts > 0) >= _LEAST_MEANS / 2)
    runs = np.split(filled, np.flatnonzero(np.diff(filled) > 3) + 1)
    levels = max(runs, key=lambda run: counts[run].sum())
    if len(levels) < 4:
        return np.zeros(0), False
    roots = (np.arange(levels[0], levels[-1] + 1) + 0.5) / _PER_ROOT
    top = np.cbrt(full_load)
    return (np.append(roots[roots < top], top), True) if top - roots[-1] < 0.06 else (roots, False)


def _regress(rising: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By replicate and root: the wind at rest, and the relaxation rate. By root: the usual step."""
    distance = ((np.arange(_LEVELS) + 0.5) / _PER_ROOT - roots[:, None]) / _REACH
    near = np.maximum(1 - distance**2, 0) @ rising
    products = np.empty((*near.shape[:2], 6, 6))
    products[..., _PAIRS[0], _PAIRS[1]] = products[..., _PAIRS[1], _PAIRS[0]] = near[..., :_PRODUCTS]
    # From powers of the root to powers of its distance from the node, whose constant term is then the answer.
    shift = np.tile(np.eye(6), (len(roots), 1, 1))
    shift[:, _ROOT, _ONE], shift[:, _SQUARE, _ONE], shift[:, _SQUARE, _ROOT] = -roots, roots**2, -2 * roots
    products = shift @ products @ shift.transpose(0, 2, 1)
    # A trace of each term keeps the equations solvable where one does not vary.
    gram = products[..., :_WIND, :_WIND] * (1 + 1e-9 * np.eye(_WIND)) + 1e-14 * np.eye(_WIND)
    gram[..., _SQUARE, _SQUARE] += (
        _STIFFNESS * _REACH**4 * gram[..., _ONE, _ONE] * np.clip(5 * roots**3 - 3, 0, 1)
    )
    fit = np.linalg.solve(gram, products[..., :_WIND, _WIND:])[..., 0]
    enough = near[..., _COUNT] >= _LEAST_MEANS / 6
    wind_per_load = fit[..., _ROOT] / (3 * roots**2)
    steps = near[0, :, _STEPS] / near[0, :, _COUNT]
    return np.where(enough, fit[..., _ONE], np.nan), wind_per_load / fit[..., _RATE], steps
