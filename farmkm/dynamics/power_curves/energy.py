"""Annual energy: a power curve, weighted by a distribution of the wind."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.power_curves.weibull import MeasuredWinds, Weibull

HOURS_PER_YEAR = 8760
_STEP_MS = 0.05  # A tenth of a bin, so that the sum adds no error to that of the curve.
_RUN_UP_MS = 0.5  # One bin.


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines through points in order of wind speed, and no power outside them."""

    wind_speed: np.ndarray
    power: np.ndarray

    @classmethod
    def through(cls, wind_speed: np.ndarray, power: np.ndarray) -> "Curve":
        """From points in any order. Those with a NaN are passed over."""
        wind_speed, power = np.asarray(wind_speed, float), np.asarray(power, float)
        known = np.flatnonzero(np.isfinite(wind_speed + power))
        if len(known) < 2:
            raise ValueError("A power curve needs at least two points with both wind speed and power.")
        order = known[np.argsort(wind_speed[known])]
        return cls(wind_speed[order], power[order])

    def with_run_up(self) -> "Curve":
        """Starting from no power, one bin below the first point, as IEC 61400-12-1 sums it."""
        return Curve(np.append(self.wind_speed[0] - _RUN_UP_MS, self.wind_speed), np.append(0, self.power))

    def energy_mwh(self, winds: Weibull | MeasuredWinds, low_ms: float, high_ms: float) -> float:
        """What the winds between two speeds give in a year. Beyond the curve, its end is held."""
        if high_ms <= low_ms:
            return 0.0
        edges = np.linspace(low_ms, high_ms, int((high_ms - low_ms) / _STEP_MS) + 2)
        power = np.interp((edges[1:] + edges[:-1]) / 2, self.wind_speed, self.power)
        return float(power @ np.diff(winds.cumulative(edges))) * HOURS_PER_YEAR / 1000


@dataclass(frozen=True)
class Yield:
    """MWh a year: with no power beyond the curve's last point, and with that power held up to cut-out."""

    measured_mwh: float
    extrapolated_mwh: float

    @property
    def complete(self) -> bool:
        """Whether the measured part is 95% of the extrapolated yield, as IEC 61400-12-1 asks."""
        return self.extrapolated_mwh > 0 and self.measured_mwh >= 0.95 * self.extrapolated_mwh


def annual_energy(
    wind_speed: np.ndarray, power: np.ndarray, winds: Weibull | MeasuredWinds, *, cut_out_ms: float = 25.0
) -> Yield:
    """Weigh a power curve by a distribution of the wind, for a turbine that is always available.

    Parameters
    ----------
    wind_speed, power
        The curve's points in m/s and kW, in any order. Those with a NaN are passed over.
    winds
        The distribution, such as `Weibull.rayleigh(7.5)` or `MeasuredWinds.of(wind_speeds)`.
    cut_out_ms
        The wind speed above which the turbine makes nothing.

    Returns
    -------
    Yield
        MWh a year: over the curve as measured, and with its last power held up to cut-out.

    References
    ----------
    IEC 61400-12-1, annual energy production.
    """
    curve = Curve.through(wind_speed, power).with_run_up()
    first, last = curve.wind_speed[0], min(curve.wind_speed[-1], cut_out_ms)
    measured = curve.energy_mwh(winds, first, last)
    return Yield(measured, measured + curve.energy_mwh(winds, last, cut_out_ms))


def energy_ratio(curve: Curve, reference: Curve, winds: Weibull | MeasuredWinds, cut_out_ms: float) -> float:
    """One curve's energy over another's, in the range that both cover. NaN if the reference gives none."""
    low = max(curve.wind_speed[0], reference.wind_speed[0])
    high = min(curve.wind_speed[-1], reference.wind_speed[-1], cut_out_ms)
    base = reference.energy_mwh(winds, low, high)
    return curve.energy_mwh(winds, low, high) / base if base > 0 else np.nan
