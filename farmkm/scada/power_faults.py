"""Power that cannot be right: turned in sign, in another unit, far beyond the rating, or zeroed.

Each check lets the 10-minute means vote for its fault or against it, cuts the month where the votes turn, and
then asks for proof within each span. Calm records cannot vote, and go with the fault beside them. Power is a
share of rated throughout.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from farmkm.dynamics.operation.modes import STOPPED_LOAD
from farmkm.scada.faults import BEYOND_RATING, SIGN, UNIT, ZEROED, SignalFault
from farmkm.scada.limits import MOST_LOAD
from farmkm.scada.rating import SHRUNKEN, is_shrunken
from farmkm.scada.raw_means import RawMeans

_SHAPE = np.array(
    [(0.3, 0), (0.45, 0.02), (0.57, 0.07), (0.69, 0.15), (0.8, 0.26), (1, 0.5), (1.26, 0.86), (1.55, 1)]
).T
"""Any power curve, roughly: the load against the wind speed over that at which the load is a half."""
_HALF_LOAD_MS = (5.5, 8.5, 12.0)
"""That wind speed: the lowest that a turbine may have, a usual one, and the highest."""
_PRODUCING = 0.02
"""A turbine at rest draws less than this, so more in either direction is production."""
_WINDY_ABOVE_CUT_IN_MS = 1.5
_FEWEST_RECORDS, _FEWEST_ON_A_CURVE = 3, 12
"""So many records prove a value that no turbine has. It takes more to show that they follow the wind."""
_TURN_COST, _NOISY_TURN_COST = 1.4, 12.0
"""In votes, at each end of a span. Those on the curve's size scatter with wakes, shear and the weather."""
_TURNING_SPEED, _ZEROED_S = 0.9, 3600
"""A rotor does not turn for an hour at this share of its usual speed in production, and make nothing."""

Span = tuple[str, slice, float]
"""A fault, its records, and its factor."""


def find_power_faults(
    means: RawMeans, rated_power_kw: float, cut_in_ms: float, averaged: bool
) -> list[SignalFault]:
    """The faults in order of time, none overlapping another.

    If the records are `averaged` from faster rows, a fault begins and ends within one, which goes with it.
    """
    load, wind = means.load, means.wind_speed
    windy = wind >= cut_in_ms + _WINDY_ABOVE_CUT_IN_MS
    spans = (
        *_other_unit(load, wind, windy, rated_power_kw, means.step_us / 3.6e9),
        *_turned_sign(load, wind, windy),
        *_beyond_rating(load, wind, windy),
        *_shrunken(load, wind, windy),
        *_zeroed(means, windy),
    )
    owner, kinds = np.full(len(load), -1), [(fault, factor) for fault, _, factor in spans]
    for fault, records, factor in reversed(spans):  # The earlier checks are the surer.
        owner[max(0, records.start - averaged) : records.stop + averaged] = kinds.index((fault, factor))
    faults = []
    for records in _runs_of(owner):
        if (number := owner[records.start]) >= 0:
            start_us, last_us = means.time_us[[records.start, records.stop - 1]].tolist()
            fault, factor = kinds[number]
            faults.append(SignalFault("power", fault, start_us, last_us + means.step_us, factor))
    return faults


def _turned_sign(load: np.ndarray, wind: np.ndarray, windy: np.ndarray) -> Iterator[Span]:
    turned = (load < -_PRODUCING) & (-load <= np.minimum(_highest_load(wind), MOST_LOAD))
    for records in _voted(turned, load > _PRODUCING / 2, windy, _FEWEST_RECORDS):
        proof = records.start + np.flatnonzero(load[records] < -_PRODUCING)
        if load[proof].min() < -0.05 and _follows_the_wind(-load[proof], wind[proof]):
            yield SIGN, records, -1.0


def _other_unit(
    load: np.ndarray, wind: np.ndarray, windy: np.ndarray, rated_power_kw: float, record_h: float
) -> Iterator[Span]:
    """Power in MW, as a share of rated, in MWh a record, or in W: too far off for any state of a turbine."""
    lowest, highest = _load_at(wind, _HALF_LOAD_MS[-1]), _highest_load(wind)
    sound = (load > _PRODUCING) & (load <= highest)
    factors = np.array([1e-3, min(1 / rated_power_kw, 5e-3), 1e-3 * record_h, 1e3])
    for factor in factors:
        scaled = load / factor
        fits = (scaled > _PRODUCING) & (scaled >= lowest) & (scaled <= highest)
        against = sound | (np.abs(scaled) > MOST_LOAD) | (scaled < -5 * _PRODUCING)
        for records in _voted(fits, against, windy, _FEWEST_ON_A_CURVE):
            running = records.start + np.flatnonzero(np.abs(scaled[records]) > _PRODUCING)
            if _follows_the_wind(scaled[running], wind[running]):
                # The small units lie close together. Strong wind tells them apart, and MW is the likeliest.
                proof = running[fits[running]]
                strong = proof[wind[proof] >= np.quantile(wind[proof], 0.9)]
                seen = np.median(load[strong] / _load_at(wind[strong], _HALF_LOAD_MS[1]))
                misfit = np.abs(np.log(factors / seen)) - 0.3 * (factors == factors[0])
                yield UNIT, records, float(factors[misfit.argmin()])


