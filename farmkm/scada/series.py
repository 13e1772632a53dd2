"""From a turbine-month's rows to a clean, regular series. Every row that is left out is counted."""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field, replace

import numpy as np

from farmkm.catalog import Cleaning
from farmkm.catalog.cleaning import LATER_FROZEN_AFTER_S
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.curtailment import BLOCK_S, find_curtailment
from farmkm.dynamics.operation.free_running import FreeRunning, fit_free_running
from farmkm.dynamics.operation.modes import RECORD_S, Modes
from farmkm.dynamics.operation.signals import SIGNALS
from farmkm.scada import holding, sensors
from farmkm.scada.air import WEATHER, air_density
from farmkm.scada.faults import FROZEN, ZEROED, SignalFault
from farmkm.scada.grid import Clock, find_clock, fit_grid
from farmkm.scada.habits import Habits, held_signals, signal_flaws
from farmkm.scada.limits import ESSENTIAL, BadValues, bad_values
from farmkm.scada.raw_means import RawMeans, raw_means
from farmkm.scada.reading import Rows
from farmkm.scada.records import Records, modes_and_records
from farmkm.scada.selection import Selection, Spans, select_rows, within_month
from farmkm.scada.sensors import ConstantRun
from farmkm.scada.soundness import blank_radians, note_out_of_range, unsound_rows
from farmkm.scada.steps import bridged
from farmkm.scada.tally import Tally, marked, present

_MOSTLY = 0.9
"""Constant power is no frozen meter if this share of it is found curtailed."""


@dataclass(frozen=True, eq=False)
class Series:
    """A clean turbine-month, or a part of one. With no sound row it has only its `tally`."""

    month: str
    samples: Means
    """Power and wind speed are NaN together. Wind speed is normalised for air density."""
    tally: Tally
    seconds_used: float = 0.0
    filled: np.ndarray | None = None
    """Marks the samples that a logger repeated, if it does that."""
    ten_seconds: Means | None = None
    """10-second means of `samples`. Data with a longer step is used as it is."""
    modes: Modes | None = None
    records: Records | None = None
    habits: Habits | None = None
    runs: dict[tuple[str, int], ConstantRun | None] = field(default_factory=dict)
    """By signal that can freeze, and by each of the rules' `probes_us`."""
    signals: tuple[str, ...] = ESSENTIAL
    """All that the files have a column for."""
    weather: tuple[str, ...] = ()
    """Those of them that have values and bear on the air density."""
    raw_means: RawMeans | None = None
    """What the checks of the power have judged."""


@dataclass(frozen=True, eq=False)
class Rules:
    """All that cleaning needs to know besides the rows."""

    rated_power_kw: float
    cleaning: Cleaning = field(default_factory=Cleaning)
    resample_s: float | None = None
    events: Spans = ()
    cut_in_ms: float = 4.0
    free_running: FreeRunning | None = None
    """What fast data is held against to find curtailment. By default, and in slow data, the series' own."""
    habits: Habits | None = None
    """The month's, if the rows are only a part of it."""
    probes_us: tuple[int, ...] = ()
    opens_month: bool = True
    """False for the rows at a month's further steps, so that its length is counted once."""


