"""Ice on the blades: power far below the turbine's own curve of warm weather, near or under freezing.

The rule is that of IEA Wind Task 19, made stricter. A standstill in the cold counts only beside a sign of
ice: such a shortfall or a sluggish anemometer, on the turbine or a neighbour. Neighbours ice together, so
they are no reference for it.
"""

from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, Memory, noted, of_month, recalled
from farmkm.analysis.farm.episodes import DatedEpisode, dated_episodes, episodes_in
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import unpitched
from farmkm.analysis.farm.sound_signals import SOUND_SIGNALS
from farmkm.dynamics.operation.modes import CURTAILED, IDLE, PARTIAL_LOAD, STOPPED
from farmkm.side_by_side import potential
from farmkm.side_by_side.neighbourhood import neighbours_mean
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import last_marked

_DRY_C, _FREEZING_C, _NEAR_FREEZING_C, _WARM_C = -20.0, 0.0, 2.5, 3.0
"""Air under the first holds too little water. A nacelle's thermometer reads warm, so up to the third ice may
form, if a neighbour shows it too."""
_TENTH_PERCENTILE, _SHORT, _SOUND = 1.28, 0.8, 0.9
"""A record is short below that percentile of the warm curve and this share of it, and sound above that."""
_LEAST_LOAD, _WINDY_LOAD = 0.04, 0.1
_HOURS, _LATELY_H, _BEFORE_H = (3, 18), 6, 12
_MOSTLY, _THAW_H = 0.7, 2
_WARM_RECORDS, _KEPT = 10, 0.9


def compare(month: FarmMonth, memory: Memory, sound: Memory) -> Compared:
    """Leave the `episodes`, the marks of the `iced` records, and what the running ones lost in `lost_mwh`."""
    temperature = np.where(np.isnan(month.temperature), median(month.temperature), month.temperature)
    earlier = recalled(memory, "curves", (2, len(month.site), 4, potential.WIND_BINS), 0.0)
    load, warm = np.where(month.free, month.load, np.nan), temperature > _WARM_C
    iced, mode, shortfall = np.zeros(load.shape, bool), month.mode, np.zeros(load.shape, np.float32)
    episodes = []
    unfinished = [one for one in episodes_in(memory) if one.over is None]
    if (temperature <= _NEAR_FREEZING_C).any() or unfinished:
        ongoing = np.isin(np.arange(len(load)), [one.turbine for one in unfinished if one.raised is not None])
        curve = _warm_curve(month, earlier, np.where(warm, load, np.nan), load)
        signs = _Signs(month, sound, ongoing, temperature, *curve)
        episodes = [*map(signs.examined, dated_episodes(month, memory, "ice", signs.bad, signs.good, _HOURS))]
        for episode in (one for one in episodes if one.raised is not None and "in_the_warm" not in one.facts):
            iced[episode.turbine, episode.records] = ~warm[episode.turbine, episode.records]
        shortfall[:] = np.where(iced & signs.running, np.maximum(signs.expected - month.load, 0), 0)
        # One that ran in ice was not curtailed, however flat its power. One that stood was not becalmed.
        mode = np.select([signs.standing, signs.running & (mode == CURTAILED)], [STOPPED, PARTIAL_LOAD], mode)
    known = np.isfinite(temperature).sum(axis=1) > 0
    reason = "The data has no temperature, so ice cannot be told from other losses."
    names = np.array(month.site.turbines)[month.present & ~known].tolist()
    yield "omissions", {"turbine": names, "analysis": "icing", "reason": reason}
    load[iced], lost_mwh = np.nan, shortfall * month.site.rated_power_kw[:, None] * month.hours_each / 1000
    return {
        "month": np.array(month.name),
        "curves": _KEPT * earlier
        + [_curve_sums(month, np.where(warm, load, np.nan)), _curve_sums(month, load)],
        "episodes": noted([*map(vars, episodes)]),
        "iced": iced,
        "mode": np.where(iced, mode, 0).astype(np.int8),
        "lost_mwh": lost_mwh.astype(np.float32),
        "daily_mwh": np.where(known[:, None], month.daily_sums(lost_mwh), np.nan),
    }


