"""Sound signals first: the signals that cannot be right, which no later analysis of the farm gets to see."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import (
    Compared,
    FarmAnalysis,
    FarmNeeds,
    Memory,
    noted,
    of_month,
    recalled,
)
from farmkm.analysis.farm.episodes import DatedEpisode, dated_episodes, episodes_in
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import unpitched
from farmkm.dynamics.operation.modes import (
    CURTAILED,
    IDLE,
    NO_MODE,
    PARTIAL_LOAD,
    STOPPED,
    STOPPED_LOAD,
)
from farmkm.scada.faults import SignalFault
from farmkm.side_by_side import signal_checks as checks
from farmkm.side_by_side.neighbourhood import with_neighbours
from farmkm.side_by_side.potential import earlier_first
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import last_marked

POWER, WIND, DIRECTION, TEMPERATURE, TIME = "power", "wind_speed", "wind_direction", "temperature", "time"
OF_THE_FARM = "power of the farm"
"""The subject of an episode in which the logger has failed for all turbines. Its `turbine` means nothing."""
_HOURS = {POWER: (6, 6), WIND: (4, 6), DIRECTION: (8, 4), TEMPERATURE: (6, 12), TIME: (30, 20)}
"""By signal: the hours of bad records that raise an episode, and those of good ones that end it."""
_TURN_H, _GUST_H, _SHIFTS_H = 4, 0.5, (0.8, 26)
_LEAST_LOAD, _SETTLED_RECORDS = 0.05, 30
_SLUGGISH = (0.15, 0.55)
"""An anemometer that still turns, but shows only such a share of the wind, may be iced."""
_WHOLE_FARM = 0.8
_ZERO_C = 273.15
_BRIDGED = "bridged"
"""Records that an export has made up are no fault of a sensor, and no witness to one either."""


def compare(month: FarmMonth, memory: Memory) -> Compared:
    """Leave the `episodes` of each signal, and by signal the marks of the records that are not to be used."""
    pairs = memory.get("pairs", np.zeros((0, 2), int))
    pairs = with_neighbours(pairs, np.where(month.mode > IDLE, month.load, np.nan), month.site.metres)
    bridged = checks.on_straight_lines(month.load, month.wind_speed)
    running, wind = month.producing & ~bridged, np.where(bridged, np.nan, month.wind_speed)
    unlimited = running & unpitched(month) & (month.load < checks.LOAD_STEPS[-1])
    unlimited &= (month.mode != CURTAILED) | np.isfinite(month.pitch)
    signals, nowhere = (
        _Signals(month, memory, running & (month.load > _LEAST_LOAD)),
        np.zeros(running.shape, bool),
    )
    signals.follow(POWER, checks.Check(nowhere, nowhere, month.power))

    day, shifts = month.day - month.day[0], range(*map(month.records_in, _SHIFTS_H))
    shifted = signals.follow(TIME, checks.check_clock(pairs, wind, day, month.records_in(_GUST_H), shifts))
    signals.follow(TEMPERATURE, checks.check_temperature(np.where(shifted, np.nan, month.temperature)))
    direction = np.where(running & ~shifted, month.wind_direction, np.nan)
    signals.follow(DIRECTION, checks.check_direction(direction, month.records_in(_TURN_H)))

    wind, load = np.where(shifted, np.nan, wind), np.where(unlimited, month.load, np.nan)
    earlier = recalled(memory, "sums", (len(month.site), 3, len(checks.LOAD_STEPS) - 1), 0.0)
    sums = earlier_first(earlier, _of_its_type(month, checks.wind_sums(load, wind)))
    by_power = checks.wind_from_power(np.where(running & ~shifted, month.load, np.nan), sums)
    anemometers = checks.check_wind(pairs, wind, by_power, unlimited)
    wind[signals.follow(WIND, anemometers)] = np.nan
    yield from ()
    return signals.unsound | {
        "month": np.array(month.name),
        "pairs": pairs,
        _BRIDGED: bridged,
        "sums": earlier_first(earlier, checks.wind_sums(load, wind), _SETTLED_RECORDS),
        "sluggish": (anemometers.size > _SLUGGISH[0]) & (anemometers.size < _SLUGGISH[1]),
        "episodes": noted([*map(vars, signals.episodes)]),
    }


class _Signals:
    """Follows each signal through a month, by a check against the farm and by each turbine's own checks.

    A link that hangs freezes every signal at once, and is told as one fault: the farm's, or else the power's.
    """

    def __init__(self, month: FarmMonth, memory: Memory, producing: np.ndarray) -> None:
        self._month, self._memory, self._producing = month, memory, producing
        self.unsound: Memory = {}
        self._refused = {signal: np.zeros(producing.shape, bool) for signal in _HOURS}
        for n, faults in month.signal_faults.items():
            for fault in (fault for fault in faults if fault.signal in _HOURS):
                self._refused[fault.signal][
                    n, slice(*np.searchsorted(month.time_us, [fault.start_us, fault.end_us]))
                ] = True
        gone = self._refused[POWER] | self._refused[WIND]
        shared = gone.sum(axis=0) >= np.maximum(2, _WHOLE_FARM * (gone | (month.mode != NO_MODE)).sum(axis=0))
        self._told = dict.fromkeys(_HOURS, gone | shared) | {
            POWER: shared,
            WIND: self._refused[POWER] | shared,
        }
        flowing = producing.any(axis=0) & ~shared
        self.episodes = list(
            dated_episodes(month, memory, OF_THE_FARM, shared[None], flowing[None], _HOURS[POWER])
        )
        for episode in self.episodes:
            self._name(
                episode, [fault for faults in month.signal_faults.values() for fault in faults], (POWER, WIND)
            )

    def follow(self, signal: str, check: checks.Check) -> np.ndarray:
        """Find the signal's episodes, and mark their records."""
        month, refused = self._month, self._refused[signal] & ~self._told[signal]
        # What a turbine's own check has refused is sound again when it passes while the turbine produces.
        last_refused, last_bad = last_marked(refused), last_marked(check.bad)
        carried = [
            one.turbine for one in episodes_in(self._memory) if one.subject == signal and "fault" in one.facts
        ]
        last_refused[carried] = np.maximum(last_refused[carried], 0)
        good = (check.good | (self._producing & (last_refused > last_bad))) & ~self._refused[signal]
        unsound = self.unsound[signal] = np.zeros(refused.shape, bool)
        for episode in dated_episodes(month, self._memory, signal, check.bad | refused, good, _HOURS[signal]):
            at = episode.turbine, episode.records
            if (bad := check.bad[at]).sum() > refused[at].sum():
                size, temperature = (
                    float(median(values[at][bad])) for values in (check.size, month.temperature)
                )
                episode.facts = {"size": size, "temperature": temperature}
            else:
                self._name(episode, month.signal_faults.get(episode.turbine, ()), (signal,))
            unsound[at] |= episode.raised is not None
            self.episodes.append(episode)
        return unsound

    def _name(self, episode: DatedEpisode, faults: Sequence[SignalFault], signals: tuple[str, ...]) -> None:
        """Name the episode for the fault of these signals that it holds most of, if it holds any."""
        first_us, end_us = self._month.time_of(episode.first), self._month.time_of(episode.after)
        lengths = {
            one: min(one.end_us, end_us) - max(one.start_us, first_us)
            for one in faults
            if one.signal in signals
        }
        if lengths and lengths[longest := max(lengths, key=lengths.__getitem__)] > 0:
            episode.facts = {"fault": longest.fault, "size": longest.factor}


