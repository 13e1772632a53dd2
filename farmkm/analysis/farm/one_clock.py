"""Laying the turbines' records of a month side by side, on one clock."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.analysis.summary import Timeline, distinct_texts
from farmkm.dynamics.operation.modes import CURTAILED, NO_MODE, RECORD_S, STOPPED
from farmkm.scada.clock import SECOND_US, month_span

_SIGNALS = {
    "power": "power_kw",
    "wind_speed": "normalised_wind_speed_ms",
    "wind_direction": "wind_direction_deg",
    "pitch": "pitch_deg",
    "temperature": "temperature_c",
}
_SPEEDS = ("rotor_speed_rpm", "generator_speed_rpm")


def on_one_clock(name: str, site: Site, records: Mapping[int, Timeline]) -> FarmMonth:
    """Make the month from the `records` of the site's turbines, none of which may be empty.

    The clock is that of the slowest records. Shorter ones are averaged into the one that holds their middle.
    """
    step_us, start_us, length = _clock(name, records.values())
    blank = np.full((len(site), length), np.nan, np.float32)
    signals, reasons = {signal: blank.copy() for signal in _SIGNALS}, {"": 0}
    mode, excluded = np.full(blank.shape, NO_MODE, np.int8), np.zeros(blank.shape, np.int32)
    for n, own in records.items():
        columns = own.columns
        middle_us = own.time + (columns["duration_s"].astype(float) * (SECOND_US / 2)).astype(np.int64)
        cells = ((middle_us - start_us) // step_us).clip(0, length - 1)
        places, averaged = _averaging(cells)
        logged = {signal: columns[column] for signal, column in _SIGNALS.items()}
        for column in _SPEEDS[::-1]:
            if column in columns and np.isfinite(columns[column]).any():
                logged["speed"] = columns[column]
        for signal, values in logged.items():
            if signal not in signals:
                signals[signal] = blank.copy()
            signals[signal][n, places] = averaged(values, signal == "wind_direction")
        codes = columns["mode"]
        for chosen in (slice(None), codes == CURTAILED, codes == STOPPED):  # The later win a shared record.
            mode[n, cells[chosen]] = codes[chosen]
        texts, text_of = distinct_texts(columns["excluded"])
        for place, reason in enumerate(texts.tolist()):
            if reason:
                excluded[n, cells[text_of == place]] = reasons.setdefault(reason, len(reasons))
    time_us = start_us + step_us * np.arange(length)
    arrays: dict[str, Any] = {**signals, "mode": mode, "excluded": excluded, "reasons": tuple(reasons)}
    return FarmMonth(name, site, time_us, step_us / SECOND_US, **arrays)


def _clock(month: str, records: Collection[Timeline]) -> tuple[int, int, int]:
    """Give the step, the first record's start, and the number of records."""
    first_us, end_us = month_span(month)
    step_us, phase_us = RECORD_S * SECOND_US, 0
    if records:
        durations = np.concatenate([own.columns["duration_s"] for own in records])
        steps, counts = _counted(durations)
        # A turbine with a handful of stray rows must not slow the whole farm's clock.
        step_s = steps[counts >= 0.01 * counts.max()][-1]
        step_us, times = round(float(step_s) * SECOND_US), np.concatenate([own.time for own in records])
        since_us = times[durations == step_s] - first_us
        phases, counts = _counted(since_us - since_us // step_us * step_us)
        phase_us = int(phases[counts.argmax()])
    return step_us, first_us + phase_us, -(-(end_us - first_us - phase_us) // step_us)


def _counted(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct values and their counts. Nearly always there is one."""
    alike = (values == values[0]).all()
    return (values[:1], np.array([len(values)])) if alike else np.unique(values, return_counts=True)


def _averaging(cells: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray, bool], np.ndarray]]:
    """Give the distinct cells, and what averages a column into them: as numbers, or else as directions."""
    if (cells[1:] > cells[:-1]).all():
        return cells, lambda values, _: values
    places, group = np.unique(cells, return_inverse=True)

    def averaged(values: np.ndarray, circular: bool = False) -> np.ndarray:
        if circular:
            angle = np.radians(values)
            return (np.degrees(np.arctan2(averaged(np.sin(angle)), averaged(np.cos(angle)))) + 360) % 360
        counts = np.bincount(group, known := np.isfinite(values))
        return np.bincount(group, np.where(known, values, 0)) / np.where(counts, counts, np.nan)

    return places, averaged
