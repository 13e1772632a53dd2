"""From a turbine-month's rows to a clean, regular series. Every row that is left out is counted."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.catalog import Cleaning
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.scada import sensors
from farmkm.scada.air import WEATHER, density_factor
from farmkm.scada.clock import NO_TIME, month_span
from farmkm.scada.grid import fit_grid
from farmkm.scada.limits import ESSENTIAL, bad_values
from farmkm.scada.rating import check_power_unit
from farmkm.scada.reading import Rows

Spans = tuple[tuple[int, int, str], ...]
_COARSE_POWER, _COARSE_WIND_MS = 0.005, 0.25


@dataclass(eq=False)
class Tally:
    """What cleaning found."""

    counts: Counter[str] = field(default_factory=Counter)
    """By column of the `quality` table."""
    flags: dict[tuple[str, str], tuple[int, float]] = field(default_factory=dict)
    """By flaw and signal: the rows that it concerns, and its size where it has one."""
    notes: tuple[str, ...] = ()

    def flag(self, flaw: str, signal: str, rows: int, size: float = 0.0) -> None:
        if rows:
            self.flags[flaw, signal] = rows, size


@dataclass(frozen=True, eq=False)
class Series:
    month: str
    samples: Means
    """Power and wind speed are NaN together. There are no samples if no row was usable."""
    tally: Tally
    seconds_used: float = 0.0
    filled: np.ndarray | None = None
    """Marks the samples that a logger repeated, if it does that."""


@dataclass(frozen=True)
class Rules:
    rated_power_kw: float
    cleaning: Cleaning = field(default_factory=Cleaning)
    resample_s: float | None = None
    events: Spans = ()


def clean_series(rows: Rows, month: str, rules: Rules, source: str) -> Series:
    """Empties `rows.signals` on the way, so that the month is never held twice."""
    tally = Tally(Counter(rows_read=len(rows.time_us)), notes=rows.unfound)
    rows = _within_month(rows, month, tally)
    if not len(rows.time_us):
        return Series(month, Means(0, SECOND_US, {name: np.zeros(0) for name in ESSENTIAL}), tally)
    check_power_unit(rows.signals["power"], rows.signals["wind_speed"], rules.rated_power_kw, source)
    kept = _usable(rows, rules, tally)
    grid = fit_grid(rows.time_us, kept, source)
    signals = {
        name: grid.lay(_without_bad_values(rows.signals.pop(name), name, rules, tally))
        for name in list(rows.signals)
    }
    placed = _present(signals["power"])
    tally.counts["rows_duplicate"] = (len(rows.time_us) if kept is None else _count(kept)) - placed
    samples = Means(grid.start_us, grid.step_us, signals)
    _drop_frozen(samples, rules, tally)
    used = tally.counts["rows_used"] = placed - tally.counts["rows_frozen"]
    tally.flag("irregular", "power", used if grid.off_grid > 0.1 else 0)
    filled = _inspect(samples, rules, tally)
    _normalise_wind(signals, rules, tally)
    averaged = samples.averaged(rules.resample_s) if rules.resample_s else samples
    return Series(month, averaged, tally, used * samples.step_s, filled if averaged is samples else None)


def _within_month(rows: Rows, month: str, tally: Tally) -> Rows:
    time_us, (start_us, end_us) = rows.time_us, month_span(month)
    if not len(time_us) or (start_us <= time_us.min() and time_us.max() < end_us):
        return rows
    inside = (start_us <= time_us) & (time_us < end_us)
    tally.counts["rows_no_time"] = _count(time_us == NO_TIME)
    tally.counts["rows_outside_month"] = _count(~inside) - tally.counts["rows_no_time"]
    signals = {name: rows.signals.pop(name)[inside] for name in list(rows.signals)}
    return Rows(time_us[inside], signals, None if rows.status is None else rows.status.filter(inside))


def _usable(rows: Rows, rules: Rules, tally: Tally) -> np.ndarray | None:
    """Marks the rows that are fit for use; None if all are."""
    cleaning = rules.cleaning
    bad = [
        bad_values(rows.signals[name], name, rules.rated_power_kw, cleaning.sentinels) for name in ESSENTIAL
    ]
    unfit = [(why, found[why]) for why in ("missing", "sentinel", "out_of_range") for found in bad if found]
    if rows.status is not None:
        unfit.append(("status", np.flatnonzero(_excluded(rows.status, cleaning))))
    for start_us, end_us, _ in rules.events:
        unfit.append(("event", np.flatnonzero((start_us <= rows.time_us) & (rows.time_us < end_us))))
    if not any(len(indices) for _, indices in unfit):
        return None
    kept = np.ones(len(rows.time_us), bool)
    for reason, indices in unfit:
        tally.counts[f"rows_{reason}"] += _count(kept[indices])
        kept[indices] = False
    return kept


def _excluded(status: pa.ChunkedArray, cleaning: Cleaning) -> np.ndarray:
    def among(codes: tuple[str, ...]) -> np.ndarray:
        wanted = {_plain_code(code) for code in codes}
        spellings = [
            code for code in pc.unique(status).drop_null().to_pylist() if _plain_code(code) in wanted
        ]
        return pc.is_in(status, pa.array(spellings, pa.string())).to_numpy()

    excluded = among(cleaning.exclude_status)
    return excluded | ~among(cleaning.keep_status) if cleaning.keep_status else excluded


def _plain_code(code: str) -> str:
    return code.strip().casefold().removesuffix(".0")


def _without_bad_values(values: np.ndarray, name: str, rules: Rules, tally: Tally) -> np.ndarray:
    if name in ESSENTIAL:  # Their bad rows are left out whole.
        return values
    bad = bad_values(values, name, rules.rated_power_kw, rules.cleaning.sentinels)
    if bad:
        values = values.copy()
        values[np.concatenate(list(bad.values()))] = np.nan
        tally.flag("impossible", name, len(bad["sentinel"]) + len(bad["out_of_range"]))
    return values


def _drop_frozen(samples: Means, rules: Rules, tally: Tally) -> None:
    signals, power = samples.signals, samples.signals["power"]
    spans = {
        name: sensors.frozen_spans(name, signals[name], power, rules.rated_power_kw, seconds / samples.step_s)
        for name, seconds in rules.cleaning.frozen_after_s.items()
        if seconds and name in signals
    }
    for name, own in spans.items():
        tally.flag("frozen", name, sum(_present(signals[name][span]) for span in own))
    for name in signals:
        own = [span for one in (ESSENTIAL if name in ESSENTIAL else (name,)) for span in spans.get(one, ())]
        signals[name] = signals[name].copy() if own else signals[name]
        for span in own:
            if name == "power":
                tally.counts["rows_frozen"] += _present(signals[name][span])
            signals[name][span] = np.nan


def _inspect(samples: Means, rules: Rules, tally: Tally) -> np.ndarray | None:
    """Flag the logger's habits, and return the marks of forward-filled samples if they need treating."""
    signals, used = samples.signals, tally.counts["rows_used"]
    power, wind = signals["power"], signals["wind_speed"]
    for name in signals.keys() - {
        "pitch",
        "wind_direction",
        "wind_speed_std",
        *WEATHER,
    }:  # Pitch really moves in straight ramps.
        tally.flag(
            "interpolated", name, used if sensors.is_interpolated(signals[name], samples.step_s) else 0
        )
    for name, coarse in (("power", _COARSE_POWER * rules.rated_power_kw), ("wind_speed", _COARSE_WIND_MS)):
        size = sensors.resolution(signals[name])
        tally.flag("quantised", name, used if size > 0.99 * coarse else 0, size)
    repeated = sensors.repeats(power, wind)
    tally.counts["repeated_rows"] = _count(repeated)
    if not sensors.is_forward_filled(power, wind, rules.rated_power_kw):
        return None
    tally.flag("filled", "power", tally.counts["repeated_rows"])
    return repeated if rules.cleaning.repeated_rows == "auto" else None


def _normalise_wind(signals: dict[str, np.ndarray], rules: Rules, tally: Tally) -> None:
    weather = {name: signals.pop(name) for name in WEATHER if name in signals}
    if rules.cleaning.normalise_density and (factor := density_factor(weather)) is not None:
        signals["wind_speed"] = signals["wind_speed"] * factor.astype(signals["wind_speed"].dtype)
        tally.counts["normalised_rows"] = tally.counts["rows_used"]


def _count(marks: np.ndarray) -> int:
    return int(np.count_nonzero(marks))


def _present(values: np.ndarray) -> int:
    return len(values) - _count(np.isnan(values))
