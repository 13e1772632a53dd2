"""A series as 10-minute records, with the mode of each sample and of each record."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from farmkm.dynamics.compiled import frozen
from farmkm.dynamics.means import Means, span_moments
from farmkm.dynamics.operation import modes
from farmkm.dynamics.operation.modes import Modes, record_edges
from farmkm.wording import duration

SLOWEST_RECORD_S = 3600
"""Means over a longer time blur the curve and the stops too much to compare turbines by."""
_LEAST_COVERAGE = 0.5
_COMPLETE = 0.8
"""The coverage from which a record counts for the curves and the wind's distribution."""
_TURBULENCE_SAMPLES = 10
"""Fewer in a record do not show the wind's standard deviation."""


@dataclass(frozen=True, eq=False)
class Records:
    """One entry per record that is at least half present. NaN stands for a signal that is missing."""

    step_s: float
    time: np.ndarray
    power_kw: np.ndarray
    wind_speed_ms: np.ndarray
    normalised_wind_speed_ms: np.ndarray
    turbulence_intensity: np.ndarray
    wind_direction_deg: np.ndarray
    pitch_deg: np.ndarray
    temperature_c: np.ndarray
    coverage: np.ndarray
    mode: np.ndarray
    excluded: np.ndarray
    """The user's reason, or empty text."""
    rotor_speed_rpm: np.ndarray = field(default_factory=lambda: np.zeros(0))
    generator_speed_rpm: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def complete(self) -> np.ndarray:
        """Marks the records that the curves may use, whatever their mode."""
        return (self.coverage >= _COMPLETE - 1e-9) & (self.excluded == "")


def too_slow_for_records(step_s: float) -> str:
    """The warning for data that gives no records."""
    return (
        f"A step of {duration(step_s)} gives no energy, curves or comparisons. Export means of "
        f"{duration(SLOWEST_RECORD_S)} or less."
    )


def modes_and_records(
    measured: Means,
    normalised_wind: np.ndarray,
    load: Means,
    curtailed: np.ndarray,
    limits: tuple[float, float],
    aside: tuple[np.ndarray | None, tuple[str, ...]],
) -> tuple[Modes, Records]:
    """`load` has the 10-second means of power as a share of rated, and `curtailed` marks them.

    `limits` are the cut-in wind speed and the share of rated that is full power. `aside` gives each sample's
    place in a list of the user's reasons for excluding it, and that list.
    """
    start_us, step_us, edges = record_edges(measured)
    signals = measured.signals

    def moments(values: np.ndarray | None) -> np.ndarray:
        return np.full((3, len(edges) - 1), np.nan) if values is None else span_moments(frozen(values), edges)

    count, wind, variance = moments(signals["wind_speed"])
    normalised = wind if normalised_wind is signals["wind_speed"] else moments(normalised_wind)[1]
    if (deviation := signals.get("wind_speed_std")) is not None:
        _, mean_deviation, spread = moments(deviation)
        variance = variance + mean_deviation**2 + spread
    else:
        variance = np.where(count >= _TURBULENCE_SAMPLES, variance, np.nan)

    load_edges = record_edges(load)[2]
    windy = np.repeat(normalised >= limits[0] + modes.ABOVE_CUT_IN_MS, np.diff(load_edges))
    found = Modes(
        load.start_us, load.step_us, modes.sample_modes(load.signals["load"], windy, curtailed, limits[1])
    )
    coverage = np.minimum(count * measured.step_us / step_us, 1)
    columns = {
        "time": start_us + step_us * np.arange(len(count)),
        "power_kw": moments(signals["power"])[1],
        "wind_speed_ms": wind,
        "normalised_wind_speed_ms": normalised,
        "turbulence_intensity": np.sqrt(variance) / np.where(wind > 0, wind, np.nan),
        "wind_direction_deg": _direction(signals.get("wind_direction"), edges),
        "pitch_deg": moments(signals.get("pitch"))[1],
        "temperature_c": moments(signals.get("temperature"))[1],
        "rotor_speed_rpm": moments(signals.get("rotor_speed"))[1],
        "generator_speed_rpm": moments(signals.get("generator_speed"))[1],
        "coverage": coverage,
        "mode": modes.record_modes(found.counts(load_edges))
        if load.step_us < step_us
        else found.codes.clip(modes.IDLE),
        "excluded": _reasons(*aside, edges),
    }
    enough = (coverage >= _LEAST_COVERAGE) & (measured.step_s <= SLOWEST_RECORD_S)
    return found, Records(step_us / 1e6, **{name: values[enough] for name, values in columns.items()})


def _direction(degrees: np.ndarray | None, edges: np.ndarray) -> np.ndarray:
    """The circular mean, from 0 to 360."""
    if degrees is None:
        return np.full(len(edges) - 1, np.nan)
    if len(degrees) == len(edges) - 1:
        return np.asarray(degrees, float) % 360
    angle = np.radians(degrees, dtype=np.float32)
    east, north = (span_moments(frozen(part(angle)), edges)[1] for part in (np.sin, np.cos))
    return (np.degrees(np.arctan2(east, north)) + 360) % 360


def _reasons(aside: np.ndarray | None, reasons: tuple[str, ...], edges: np.ndarray) -> np.ndarray:
    """A record is excluded if any of its samples is."""
    found = np.zeros(len(edges) - 1, int)
    if aside is not None:
        samples = np.flatnonzero(aside)
        found[np.searchsorted(edges, samples, "right") - 1] = aside[samples]
    return np.array(reasons)[found]
