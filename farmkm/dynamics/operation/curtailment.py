"""Curtailment that nobody declared: power held below full power while the wind would give more.

Too little power alone proves nothing, since a weak turbine or a high anemometer shows that too. So power must
also be flat, or the blades pitched. Where that is certain it gives the set point, and the time around it at
the same power is curtailed as well. Power is a share of rated throughout.
"""

from functools import reduce

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.free_running import FreeRunning
from farmkm.dynamics.operation.modes import RATED_LOAD, STOPPED_LOAD

BLOCK_S = 60
"""Faster data is judged by the minute, each against the half hour around it. Slower data as a whole."""
_LOWEST_SET_POINT = 0.02  # Of rated. Power that is steady below it is idling or a stop.
_HELD_TO = 0.012
"""How closely means follow a set point: this share of rated, and as much again of the set point."""
_PITCHED_DEG = 3.0
"""Beyond the pitch that is usual at that power."""
_STORM_MS = 20.0
"""From here on some controllers pitch power down by themselves."""
_REACH_MINUTES = 20  # How far a curtailment is followed from a minute that proves it, through lulls.
_RECURRING = 6
"""So many certain records at one power make it a set point for the whole series."""


def find_curtailment(means: Means, rated_power_kw: float, free: FreeRunning | None) -> np.ndarray:
    """Marks the curtailed values of `means`, which hold power, wind speed and maybe pitch.

    With no `free`, which tells what the wind would give, nothing is found.
    """
    if free is None:
        return np.zeros(len(means), bool)
    blocks = means.averaged(BLOCK_S)
    load, wind = blocks.signals["power"] / rated_power_kw, blocks.signals["wind_speed"]
    pitch = blocks.signals.get("pitch", np.full(len(load), np.nan))
    load = np.asarray(load, float)
    judge = _in_minutes if means.step_s <= BLOCK_S else _in_records
    curtailed = judge(load, wind, pitch - free.pitch_at(load), free)
    if blocks is means:
        return curtailed
    return np.repeat(curtailed, np.diff(means.spans(BLOCK_S * SECOND_US)[1]))


def _in_minutes(load: np.ndarray, wind: np.ndarray, pitched: np.ndarray, free: FreeRunning) -> np.ndarray:
    below = _below_full_power(load, free)
    # The anemometer's minute is not quite the rotor's, so the wind is taken as 7% weaker.
    short = below & (free.load_at(0.93 * wind) > load + 0.03)
    able = below & (free.load_at(1.05 * wind) > load)
    held = _lasting(short, 4, load, _tolerance(load))
    held |= _lasting(able & (load > 0.05), 4, load, 0.004 * load)
    # Starting and stopping pitch too, for a minute or two.
    shedding = short & (pitched > _PITCHED_DEG) & (wind < _STORM_MS) & ~near(load <= STOPPED_LOAD, 2)
    found = _spread(frozen(load), held, able, _REACH_MINUTES) | _lasting(shedding, 3)
    return found | (short & near(found, 1))  # The minutes in which it begins and ends.


def _in_records(load: np.ndarray, wind: np.ndarray, pitched: np.ndarray, free: FreeRunning) -> np.ndarray:
    below = _below_full_power(load, free)
    # A logger that fills a gap with the row before holds the wind flat too.
    below[1:] &= (load[1:] != load[:-1]) | (wind[1:] != wind[:-1])
    # Wakes, shear and air density move a record by up to a tenth of its wind speed.
    short = below & (free.load_at(0.9 * wind) > load + 0.05)
    lower = below & (free.load_at(wind) > load + 0.02)
    held = _lasting(short, 2, load, _tolerance(load) / 2) | _lasting(short, 3, load, _tolerance(load))
    held |= _lasting(lower & (load > 0.1), 3, load, 0.004 * load)
    # A record that holds part of a stop is pitched and short of power too, and lies beside a stopped one.
    shedding = short & (pitched > _PITCHED_DEG) & (wind < _STORM_MS) & ~near(load <= STOPPED_LOAD, 1)
    found = _spread(frozen(load), held, lower, 6) | _lasting(shedding, 2)
    if np.count_nonzero(held) >= _RECURRING:
        found |= lower & _at_set_points(load, held)
    return found | (short & near(found, 1))  # The records in which it begins and ends.


def _below_full_power(load: np.ndarray, free: FreeRunning) -> np.ndarray:
    return (load > _LOWEST_SET_POINT) & (load < RATED_LOAD * free.full_load)


def _tolerance(load: np.ndarray) -> np.ndarray:
    return _HELD_TO * (1 + load)


def _lasting(
    marks: np.ndarray, length: int, load: np.ndarray | None = None, span: np.ndarray | None = None
) -> np.ndarray:
    """The marks in runs of `length`, over which `load`, if it is given, stays within `span`."""
    found = np.zeros(len(marks), bool)
    if np.count_nonzero(marks) >= length:
        count = len(marks) - length + 1
        starts = np.flatnonzero(reduce(np.logical_and, (marks[n : n + count] for n in range(length))))
        if load is not None and span is not None:
            starts = starts[np.ptp(load[starts + np.arange(length)[:, None]], axis=0) <= span[starts]]
        found[starts[:, None] + np.arange(length)] = True
    return found


def near(marks: np.ndarray, reach: int) -> np.ndarray:
    """The marks, and the `reach` values on either side of each."""
    found = marks.copy()
    for n in range(1, reach + 1) if marks.any() else ():
        found[n:] |= marks[:-n]
        found[:-n] |= marks[n:]
    return found


def _at_set_points(load: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Marks the records at a recurring set point, or a little below it, as when lulls interrupt the limit."""
    percent = np.rint(100 * np.nan_to_num(load)).clip(0, 150).astype(int)
    counts = np.bincount(percent[held], minlength=151)
    at_one = np.zeros(151, bool)
    # A set point stands out from the powers around it, as icing or a noisy anemometer do not.
    around = np.convolve(counts, np.ones(11), "same") - np.convolve(counts, np.ones(3), "same")
    for set_point in np.flatnonzero((counts >= _RECURRING) & (counts > around / 2)):
        at_one[round(0.92 * set_point) : set_point + 2] = True
    return at_one[percent]


@kernel
def _spread(load: np.ndarray, held: np.ndarray, able: np.ndarray, reach: int) -> np.ndarray:
    """`held`, and what is `able` and at the same power within `reach`, with no higher power in between."""
    found = held.copy()
    for seed in range(len(load)):
        if not held[seed]:
            continue
        tolerance = _HELD_TO * (1 + load[seed])
        for way in (-1, 1):
            for n in range(1, reach + 1):
                i = seed + way * n
                if i < 0 or i >= len(load) or held[i] or load[i] > load[seed] + tolerance:
                    break
                found[i] |= able[i] and load[i] > load[seed] - 2 * tolerance
    return found
