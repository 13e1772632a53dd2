"""Estimating the rated power, and from its size the unit, from a sample of power and wind speed."""

from dataclasses import dataclass

import numpy as np

from farmkm.catalog import Cleaning
from farmkm.ingest.reading.sample import PowerSample
from farmkm.scada.limits import is_sentinel

LARGEST_KW = 25_000
"""Above any turbine's rating."""

_ABOVE_RATED_WIND_MS = 14  # Nearly all turbines have reached rated power by then.
_ENOUGH_ROWS = 30  # With fewer, a short curtailment could pass for the plateau.
_COMPANY = 3  # A peak counts if this many values lie just below it.
_OTHER_TYPE = 1.12  # Turbines of one type level off within a few percent of each other.


@dataclass(frozen=True)
class Peak:
    """In the file's unit. It is a `plateau` if the wind was high enough to show the rating itself."""

    power: float
    plateau: bool


def find_peak(sample: PowerSample, wind_factor: float) -> Peak | None:
    """None if the turbine never produced. `wind_factor` brings the wind speed to m/s."""
    power, wind = sample.power, sample.wind_speed * wind_factor
    producing = (power > 0) & (power < LARGEST_KW * 1000) & ~is_sentinel(power, Cleaning().sentinels)
    if not producing.any():
        return None
    # Debris can be any number, but there is little of it.
    producing &= power <= 4 * np.quantile(power[producing], 0.95, method="lower")
    windy = producing & (wind > _ABOVE_RATED_WIND_MS) & (wind < 25)
    if np.count_nonzero(windy) >= _ENOUGH_ROWS:
        return Peak(float(np.quantile(power[windy], 0.8)), plateau=True)
    falling = np.sort(power[producing])[::-1]
    in_company = np.flatnonzero(falling[_COMPANY:] > 0.97 * falling[:-_COMPANY])
    return Peak(float(falling[in_company[0] if len(in_company) and len(falling) > 100 else 0]), plateau=False)


def unit_by_size(peak: float) -> str:
    """The unit in which a highest power of `peak` is that of a turbine of 25 kW to 25 MW."""
    return "MW" if peak < LARGEST_KW / 1000 else "W" if peak > LARGEST_KW else "kW"


def nameplate(power_kw: float) -> float:
    """The round rating near a highest power."""
    step = 50 if power_kw >= 500 else 5 if power_kw >= 50 else None
    return round(power_kw / step) * step if step else float(f"{power_kw:.2g}")


def group_by_rating(peaks_kw: dict[str, Peak]) -> dict[float, list[str]]:
    """Turbines by rated power. They are told apart only if each has shown its plateau."""
    ranked = sorted(peaks_kw, key=lambda turbine: peaks_kw[turbine].power)
    if not all(peak.plateau for peak in peaks_kw.values()):
        return {nameplate(peaks_kw[ranked[-1]].power): sorted(ranked)}
    powers = np.array([peaks_kw[turbine].power for turbine in ranked])
    groups = np.split(np.arange(len(ranked)), 1 + np.flatnonzero(powers[1:] > _OTHER_TYPE * powers[:-1]))
    return {nameplate(float(np.median(powers[group]))): sorted(ranked[n] for n in group) for group in groups}
