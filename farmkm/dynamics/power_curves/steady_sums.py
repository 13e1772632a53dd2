"""What the steady curve keeps of the data, and the one pass over the means that sums it.

Power is a share of rated, its `load`, throughout. Pitch counts from the fine pitch of partial load.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from farmkm.dynamics.compiled import kernel, lean_part
from farmkm.dynamics.operation.modes import STOPPED_LOAD
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.vector_sums import Four, add_at, aligned, times

GROUPS = 13
"""Time is dealt into so many groups. Leaving out each in turn gives the errors."""
LEVELS, PER_ROOT = 56, 50
"""Levels are 0.02 high in the cube root of the load, along which the wind rises nearly in a straight line."""
BANDS = LEVELS // 2
"""The wind's regression is smooth, so it is summed in bands of two levels."""
WIND_BINS = 64
FULL = 0.93
"""From this share of full power on, a gust may set the pitch going."""
BELOW_FULL = 0.98
"""Up to this share of full power, the pitch at rest is not yet that of the plateau."""

TERMS = 12
ONE, ROOT, SQUARE, RATE, ROUGH, GUST, SPIN_UP, EDDY, PITCH, PITCH_SQUARE, PITCH_ROOT, WIND = range(TERMS)
"""The terms of the wind's regression, all of whose products are summed."""
CLEAR, NEAR_FULL = range(2)
"""The kinds of mean. Only pitch can tell the wind of those at full power, and of those just after it."""
RESTLESS, PITCH_STEP, REST_PITCH, COUNT, STEPS = 2, 3, 4, 20, 21
"""The pitch's regression has the terms ONE, ROOT, RESTLESS and PITCH_STEP. Their products with each other
come first, then those with the pitch as row REST_PITCH, and then two plain sums.
"""
SEEN, DWELT, HELD, HELD_WEIGHT, HELD_LOAD, STILL_WEIGHT, STILL_LOAD, LOAD, LOAD_2, LOAD_3 = range(10)
"""The sums of a wind bin. SEEN counts the means by their own wind, and all others by that of ten minutes."""

_CALM, _AT_REST, _STILL = 0.6, 0.2, 0.01
"""A mean counts a quarter if the steps to its neighbours come to this share of its power: the first where
pitch explains part of a gust, the second where nothing does, and the third on the plateau.
"""
_LIMITED = 0.002
"""No wind holds power so still. A limit does, or the logger."""
_RESTLESS_DEG = 0.5
"""A mean counts a quarter for the pitch at rest if the blades have just moved by so much."""
_EXCESS_DEG = 1.0
"""The pitch at rest is the least that the controller allows, so each such step up divides a weight by e."""
_WIDEST_PITCH_DEG = 9.0
"""A mean's weight falls to nothing at this pitch, which sheds a wind some 25% above rated."""


@dataclass(frozen=True, eq=False)
class SteadySums:
    """All are kept by group of time."""

    rising: Sums
    """By kind and band: the weighted products of the wind's regression, as an upper triangle."""
    by_wind: Sums
    resting: Sums | None = None
    """By level: the weighted products of the pitch's regression, the number of means and their roughness."""


class SteadySignals(NamedTuple):
    """Each has a value for every mean, or NaN. A change is that from a mean's start to its end."""

    load: np.ndarray
    root: np.ndarray
    rate: np.ndarray
    """The load's change per second."""
    gust: np.ndarray
    """How far the rotor's wind lies above its mean over ten minutes, as a share of rated wind."""
    eddy: np.ndarray
    """How far the rotor's speed lies above that of the neighbouring means, in any unit: a short gust."""
    spin_up: np.ndarray
    """The change of the rotor's energy, in any unit."""
    pitch: np.ndarray
    pitch_change: np.ndarray
    wind: np.ndarray
    slow_wind: np.ndarray


def sum_signals(
    signals: SteadySignals, usable: np.ndarray, group: np.ndarray, full_load: float, memory: int
) -> SteadySums:
    """Sum the `usable` means. For `memory` means after full power, the pitch is still on its way back."""
    rows = GROUPS * 2 * BANDS
    products = aligned(rows, 18).reshape(rows, 12, 12)
    products[:] = 0
    resting, by_wind = np.zeros((GROUPS * LEVELS, STEPS + 1)), np.zeros((GROUPS * WIND_BINS, LOAD_3 + 1))
    _accumulate(*signals, usable, group, FULL * full_load, memory, products, resting, by_wind)
    return SteadySums(*map(Sums.of_dense, (products[:, *np.triu_indices(TERMS)], by_wind, resting)))