def clean_series(rows: Rows, month: str, rules: Rules, source: str) -> Series:
    """Empties `rows.signals` on the way, so that the month is never held twice."""
    tally = Tally(Counter(rows_read=len(rows.time_us)), notes=rows.unfound)
    tally.opens_month = rules.opens_month
    rows = within_month(rows, month, tally)
    if not len(rows.time_us):
        return Series(month, Means(0, SECOND_US, {name: np.zeros(0) for name in ESSENTIAL}), tally)
    clock = rules.habits.clock if rules.habits else find_clock(rows.time_us, rows.spread)
    bad = {
        n: bad_values(x, n, rules.rated_power_kw, rules.cleaning.sentinels) for n, x in rows.signals.items()
    }
    means = raw_means(rows, clock, rules.rated_power_kw, bad)
    selection = _sound_rows(rows, means, bad, clock, rules, tally, source)
    measured, aside, placed = _on_grid(rows, clock, selection, bad, tally, source)
    runs = {
        (name, time_us): sensors.run_at(measured, name, time_us, rules.rated_power_kw)
        for name in freezing_limits(rules.cleaning, measured.signals)
        for time_us in rules.probes_us
    }

    # Curtailment comes first, since power that is held at a set point looks frozen.
    whole = bridged if clock.sparse else _unchanged
    as_laid, coarse = dict(measured.signals), whole(measured.only(*ESSENTIAL, "pitch")).averaged(10)
    free = _free_running(coarse, rules)
    curtailed = find_curtailment(coarse, rules.rated_power_kw, free)
    _drop_frozen(measured, Modes(coarse.start_us, coarse.step_us, curtailed), rules, tally)
    weather = tuple(name for name, values in measured.only(*WEATHER).signals.items() if present(values))
    density = air_density(measured.only(*weather).signals)
    wind = _normalised(measured.signals["wind_speed"], density, rules.cleaning)

    def ten_seconds(signals: Means) -> Means:
        known = {n: x for n, x in coarse.signals.items() if signals.signals.get(n) is as_laid[n]}
        others = signals.only(*signals.signals.keys() - known.keys())
        return replace(coarse, signals=known | (whole(others).averaged(10).signals if others.signals else {}))

    load = replace(
        coarse, signals={"load": ten_seconds(measured.only("power")).signals["power"] / rules.rated_power_kw}
    )
    limits = rules.cut_in_ms, free.full_load if free else 1.0
    unbroken = whole(replace(measured, signals=measured.signals | {"normalised": wind}))
    modes, records = modes_and_records(
        unbroken, unbroken.signals["normalised"], load, curtailed, limits, (aside, selection.reasons)
    )

    samples = _without(
        replace(measured, signals=measured.only(*SIGNALS).signals | {"wind_speed": wind}), aside
    )
    used = _count_used(samples, placed, density, rules, tally)
    as_measured = (
        _without(measured.only(*ESSENTIAL), aside) if wind is not measured.signals["wind_speed"] else samples
    )
    habits, repeated = _inspect(
        replace(samples, signals=samples.signals | as_measured.signals), clock, rules, tally
    )
    filled = repeated if habits.filled and rules.cleaning.repeated_rows == "auto" else None
    series = Series(
        month,
        _without_holds(
            samples, habits, filled, Modes(coarse.start_us, coarse.step_us, curtailed), rules, tally
        ),
        tally,
        (present(whole(samples.only("power")).signals["power"]) if clock.sparse else used) * samples.step_s,
        filled,
        None,
        modes,
        records,
        habits,
        runs,
        tuple(measured.signals),
        weather,
        means,
    )
    if rules.resample_s and rules.resample_s > samples.step_s:
        averaged = whole(series.samples).averaged(rules.resample_s)
        return replace(series, samples=averaged, filled=None, ten_seconds=averaged.averaged(10))
    return replace(series, ten_seconds=ten_seconds(samples))


def _unchanged(samples: Means) -> Means:
    return samples


def freezing_limits(cleaning: Cleaning, signals: Container[str]) -> dict[str, float]:
    """The seconds after which each of `signals` that can freeze counts as frozen."""
    limits = {**LATER_FROZEN_AFTER_S, **cleaning.frozen_after_s}
    return {name: seconds for name, seconds in limits.items() if seconds and name in signals}