def _beyond_rating(load: np.ndarray, wind: np.ndarray, windy: np.ndarray) -> Iterator[Span]:
    beyond = (load > MOST_LOAD) & (load < 30)
    if np.count_nonzero(beyond) < _FEWEST_RECORDS:
        return
    factor = float(np.quantile(load[beyond], 0.99))
    # Records that no sound turbine makes, and that still rise with the wind, show where the curve lies.
    rising = (load > 1.15) & (load < 0.9 * factor)
    half_load_ms = _HALF_LOAD_MS[1]
    if rising.any():
        half_load_ms = float(np.median(wind[rising] / np.interp(load[rising] / factor, *_SHAPE[::-1])))
    for records in _scaled_spans(load, wind, windy, factor, half_load_ms):
        running = load[records] > _PRODUCING
        if len(np.unique(load[records][beyond[records]])) >= _FEWEST_RECORDS and _follows_the_wind(
            load[records][running] / factor, wind[records][running]
        ):
            yield BEYOND_RATING, records, float(f"{factor:.2g}")


def _shrunken(load: np.ndarray, wind: np.ndarray, windy: np.ndarray) -> Iterator[Span]:
    """A whole curve at a fifth of its size or less, as of percent, or of the energy in ten minutes."""
    level = (wind > 12) & (load > STOPPED_LOAD) & (load < SHRUNKEN)
    if np.count_nonzero(level) < _FEWEST_RECORDS:
        return
    factor = float(np.quantile(load[level], 0.75))
    for records in _scaled_spans(load, wind, windy, factor, _HALF_LOAD_MS[1]):
        running = load[records] > 0
        if is_shrunken(load[records][running], wind[records][running], 1.0):
            yield UNIT, records, float(f"{factor:.2g}")


def _zeroed(means: RawMeans, windy: np.ndarray) -> Iterator[Span]:
    """No power at all while the rotor turns as it does in production."""
    producing = (means.load > 5 * _PRODUCING) & (means.speed > 0)
    zero = means.load == 0
    if min(np.count_nonzero(zero & windy), np.count_nonzero(producing)) < _FEWEST_RECORDS:
        return
    lowest = np.quantile(means.speed[producing], 0.1)
    turning, standing = (
        zero & windy & (means.speed > _TURNING_SPEED * lowest),
        windy & (means.speed < lowest / 2),
    )
    fewest = max(_FEWEST_RECORDS, math.ceil(1e6 * _ZEROED_S / means.step_us))
    for records in _voted(turning, ~zero | standing, standing, fewest):
        if len(np.unique(means.speed[records][turning[records]])) >= _FEWEST_RECORDS:
            yield ZEROED, records, math.nan


def _scaled_spans(
    load: np.ndarray, wind: np.ndarray, windy: np.ndarray, factor: float, half_load_ms: float
) -> Iterator[slice]:
    """The spans in which power is nearer to `factor` times the curve than to the curve itself."""
    curve = _load_at(wind, half_load_ms)
    telling = (curve > 0.12) & (load > _PRODUCING * min(factor, 1))
    nearer = (load > math.sqrt(factor) * curve) == (factor > 1)
    standing = windy & (np.abs(load) <= STOPPED_LOAD)
    return _voted(telling & nearer, telling & ~nearer, standing, _FEWEST_ON_A_CURVE, _NOISY_TURN_COST)


def _load_at(wind: np.ndarray, half_load_ms: float) -> np.ndarray:
    return np.interp(wind / half_load_ms, *_SHAPE)


def _highest_load(wind: np.ndarray) -> np.ndarray:
    return 1.2 * _load_at(wind, _HALF_LOAD_MS[0]) + _PRODUCING


def _follows_the_wind(load: np.ndarray, wind: np.ndarray) -> bool:
    """Whether the records rise with the wind as on a power curve, or stand at full power in a gale."""
    curve = _load_at(wind, _HALF_LOAD_MS[1])
    if len(np.unique(load)) < _FEWEST_RECORDS:
        return False
    if np.median(curve) > 0.9 and np.median(np.abs(load - 1)) < 0.05:
        return True
    ranks = np.argsort(np.argsort([load, wind]))
    return bool(np.corrcoef(ranks).min() > 0.7 and np.ptp(curve) > 0.05)


def _voted(
    in_favour: np.ndarray, against: np.ndarray, windy: np.ndarray, fewest: int, turn_cost: float = _TURN_COST
) -> Iterator[slice]:
    """The spans that have `fewest` votes in favour, each with the records beside it that cannot vote.

    Such a record stays outside if it is `windy`, since it may well show a real stop.
    """
    if np.count_nonzero(in_favour) < fewest:
        return
    voters = np.flatnonzero(in_favour | against)
    faulty = _smoothed(in_favour[voters], turn_cost)
    bounds = np.concatenate([[-1], np.flatnonzero(in_favour | against | windy), [len(windy)]])
    for run in _runs_of(faulty):
        if faulty[run.start] and np.count_nonzero(in_favour[voters[run]]) >= fewest:
            first, last = np.searchsorted(bounds, voters[[run.start, run.stop - 1]])
            yield slice(int(bounds[first - 1]) + 1, int(bounds[last + 1]))


def _smoothed(votes: np.ndarray, turn_cost: float) -> np.ndarray:
    """The verdicts that overrule the fewest votes, where each turn of the verdict has a cost (Viterbi)."""
    leads, lead = [], 0.0
    for vote in votes.tolist():
        lead = min(max(lead, -turn_cost), turn_cost) + (1 if vote else -1)
        leads.append(lead)
    verdicts, verdict = np.zeros(len(votes), bool), lead > 0
    for at in reversed(range(len(votes))):
        verdict = verdicts[at] = leads[at] > 0 if abs(leads[at]) > turn_cost else verdict
    return verdicts


def _runs_of(values: np.ndarray) -> list[slice]:
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(first, end) for first, end in pairwise(edges) if end > first]