@kernel
def _accumulate(
    load: np.ndarray,
    root: np.ndarray,
    rate: np.ndarray,
    gust: np.ndarray,
    eddy: np.ndarray,
    spin_up: np.ndarray,
    pitch: np.ndarray,
    pitch_change: np.ndarray,
    wind: np.ndarray,
    slow_wind: np.ndarray,
    usable: np.ndarray,
    group: np.ndarray,
    full: float,
    memory: int,
    products: np.ndarray,
    resting: np.ndarray,
    by_wind: np.ndarray,
) -> None:
    last_full = -memory - 1
    for i in range(2, len(load) - 1):
        before, now, after = load[i - 1], load[i], load[i + 1]
        last_full = i if max(before, now) >= full else last_full
        if not (usable[i - 1] and usable[i] and usable[i + 1]) or np.isnan(
            before + after + wind[i] + rate[i]
        ):
            continue
        rough = ((after - now) ** 2 + (now - before) ** 2) / (max(now, 0.0) + 0.1) ** 2
        held, first_bin = min(before, now, after) >= full, group[i] * WIND_BINS
        by_wind[first_bin + _wind_bin(wind[i]), SEEN] += 1
        b, still = first_bin + _wind_bin(_or(slow_wind[i], wind[i])), 1 / (1 + rough / _STILL**2) ** 2
        add_at(by_wind, b * (LOAD_3 + 1) + DWELT, (1.0, held * 1.0, held * still, held * still * now))
        add_at(by_wind, b * (LOAD_3 + 1) + STILL_WEIGHT, (still, still * now, now, now * now))
        by_wind[b, LOAD_3] += now * now * now
        if rough < _LIMITED**2 and now < full:
            last_full = i
            continue
        r, angle = root[i], _or(pitch[i], 0.0)
        near_full = i - last_full <= memory
        if now <= STOPPED_LOAD or r * PER_ROOT >= LEVELS or (near_full and np.isnan(pitch[i])):
            continue
        level = int(r * PER_ROOT)
        calm = _AT_REST if np.isnan(pitch[i]) else _CALM
        weight = (1 - (angle / _WIDEST_PITCH_DEG) ** 2) / (1 + rough / calm**2) ** 2
        if weight > 0:
            moving = _or(spin_up[i], 0.0) * r / (now + 0.1)
            _add_twelve(
                products,
                (group[i] * 2 + near_full) * BANDS + level // 2,
                (1.0, r, r * r, rate[i]),
                (rough, _or(gust[i], 0.0), moving, _or(eddy[i], 0.0)),
                (angle, angle * angle, angle * r, wind[i]),
                weight,
            )
        if max(before, now, after) >= full * (BELOW_FULL / FULL):
            continue
        row = (group[i] * LEVELS + level) * (STEPS + 1)
        add_at(resting, row + COUNT, (1.0, np.sqrt(rough)))
        moved = pitch_change[i - 1] ** 2 + pitch_change[i] ** 2
        for j in range(i - 2, i + 1):
            moved += (pitch[j + 1] - pitch[j]) ** 2
        if not np.isnan(moved):
            terms = (1.0, r, np.sqrt(moved), angle - pitch[i - 1])
            weight = np.exp(-max(angle, 0.0) / _EXCESS_DEG)
            weight /= (1 + rough / _AT_REST**2 + moved / _RESTLESS_DEG**2) ** 2
            for n in range(REST_PITCH + 1):
                a = weight * (angle if n == REST_PITCH else terms[n])
                add_at(resting, row + 4 * n, times((a, a, a, a), terms))


@lean_part
def _or(value: float, otherwise: float) -> float:
    return value if value == value else otherwise


@lean_part
def _wind_bin(wind: float) -> int:
    return min(int(wind / BIN_WIDTH_MS + 0.5), WIND_BINS - 1)


@lean_part
def _add_twelve(sums: np.ndarray, row: int, first: Four, second: Four, third: Four, weight: float) -> None:
    """Add the products of twelve terms to the upper triangle of that row's matrix."""
    for n in range(4):
        a, b, c, start = weight * first[n], weight * second[n], weight * third[n], (row * 12 + n) * 12
        add_at(sums, start, times((a, a, a, a), first))
        add_at(sums, start + 4, times((a, a, a, a), second))
        add_at(sums, start + 8, times((a, a, a, a), third))
        add_at(sums, start + 52, times((b, b, b, b), second))
        add_at(sums, start + 56, times((b, b, b, b), third))
        add_at(sums, start + 104, times((c, c, c, c), third))
