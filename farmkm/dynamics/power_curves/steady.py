"""The steady curve: the wind at which a turbine would rest at each power. docs/method.md derives it.

Sorting by a noisy anemometer mixes true winds in a bin and rounds the knee. Power, pitch and speed are
measured almost exactly, so this regresses the wind on them and on how they are changing. Read at no change,
that is the fixed point. The curve is carried up to full power, and meets the plateau in a corner.

Power is a share of rated, its `load`, throughout.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from farmkm.dynamics.compiled import frozen
from farmkm.dynamics.kramers_moyal.recipe import Z95
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.modes import RECORD_S, STOPPED_LOAD
from farmkm.dynamics.power_curves import steady_sums as at
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS, IEC_RECORDS
from farmkm.dynamics.power_curves.plateau import held_load, plateau
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.power_curves.steady_sums import SteadySignals, SteadySums, sum_signals
from farmkm.dynamics.power_curves.wind_at_rest import WindAtRest, wind_at_rest

SLOWEST_STEP_S = 30
"""Longer means hold too much of a gust to show whether power is at rest."""
_AFTER_FULL_S = 30
"""Pitch takes about so long to come back after a gust has brought full power."""
_INFLOW_DEG = 11.5
"""At rated wind the outer blade moves five times as fast as the wind, which so meets it at this angle."""
_GROUP_S, _FEWEST_GROUPS = 7200, 3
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
"""Near full power the load may be off by this share of the usual step between means, or by half as much
where pitch is used. That grows from half load on, where controllers begin to pitch.
"""
_PITCH_DOUBT_DEG = 0.25
"""No wind is steady for as long as a controller takes to settle, so the pitch at rest may be off by this."""


@dataclass(frozen=True, eq=False)
class SteadyCurve:
    """`points` lie at the centres of their bins. The rates are NaN where the controller holds the power."""

    points: CurvePoints
    relaxation_per_s: np.ndarray
    relaxation_error_per_s: np.ndarray
    only_gusts_ms: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The bins at the ends that have no point, because only gusts or lulls reached them."""