def _sound_rows(
    rows: Rows, means: RawMeans, bad: BadValues, clock: Clock, rules: Rules, tally: Tally, source: str
) -> Selection:
    # A type's free running is learnt from sound months. Without any, the catalog is more likely at fault.
    refused_as = None if rules.free_running else source
    unsound = unsound_rows(rows, means, clock, (rules.rated_power_kw, rules.cut_in_ms), tally, refused_as)
    blank_radians(rows, means, clock, tally)
    note_out_of_range(rows, bad, unsound, clock, tally)
    return select_rows(
        rows, clock.step_us, rules.rated_power_kw, rules.cleaning, rules.events, tally, unsound, bad
    )


def _on_grid(
    rows: Rows, clock: Clock, selection: Selection, bad: BadValues, tally: Tally, source: str
) -> tuple[Means, np.ndarray | None, int]:
    """The sound rows, the reason of each sample that is set aside, and the number of the others."""
    grid, aside = fit_grid(rows.time_us, selection.kept, source, clock, rows.spread), None
    placed = len(rows.time_us) if grid.rows is None else marked(grid.rows >= 0)
    kept = len(rows.time_us) if selection.kept is None else marked(selection.kept)
    tally.counts["rows_duplicate"] = kept - placed
    if kept > placed and rows.ingested:
        tally.counts["revised_rows"] = kept - placed - _repeats_within_files(rows, selection.kept, clock)
    if selection.aside is not None:
        others = fit_grid(rows.time_us, selection.aside > 0, source, clock, rows.spread).rows
        assert grid.rows is not None
        assert others is not None
        grid = replace(grid, rows=(both := np.where(grid.rows >= 0, grid.rows, others)))
        aside = np.where(both >= 0, selection.aside[both], 0)
    if (last := len(rows.time_us) - 1) >= 0 and grid.rows is not None:
        last = (grid.rows >= 0).tobytes().rfind(1)
    tally.last_us = grid.start_us + last * grid.step_us if last >= 0 else None
    signals = {
        name: grid.lay(_without_bad_values(rows.signals.pop(name), name, bad[name], tally))
        for name in list(rows.signals)
    }
    return Means(grid.start_us, grid.step_us, signals), aside, placed


