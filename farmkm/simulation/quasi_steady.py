"""Ten-minute means without the seconds: the steady states of a physical turbine, averaged over the gusts."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from farmkm.simulation import control, rotor
from farmkm.simulation.physical import PhysicalTurbine

_GUSTS = ndtri((np.arange(5) + 0.5) / 5)
_GUSTS /= _GUSTS.std()
"""Equally likely gusts, in standard deviations."""
_FELT = 0.75
"""The share of a point's turbulence that is left in the mean over a rotor of 80 to 130 m."""


def mean_response(
    turbine: PhysicalTurbine,
    wind: np.ndarray,
    turbulence: np.ndarray,
    power_factor: np.ndarray,
    limit_kw: np.ndarray | float = np.inf,
) -> np.ndarray:
    """The means of power (kW), rotor speed (rpm) and pitch (degrees) as three rows, for each mean `wind`."""
    steady, efficiency = control.steady_states(), turbine.efficiency * power_factor
    # The generator gives no more at the top speed, however weak the turbine.
    most = np.minimum(np.clip(limit_kw / turbine.rated_power_kw, 0, 1) / efficiency, steady.loads[-1])
    load = (most / steady.loads[1] + 0.5).astype(np.intp)
    centre = wind / (turbine.unit_wind_ms * steady.wind[1])
    spread, means = _FELT * turbulence * centre, np.zeros((3, len(wind)))
    for gust in _GUSTS:
        at = np.clip((centre + gust * spread + 0.5).astype(np.intp), 0, len(steady.wind) - 1)
        free = steady.power[at]
        means[0] += np.minimum(free, most)
        means[1] += np.maximum(steady.speed[at], free > most)
        means[2] += steady.pitch_deg.take(at * len(steady.loads) + load)
    means[0] *= efficiency * turbine.rated_power_kw
    means[1] *= turbine.rated_rpm
    return means / len(_GUSTS)


def thrust(turbine: PhysicalTurbine, wind: np.ndarray) -> np.ndarray:
    """The thrust coefficient in a steady wind, which falls as the blades pitch."""
    return np.interp(wind / turbine.unit_wind_ms, control.steady_states().wind, _steady_thrust())


@cache
def _steady_thrust() -> np.ndarray:
    steady = control.steady_states()
    pitch = steady.pitch_deg[:, np.searchsorted(steady.loads, 1)]
    return np.minimum(rotor.thrust_coefficient(control.RATED_RATIO * steady.speed / steady.wind, pitch), 1)