def _of_its_type(month: FarmMonth, sums: np.ndarray) -> np.ndarray:
    """The median of its type stands in for a turbine with no past, which may be wrong from the start."""
    types, shared = np.array(month.site.types), np.zeros(sums.shape)
    means = sums / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)
    for kind in set(month.site.types):
        shared[types == kind] = np.nan_to_num(median(means[types == kind]))
    return shared


def unsound_wind(month: FarmMonth, memory: Memory) -> np.ndarray:
    """Mark the records whose wind speed is wrong, in itself or through the air's density."""
    corrected = np.isin(np.arange(len(month.site)), list(month.density_corrected))
    return memory[WIND] | (memory[TEMPERATURE] & corrected[:, None])


def correct(month: FarmMonth, memory: Memory) -> FarmMonth:
    """Blank the unsound signals, and take back the modes that rest on a wrong wind speed."""
    if not of_month(memory, month) or not any(memory[signal].any() for signal in (*_HOURS, _BRIDGED)):
        return month
    wind, mode = np.where(memory[WIND], np.nan, month.wind_speed), month.mode.copy()
    temperature = np.where(memory[TEMPERATURE], np.nan, month.temperature)
    if (dense := unsound_wind(month, memory) & ~memory[WIND]).any():
        # The air's density is set right by the other turbines' temperature.
        wind[dense] *= np.cbrt((month.temperature + _ZERO_C) / (median(temperature) + _ZERO_C))[dense]
    mode[memory[POWER]] = NO_MODE  # Between the spans that were refused, as in a calm, it is no better.
    mode[memory[WIND] & (mode == CURTAILED)] = PARTIAL_LOAD
    mode[memory[WIND] & (mode == STOPPED) & (month.load <= STOPPED_LOAD)] = IDLE
    return replace(
        month,
        mode=mode,
        power=np.where(memory[POWER], np.nan, month.power),
        unfit=memory[TIME] | memory[_BRIDGED],
        wind_speed=wind,
        wind_direction=np.where(memory[DIRECTION] | memory[TIME], np.nan, month.wind_direction),
        temperature=temperature,
    )


SOUND_SIGNALS = FarmAnalysis(
    name="sound_signals",
    version=2,
    needs=FarmNeeds(turbines=0, settings=("positions",)),
    gives=(),
    compare=compare,
    correct=correct,
    effort=25,
)
"""An analysis or a kind that comes after this one sees NaN in place of each signal that cannot be right."""