def _repeats_within_files(rows: Rows, kept: np.ndarray | None, clock: Clock) -> int:
    ticks = (rows.time_us - clock.phase_us + clock.step_us // 2) // clock.step_us
    places = np.split(np.arange(len(ticks)), np.cumsum(rows.files)[:-1])
    by_file = [ticks[at if kept is None else at[kept[at]]] for at in places]
    return sum(len(file) - len(np.unique(file)) for file in by_file)


def _without_bad_values(
    values: np.ndarray, name: str, bad: dict[str, np.ndarray], tally: Tally
) -> np.ndarray:
    if name in ESSENTIAL:  # Their bad rows are left out whole.
        return values
    if bad:
        values = values.copy()
        values[np.concatenate(list(bad.values()))] = np.nan
        tally.flag("impossible", name, len(bad["sentinel"]) + len(bad["out_of_range"]))
    return values


def _free_running(coarse: Means, rules: Rules) -> FreeRunning | None:
    if rules.free_running and coarse.step_s <= BLOCK_S:
        return rules.free_running
    means = coarse.averaged(RECORD_S).signals
    return fit_free_running(means["power"] / rules.rated_power_kw, means["wind_speed"], means.get("pitch"))


def _drop_frozen(samples: Means, curtailed: Modes, rules: Rules, tally: Tally) -> None:
    signals, power = samples.signals, samples.signals["power"]
    spans = {
        name: sensors.frozen_spans(
            name, signals[name], power, rules.rated_power_kw, seconds / samples.step_s, samples
        )
        for name, seconds in freezing_limits(rules.cleaning, signals).items()
    }
    if spans.get("power"):
        held = curtailed.on(samples)
        spans["power"] = [span for span in spans["power"] if held[span].mean() < _MOSTLY]
    for name, own in spans.items():
        tally.flag("frozen", name, sum(present(signals[name][span]) for span in own))
        for span in own:
            start_us, end_us = (
                int(samples.start_us + at * samples.step_us) for at in (span.start, span.stop)
            )
            fault = ZEROED if signals[name][span.start] == 0 else FROZEN
            tally.faults.append(SignalFault(name, fault, start_us, end_us))
    for name in signals:
        own = [span for one in (ESSENTIAL if name in ESSENTIAL else (name,)) for span in spans.get(one, ())]
        signals[name] = signals[name].copy() if own else signals[name]
        for span in own:
            signals[name][span] = np.nan


def _normalised(wind: np.ndarray, density: np.ndarray | None, cleaning: Cleaning) -> np.ndarray:
    """The wind speed that would carry the same power at the reference density (IEC 61400-12-1)."""
    if density is None or not cleaning.normalise_density:
        return wind
    return wind * np.cbrt(density / cleaning.reference_density_kg_m3).astype(wind.dtype)


def _without(samples: Means, aside: np.ndarray | None) -> Means:
    if aside is None:
        return samples
    # A product with 1 or NaN is several times as quick as `np.where` when the marks are scattered.
    factor = np.logical_not(aside).astype(np.float32)
    with np.errstate(invalid="ignore"):
        factor /= factor
    return replace(samples, signals={name: x * factor for name, x in samples.signals.items()})


def _without_holds(
    samples: Means, habits: Habits, filled: np.ndarray | None, curtailed: Modes, rules: Rules, tally: Tally
) -> Means:
    """Blank what is held for a while, so that no increment rests on it. The means keep it."""
    if samples.step_us > holding.SLOWEST_STEP_US or (habits.filled and filled is None):
        return samples
    watched = sorted(samples.only(*holding.HOLDABLE).signals.keys() - {"wind_speed", *habits.held})
    signals, fresh = dict(samples.signals), _without(samples.only("power", *watched), filled)
    at_limit = curtailed.on(samples) if curtailed.codes.any() else None
    for name in watched:
        marks = holding.held_samples(fresh, name, rules.rated_power_kw, at_limit)
        if marks.any():
            tally.flag("hung", name, present(samples.signals[name][marks]))
            for blanked in ESSENTIAL if name == "power" else (name,):
                signals[blanked] = np.where(marks, np.nan, signals[blanked])
    return replace(samples, signals=signals)


def _count_used(samples: Means, placed: int, density: np.ndarray | None, rules: Rules, tally: Tally) -> int:
    used = tally.counts["rows_used"] = present(samples.signals["power"])
    tally.counts["rows_frozen"] = placed - used
    if density is not None:
        tally.counts["normalised_rows"] = used if rules.cleaning.normalise_density else 0
        tally.air_density = used, float(density.sum(where=np.isfinite(samples.signals["power"]), dtype=float))
    return used


def _inspect(samples: Means, clock: Clock, rules: Rules, tally: Tally) -> tuple[Habits, np.ndarray]:
    """Flag the logger's habits. Returns them, and the marks of the samples that repeat the one before."""
    power, wind = (samples.signals[name] for name in ESSENTIAL)
    repeated, tally.fill_evidence = sensors.repeats(power, wind, rules.rated_power_kw)
    tally.counts["repeated_rows"] = marked(repeated)
    if not (habits := rules.habits):
        filled = sensors.is_forward_filled(tally.fill_evidence)
        fresh = _without(samples.only(*holding.HOLDABLE), repeated if filled else None)
        held = held_signals(fresh, rules.rated_power_kw, with_gaps=filled or clock.sparse)
        habits = Habits(clock, filled, (*signal_flaws(samples, rules.rated_power_kw), *held))
    of_the_clock = ["irregular"] * clock.irregular or ["sparse"] * (clock.sparse and "power" in habits.held)
    for flaw, signal, size in (*habits.flaws, *((flaw, "power", 0.0) for flaw in of_the_clock)):
        tally.flag(flaw, signal, tally.counts["rows_used"], size)
    tally.flag("filled", "power", tally.counts["repeated_rows"] * habits.filled)
    return habits, repeated