class _Signs:
    """What speaks for ice in each record of a month, and what against."""

    def __init__(
        self,
        month: FarmMonth,
        sound: Memory,
        ongoing: np.ndarray,
        temperature: np.ndarray,
        expected: np.ndarray,
        limit: np.ndarray,
    ) -> None:
        self.month, self.temperature, self.expected, pairs = month, temperature, expected, sound["pairs"]
        producing = month.producing
        # A limit pitches the blades. With no pitch to tell, a record that seems curtailed is taken to be so.
        unlimited = unpitched(month) & ((month.mode != CURTAILED) | np.isfinite(month.pitch))
        self.running = producing & unlimited & (expected > _LEAST_LOAD)
        self.standing = (month.mode == STOPPED) | (
            (month.mode == IDLE) & (neighbours_mean(pairs, month.load) > _WINDY_LOAD)
        )
        self.short, self.warm = self.running & (month.load < limit), temperature > _WARM_C
        self.cool = (temperature > _DRY_C) & (temperature <= _NEAR_FREEZING_C)
        lately = _lately(_in_a_row((self.short | sound["sluggish"]) & self.cool), month.records_in(_LATELY_H))
        around = neighbours_mean(pairs, lately.astype(np.float32)) > 0
        # A standstill that begins beside a sign of ice goes on as ice, for as long as the cold does.
        places, signed = np.arange(len(month.time_us)), lately | around
        began = last_marked(producing | ~self.cool) + 1
        at_first = np.take_along_axis(signed | (ongoing[:, None] & (places == 0)), began.clip(max=places), 1)
        self.bad = self.cool & (
            (self.short & ((temperature <= _FREEZING_C) | around)) | (self.standing & (signed | at_first))
        )
        thawed = self.warm & (producing | (temperature > 2 * _WARM_C))
        self.good = (
            (producing & (month.load > _SOUND * expected) & (expected > _LEAST_LOAD)) | thawed
        ) & ~self.bad

    def examined(self, episode: DatedEpisode) -> DatedEpisode:
        """Date an episode back to the stop that it began in. Note if the loss is there in the warm too."""
        month, n = self.month, episode.turbine
        if not episode.carried and self.standing[n, episode.first]:
            episode.first -= (
                int(np.logical_and.accumulate((self.standing & self.cool)[n, episode.first :: -1]).sum()) - 1
            )
            episode.onset_us = month.time_of(episode.first)
        before = slice(max(episode.first - month.records_in(_BEFORE_H), 0), episode.first)
        for name, span in (("before", before), ("after", slice(episode.first, episode.over or 0))):
            lasting, tested = (
                (marks[n, span] & self.warm[n, span]).sum() for marks in (self.short, self.running)
            )
            if lasting > max(_MOSTLY * tested, month.records_in(_THAW_H)):
                episode.facts.setdefault("in_the_warm", name)
        coldest = episode.facts.get("coldest_c", _NEAR_FREEZING_C)
        episode.facts["coldest_c"] = float(
            np.fmin.reduce(self.temperature[n, episode.records], initial=coldest)
        )
        return episode


def _lately(marks: np.ndarray, reach: int) -> np.ndarray:
    """Mark the records that have a mark, or follow one within `reach`."""
    return np.arange(marks.shape[1]) - last_marked(marks, -reach - 1) <= reach


def _in_a_row(marks: np.ndarray) -> np.ndarray:
    """Keep the marks that have another on either side."""
    return marks & np.roll(marks, 1, axis=1) & np.roll(marks, -1, axis=1)


def _curve_sums(month: FarmMonth, load: np.ndarray) -> np.ndarray:
    """Give the `curve_sums`, with those of the squared load as a fourth row."""
    squares = potential.curve_sums(load**2, month.wind_speed)[:, 2:]
    return np.concatenate([potential.curve_sums(load, month.wind_speed), squares], axis=1)


def _warm_curve(
    month: FarmMonth, earlier: np.ndarray, warm_load: np.ndarray, load: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give each record's load by the warm curve, and the load under which it is short.

    Earlier months come first. Where a wind has never been met in the warm, the cold stands in.
    """
    sums = earlier[0]
    for more in (earlier[1], _curve_sums(month, warm_load), _curve_sums(month, load)):
        sums = potential.earlier_first(sums, more, _WARM_RECORDS)
    records = np.maximum(sums[:, 0], 1e-9)
    scatter = np.sqrt(np.maximum(sums[:, 3] / records - (sums[:, 2] / records) ** 2, 0))
    lowest = np.stack([sums[:, 0], sums[:, 1], sums[:, 2] - _TENTH_PERCENTILE * scatter * records], axis=1)
    expected, limit = (
        np.stack([*map(potential.on_curve, curve, month.wind_speed)]) for curve in (sums[:, :3], lowest)
    )
    return expected, np.minimum(limit, _SHORT * expected)


def correct(month: FarmMonth, memory: Memory) -> FarmMonth:
    """Mark the iced records as unfit, and give them their corrected modes."""
    if not of_month(memory, month) or not (iced := memory["iced"]).any():
        return month
    unfit = iced if month.unfit is None else iced | month.unfit
    return replace(month, mode=np.where(iced, memory["mode"], month.mode), unfit=unfit)


ICE = FarmAnalysis(
    name="ice",
    version=1,
    after=(SOUND_SIGNALS,),
    gives=("icing",),
    compare=compare,
    correct=correct,
    effort=15,
)
