"""How a turbine runs when nothing holds it back, from 10-minute means among which many may be curtailed."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.operation.modes import STOPPED_LOAD

WINDS_MS = np.arange(0, 25.1, 0.5)
LOADS = np.arange(0.05, 1, 0.1)
_LEAST_RECORDS = 4  # With fewer, a bin's upper quantile rests on a single odd record.
_UPPER = 0.85
"""The quantile of a wind bin that stands for free running, even if most of the bin is curtailed."""
_SLOWEST_RISE, _STEEP_LOADS = 1.4, (0.08, 0.6)
"""Between these loads every power curve goes on rising at least with this power of the wind speed."""
_PLATEAU = 0.85
"""Power that never exceeds this share of rated is taken as curtailed. Above it, as the turbine's full power.
"""
_EARLIEST_RATED_MS = 7.0
"""No rotor reaches rated power in less wind. A record that says so has a faulty anemometer."""
_NEAR_KNEE = 0.8
"""Above this share of full power a curve may flatten or, on a stall-regulated turbine, fall."""


@dataclass(frozen=True, eq=False)
class FreeRunning:
    """Power as a share of rated, and pitch, of a turbine that is neither curtailed nor stopped."""

    load: np.ndarray
    """At each of `WINDS_MS`."""
    full_load: float
    pitch_deg: np.ndarray
    """At each of `LOADS`. NaN if pitch is not logged."""

    @property
    def fine_pitch_deg(self) -> float:
        """The pitch of partial load, at which the rotor takes the most. It is 0 if pitch is not logged."""
        return float(np.nan_to_num(self.pitch_deg.min()))

    def load_at(self, wind: np.ndarray) -> np.ndarray:
        """The share of rated power that the turbine makes at a `wind` in m/s."""
        return _looked_up(wind, WINDS_MS, self.load)

    def pitch_at(self, load: np.ndarray) -> np.ndarray:
        """Its usual pitch in degrees at a share of rated power."""
        return _looked_up(load, LOADS, self.pitch_deg)


def _looked_up(x: np.ndarray, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.interp` between evenly spaced `nodes`, which takes no search."""
    at, table = (frozen(np.asarray(own, float)) for own in (x, values))
    return _interpolated(at.ravel(), nodes[0], 1 / (nodes[1] - nodes[0]), table).reshape(np.shape(x))[()]


@kernel
def _interpolated(x: np.ndarray, first: float, per_unit: float, values: np.ndarray) -> np.ndarray:
    found, last = np.empty(len(x)), len(values) - 1
    for i in range(len(x)):
        place = (x[i] - first) * per_unit
        place = 0.0 if place < 0 else last if place > last else place
        node = np.uint32(place if place < last - 1 else last - 1)
        found[i] = values[node] + (place - node) * (values[node + np.uint32(1)] - values[node])
    return found


def fit_free_running(load: np.ndarray, wind: np.ndarray, pitch: np.ndarray | None) -> FreeRunning | None:
    """None if the records hold too little production to show a curve."""
    possible = load < ((wind + 0.5) / _EARLIEST_RATED_MS) ** 3
    running = np.flatnonzero((load > STOPPED_LOAD) & (wind < WINDS_MS[-1]) & possible)
    load, wind = load[running], wind[running]
    bins = np.rint(2 * wind).astype(int)
    upper = _quantiles(bins, load, len(WINDS_MS), _UPPER)
    if np.isnan(upper).all():
        return None
    # The curve must have levelled off, over 2 m/s or more, to show its full power.
    highest = float(np.nanmax(upper))
    levelled = highest >= _PLATEAU and np.count_nonzero(upper >= 0.99 * highest) >= 4
    full_load = min(highest, 1.0) if levelled else 1.0
    # Curves scatter sideways, by a tenth of the wind speed at most.
    free = load >= np.interp(0.88 * wind, WINDS_MS, _completed(upper, full_load)) - 0.04
    usual = _completed(_quantiles(bins[free], load[free], len(WINDS_MS), 0.5), full_load)
    pitch_deg = np.full(len(LOADS), np.nan)
    if pitch is not None and (known := free & np.isfinite(pitch[running]) & (load < 1)).any():
        pitch_deg = _quantiles((10 * load[known]).astype(int), pitch[running][known], len(LOADS), 0.5)
        if (seen := np.isfinite(pitch_deg)).any():
            pitch_deg = np.interp(LOADS, LOADS[seen], pitch_deg[seen])
    return FreeRunning(usual, full_load, pitch_deg)


def _quantiles(bins: np.ndarray, values: np.ndarray, length: int, level: float) -> np.ndarray:
    counts = np.bincount(bins, minlength=length)
    at = np.cumsum(counts) - counts + np.rint(level * (counts - 1)).astype(int)
    # Lifting each bin above the last lets one plain sort order both, in a tenth of the time of `np.lexsort`.
    lifts = np.arange(len(counts)) * 2 ** np.ceil(np.log2(2 * np.abs(values).max(initial=1) + 1))
    ranked = np.append(np.sort(values + lifts[bins]) - lifts.repeat(counts), np.nan)
    return ranked[np.where(counts >= _LEAST_RECORDS, at, -1)]


def _completed(load: np.ndarray, full_load: float) -> np.ndarray:
    """With no gap, and raised where the lighter winds show that a bin holds nothing but curtailment."""
    if not (seen := np.isfinite(load)).any():
        return np.zeros(len(load))
    steep = seen & (load > _STEEP_LOADS[0]) & (load < _STEEP_LOADS[1])
    gain = np.maximum.accumulate(np.where(steep, load, 0) / np.maximum(WINDS_MS, 1) ** _SLOWEST_RISE)
    least = np.minimum(gain * WINDS_MS**_SLOWEST_RISE, full_load)
    filled = np.interp(WINDS_MS, WINDS_MS[seen], load[seen], left=0)
    raised = np.maximum(np.maximum.accumulate(filled), least)
    shown = (filled >= _NEAR_KNEE * full_load) & (WINDS_MS[seen][-1] >= WINDS_MS)
    return np.where(shown, filled, raised)
