"""The farm's second look at each record's mode, where a turbine's own signals mislead.

A stopped turbine's anemometer may be dead, so that it seems to idle in a calm. A turbine that has lost a
share of its power is flat in strong wind, so that it seems curtailed.
"""

from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, Memory, of_month, recalled
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import unpitched
from farmkm.analysis.farm.wakes import WAKES, pairs_of
from farmkm.dynamics.operation.modes import (
    ABOVE_CUT_IN_MS,
    CURTAILED,
    IDLE,
    NO_MODE,
    PARTIAL_LOAD,
    RATED,
    RATED_LOAD,
    STOPPED,
)
from farmkm.side_by_side import potential
from farmkm.side_by_side.neighbourhood import neighbours_mean
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import spans_of

_SHELTERED = 0.5
"""No wake leaves a turbine less than this share of its neighbours' wind."""
_PROBE_LOADS = (0.05, 0.85)
"""A record tells a loss from a limit if the curve is between these, and power is as far below the limit."""
_PROBE_REACH_S, _FEWEST_PROBES = 86_400, 4
_PROBE_HOURS = (3, 12)
"""So many hours of the nearest probes show a deep loss, and so many a shallow one."""
_DEEP = 0.8
_WEATHER = (0.92, 1.08)
"""As far as the other turbines are off their curves within these, that is the weather's doing."""


def compare(month: FarmMonth, memory: Memory, wakes: Memory) -> Compared:
    """Leave each record's corrected `mode`, or `NO_MODE` where the turbine's own verdict stands."""
    site, mode = month.site, np.full(month.mode.shape, NO_MODE, np.int8)
    idle = (month.mode == IDLE) & (month.free | (month.excluded > 0))
    if len(pairs := pairs_of(wakes)) and idle.any():
        around_ms = neighbours_mean(pairs, month.wind_speed)
        windy = around_ms >= site.cut_in_ms[:, None] + ABOVE_CUT_IN_MS
        mode[idle & windy & ~(month.wind_speed >= _SHELTERED * around_ms)] = STOPPED
    curves, kept = potential.first_curves(
        recalled(memory, "curves", (len(site), 3, potential.WIND_BINS), 0.0),
        potential.curve_sums(np.where(month.free, month.load, np.nan), month.wind_speed),
    )
    if (month.mode == CURTAILED).any():
        expected = np.stack([*map(potential.on_curve, curves, month.wind_speed)])
        weakened = _weakened(month, expected)
        mode[weakened] = np.where(expected[weakened] >= RATED_LOAD, RATED, PARTIAL_LOAD)
    yield from ()
    return {"curves": kept, "mode": mode, "month": np.array(month.name)}


def _weakened(month: FarmMonth, expected: np.ndarray) -> np.ndarray:
    """Mark the curtailed records around which power falls as short in weaker wind, as no limit makes it."""
    running = np.isin(month.mode, (PARTIAL_LOAD, CURTAILED)) & unpitched(month)
    at_fine_pitch = running & np.isfinite(month.pitch)
    telling = running & (expected > _PROBE_LOADS[0]) & (expected < _PROBE_LOADS[1])
    ratio = month.load / np.where(telling, expected, np.nan)
    weather = np.nan_to_num(median(ratio, level=0.6), nan=1) if len(ratio) > 1 else np.ones(ratio.shape[1])
    weakened, reach = np.zeros(ratio.shape, bool), round(_PROBE_REACH_S / month.step_s)
    for n in np.flatnonzero((month.mode == CURTAILED).any(axis=1)):
        for first, end in spans_of(month.mode[n] == CURTAILED):
            limit = month.load[n, first:end].max()
            share = month.load[n, first:end].sum() / max(np.nansum(expected[n, first:end]), 1e-9)
            # A limit would pitch the blades. The month's spoilt curve has made these look short.
            if share > _DEEP and at_fine_pitch[n, first:end].all():
                weakened[n, first:end] = True
                continue
            around = slice(max(first - reach, 0), end + reach)
            probes = around.start + np.flatnonzero(
                telling[n, around] & (month.load[n, around] < _PROBE_LOADS[1] * limit)
            )
            nearest = np.argsort(np.abs(probes - probes.clip(first, end - 1)), kind="stable")
            probes = probes[nearest[: round(_PROBE_HOURS[int(share > _DEEP)] / month.hours_each)]]
            if len(probes) >= _FEWEST_PROBES:
                kept = np.median(ratio[n, probes]) / np.clip(np.median(weather[probes]), *_WEATHER)
                weakened[n, first:end] = kept < (1 + min(share, RATED_LOAD)) / 2
    return weakened


def correct(month: FarmMonth, memory: Memory) -> FarmMonth:
    """Give the month with the corrected modes."""
    if not of_month(memory, month) or (memory["mode"] == NO_MODE).all():
        return month
    return replace(month, mode=np.where(memory["mode"] == NO_MODE, month.mode, memory["mode"]))


CORRECTED_MODES = FarmAnalysis(
    name="corrected_modes", version=1, after=(WAKES,), gives=(), effort=8, compare=compare, correct=correct
)