def sum_steady(
    means: Means,
    rate: np.ndarray | None,
    usable: np.ndarray,
    full_load: float,
    rates: Mapping[str, np.ndarray] | None = None,
) -> SteadySums:
    """Sum means over about 10 s, of which `usable` marks those of a turbine that runs freely.

    `means` has `load` and `wind_speed`. It may have `speed`, and `pitch` in degrees from the fine pitch.
    `rate` is the load's change per second across each mean, and `rates` has those of the other two. Where one
    is not given, the neighbouring means give it.
    """
    absent = np.full(len(means), np.nan)
    load, wind, pitch, speed = (
        np.asarray(means.signals.get(name, absent), float)
        for name in ("load", "wind_speed", "pitch", "speed")
    )

    def rate_of(values: np.ndarray, given: np.ndarray | None) -> np.ndarray:
        return (
            given if given is not None else np.gradient(values, means.step_s) if len(values) > 1 else values
        )

    root, rates = np.cbrt(load), rates or {}
    # The rotor's wind over rated wind, roughly: it grows with the root, and then with the pitch.
    felt = np.where(usable & (load > STOPPED_LOAD), root, np.nan)
    if "pitch" in means.signals:
        felt = np.sqrt(felt * felt + (pitch / _INFLOW_DEG) ** 2)
    signals = SteadySignals(
        load=load,
        root=root,
        rate=rate_of(load, rate),
        gust=felt - centred_mean(felt, RECORD_S, means.step_s),
        eddy=speed - (np.roll(speed, 1) + np.roll(speed, -1)) / 2,
        spin_up=speed * rate_of(speed, rates.get("speed")),
        pitch=pitch,
        pitch_change=means.step_s * rate_of(pitch, rates.get("pitch")),
        wind=wind,
        slow_wind=centred_mean(wind, RECORD_S, means.step_s),
    )
    first_us, edges = means.spans(_GROUP_S * SECOND_US)
    groups = (first_us // (_GROUP_S * SECOND_US) + np.arange(len(edges) - 1)) % at.GROUPS
    group, memory = np.repeat(groups, np.diff(edges)), max(1, round(_AFTER_FULL_S / means.step_s) - 1)
    return sum_signals(SteadySignals(*map(frozen, signals)), usable, group, full_load, memory)


def steady_curve(
    sums: SteadySums, rated_power_kw: float, min_samples: int = 30, step_s: float = 10
) -> SteadyCurve | None:
    """Return the curve in kW from means over `step_s`, or None if they are too few for its errors."""
    by_wind = sums.by_wind.dense(at.GROUPS * at.WIND_BINS).reshape(at.GROUPS, at.WIND_BINS, -1)
    present = by_wind[:, :, at.SEEN].any(axis=1)
    if (groups := int(present.sum())) < _FEWEST_GROUPS or sums.resting is None:
        return None
    rising = sums.rising.dense(at.GROUPS * 2 * at.BANDS).reshape(at.GROUPS, 2, at.BANDS, -1)
    resting = sums.resting.dense(at.GROUPS * at.LEVELS).reshape(at.GROUPS, at.LEVELS, -1)
    rising, resting, by_wind = (_whole_and_without_each(part[present]) for part in (rising, resting, by_wind))
    centres, counts = BIN_WIDTH_MS * np.arange(at.WIND_BINS), by_wind[0, :, at.SEEN]
    with np.errstate(invalid="ignore", divide="ignore"):
        fit = wind_at_rest(rising, resting, held_load(by_wind)[0])
        load, rate, margin = _along_winds(fit, by_wind, centres, stdtrit(groups - 1, 0.975))
    error, rate_error = _jackknife(load), _jackknife(rate)
    estimated = np.isfinite(load[0] + error + margin) & (counts >= min_samples / 3)
    estimated[-1] = False  # It holds all stronger winds too.
    dwelt_s = step_s * by_wind[0, :, at.DWELT]
    lasting = np.minimum(np.cumsum(dwelt_s), np.cumsum(dwelt_s[::-1])[::-1]) >= IEC_RECORDS * RECORD_S
    chosen = estimated & lasting
    power, margin, error = (rated_power_kw * values[chosen] for values in (load[0], margin, error))
    points = CurvePoints(centres[chosen], centres[chosen], power, margin, counts[chosen].astype(int), error)
    known = (rate[0] > Z95 * rate_error) & (rate[0] < _FASTEST_PER_S)
    rate, rate_error = (np.where(known, values, np.nan)[chosen] for values in (rate[0], rate_error))
    return SteadyCurve(points, rate, rate_error, centres[estimated & ~lasting])


def _whole_and_without_each(by_group: np.ndarray) -> np.ndarray:
    whole = by_group.sum(axis=0, keepdims=True)
    return np.concatenate([whole, whole - by_group])


def _jackknife(replicates: np.ndarray) -> np.ndarray:
    return np.sqrt((len(replicates) - 2) * replicates[1:].var(axis=0))


def _along_winds(
    fit: WindAtRest | None, by_wind: np.ndarray, centres: np.ndarray, quantile: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the load and the relaxation rate at `centres` for each replicate, and the load's margin."""
    from scipy.optimize import isotonic_regression  # It takes a tenth of a start, and only workers need it.

    load, rate = np.full((2, len(by_wind), len(centres)), np.nan)
    last_wind, margin = np.zeros(len(by_wind)), np.zeros(len(centres))
    if fit:
        for n in np.flatnonzero(np.isfinite(fit.winds).all(axis=1)):
            winds = isotonic_regression(fit.winds[n]).x
            load[n] = np.interp(centres, winds, fit.roots, np.nan, np.nan) ** 3
            rate[n] = np.interp(centres, winds, fit.relaxation_per_s[n], np.nan, np.nan)
            last_wind[n] = winds[-1]
            margin = margin if n else _rising_margin(fit, winds, centres, quantile)
        rate[:, load[0] > _RATE_UP_TO] = np.nan
    level, bias = plateau(by_wind, centres, max(last_wind[0], _LOWEST_KNEE_MS))
    reached = bool(fit and fit.reaches_full) & (last_wind[:, None] > 0)
    beyond = (centres > last_wind[:, None]) & (
        reached | (by_wind[0, :, at.HELD] > by_wind[0, :, at.DWELT] / 2)
    )
    load = np.where(beyond, level, load)
    margin = np.hypot(np.fmax(margin, quantile * _jackknife(load)), np.hypot(bias * beyond[0], _LEAST_MARGIN))
    return load, rate, margin


def _rising_margin(fit: WindAtRest, winds: np.ndarray, centres: np.ndarray, quantile: float) -> np.ndarray:
    """The doubt lies in the wind, so it also reaches the bins just beyond the knee."""
    loads = fit.roots**3
    nearness = np.clip(2 * (loads / _KNEE_FROM - 1), 0, 1)
    knee_ms = _KNEE_BIAS * fit.steps * winds / 3
    if fit.wind_per_degree is not None:
        knee_ms = np.hypot(knee_ms / 2, _PITCH_DOUBT_DEG * fit.wind_per_degree)
    doubt_ms = np.interp(centres, winds, np.hypot(quantile * _jackknife(fit.winds), nearness * knee_ms))
    low, load, high = (np.interp(centres + way * doubt_ms, winds, fit.roots) ** 3 for way in (-1, 0, 1))
    gusts = _GUST_BIAS * np.interp(centres, winds, fit.steps**2 * (loads + 0.1), right=0)
    # Steps that remain at the lowest load are power's own noise, which sorting by power takes for wind.
    noise = fit.steps[0] * (loads[0] + 0.1)
    return np.hypot(
        np.maximum(load - low, high - load), gusts + (centres < winds[-1]) * noise**2 / (load + noise)
    )
