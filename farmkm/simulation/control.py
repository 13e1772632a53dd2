"""A rotor under torque and pitch control: its motion in a given wind, and its steady states.

Everything is per unit, so that one model serves every size. Power is a share of rated power, rotor speed a
share of rated speed, and wind a share of the wind that would give rated power at the best tip-speed ratio.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from farmkm.dynamics.compiled import kernel
from farmkm.simulation import rotor
from farmkm.simulation.rotor import BEST_RATIO, PITCH_STEP_DEG, RATIO_STEP

RUN, STOP, TRIP = 0, 1, 2
FEATHERED_DEG = 85.0  # Where the blades rest in a stop.
RATED_RATIO = 0.92 * BEST_RATIO
"""The tip-speed ratio at unit speed and unit wind: like most rotors, this one reaches its top speed early."""

_LOWEST_SPEED = 0.55  # Of rated speed, as is usual for a geared turbine.
_RAMP = 10.0
"""Power per speed where the generator holds the lowest or the top speed: a slip of 10%."""
_RATED_FROM = 0.97
"""The speed of rated power. The room above it lets a weak turbine reach rated power before it pitches."""
_SPEED_PER_PITCH_DEG, _MOST_SPEED_FOR_PITCH = 0.02, 0.1
"""While the blades are pitched the generator acts as if the rotor were faster, and so holds its power."""
_PROPORTIONAL_DEG, _INTEGRAL_DEG_S, _GAIN_HALVED_DEG = 100.0, 30.0, 8.0
"""A well-damped speed loop of about 0.5 rad/s. The gains fall with pitch, as the blades' grip grows."""
_PITCH_DEG_S, _STOPPING_DEG_S = 8.0, 3.0  # At most, as on the NREL 5 MW turbine; and in an orderly stop.
_SET_POINT_PER_S = 0.02  # Of rated power, so that a limit is reached within a minute.
_STEPS_PER_S = 4
"""The fastest loop, the generator's ramp, takes over a second."""
_OPTIMAL = (RATED_RATIO / BEST_RATIO) ** 3


def generator_power(speed: np.ndarray) -> np.ndarray:
    """The torque law, as power: the cube of the speed, between ramps at the lowest and the top speed."""
    optimal = np.minimum(_OPTIMAL * speed**3, _RAMP * (speed - _LOWEST_SPEED))
    return np.maximum(np.maximum(optimal, 1 + _RAMP * (speed - _RATED_FROM)), 0)


def rotor_power(wind: np.ndarray, speed: np.ndarray | float, pitch_deg: np.ndarray | float) -> np.ndarray:
    """What the rotor takes from a wind above zero."""
    return wind**3 * rotor.power_coefficient(RATED_RATIO * speed / wind, pitch_deg) / best_power_coefficient()


@cache
def best_power_coefficient() -> float:
    """Cp at the tip-speed ratio that the torque law aims for."""
    return float(rotor.power_coefficient(BEST_RATIO))


@dataclass(frozen=True, eq=False)
class SteadyStates:
    """Where the rotor settles in each constant wind, on grids that are even and start at zero."""

    wind: np.ndarray
    speed: np.ndarray
    power: np.ndarray
    """At the shaft, with no limit but the top speed."""
    loads: np.ndarray
    pitch_deg: np.ndarray
    """By wind and load: the pitch that sheds all power beyond that load at the top speed."""


@cache
def steady_states() -> SteadyStates:
    """The balance of the rotor's and the generator's power, by bisection."""
    wind = np.maximum(np.linspace(0, 4, 4001), 1e-6)
    low, high = np.zeros(len(wind)), np.ones(len(wind))
    for _ in range(30):
        speed = (low + high) / 2
        rising = rotor_power(wind, speed, 0.0) > generator_power(speed)
        low, high = np.where(rising, speed, low), np.where(rising, high, speed)
    loads, pitches = np.linspace(0, 1.3, 131), rotor.PITCHES_DEG[::-1]
    shed = np.maximum.accumulate(rotor_power(wind[:, None], 1.0, pitches), axis=1)
    pitch = np.array([np.interp(loads, row, pitches, right=0) for row in shed], np.float32)
    return SteadyStates(wind, speed, generator_power(speed), loads, pitch)


def respond(
    wind: np.ndarray, efficiency: np.ndarray, limit: np.ndarray, command: np.ndarray, inertia_s: float
) -> np.ndarray:
    """The 1 s means of power, speed and pitch (degrees) as three rows, for inputs given every second.

    `command` is `RUN`, `STOP` or `TRIP`. The rotor starts in the steady state of the first second.
    """
    steady = steady_states()
    at = min(round(float(wind[0]) / steady.wind[1]), len(steady.wind) - 1)
    load = min(round(float(limit[0] / efficiency[0]) / steady.loads[1]), len(steady.loads) - 1)
    pitch = float(steady.pitch_deg[at, load])
    start = (0.0, FEATHERED_DEG) if command[0] else (1.0 if pitch else float(steady.speed[at]), pitch)
    torque = rotor.surfaces()[0] * (RATED_RATIO / best_power_coefficient())
    # Fresh arrays of one kind, so that the kernel is compiled once.
    wind, efficiency, limit = (np.array(values, np.float32) for values in (wind, efficiency, limit))
    return _integrate(wind, efficiency, limit, np.array(command, np.int8), torque, float(inertia_s), *start)


@kernel
def _integrate(
    wind: np.ndarray,
    efficiency: np.ndarray,
    limit: np.ndarray,
    command: np.ndarray,
    torque: np.ndarray,
    inertia_s: float,
    speed: float,
    pitch: float,
) -> np.ndarray:
    means, dt = np.empty((3, len(wind)), np.float32), 1 / _STEPS_PER_S
    set_point, integral = limit[0] * (command[0] == RUN) * 1.0, pitch
    for i in range(len(wind)):
        change = wind[min(i + 1, len(wind) - 1)] - wind[max(i - 1, 0)]
        wanted = limit[i] * (command[i] == RUN)
        if i and wanted < set_point:  # The ramp down starts from the present power.
            set_point = min(set_point, max(wanted, means[0, i - 1]))
        power_sum = speed_sum = pitch_sum = 0.0
        for step in range(_STEPS_PER_S):
            gust = max(wind[i] + change * ((step + 0.5) * dt - 0.5) / 2, 0.01)
            row = min(speed * (RATED_RATIO / RATIO_STEP / gust), len(torque) - 1.001)
            column = pitch * (1 / PITCH_STEP_DEG)
            j, k = int(row), int(column)
            slower = torque[j, k] + (column - k) * (torque[j, k + 1] - torque[j, k])
            faster = torque[j + 1, k] + (column - k) * (torque[j + 1, k + 1] - torque[j + 1, k])
            driving = gust * gust * (slower + (row - j) * (faster - slower))

            set_point += min(max(wanted - set_point, -_SET_POINT_PER_S * dt), _SET_POINT_PER_S * dt)
            set_point *= command[i] != TRIP
            seen = speed + min(_SPEED_PER_PITCH_DEG * pitch, _MOST_SPEED_FOR_PITCH)
            optimal = min(_OPTIMAL * speed**3, _RAMP * (speed - _LOWEST_SPEED))
            shaft = min(max(optimal, 1 + _RAMP * (seen - _RATED_FROM), 0.0), set_point / efficiency[i])
            power_sum, speed_sum, pitch_sum = power_sum + shaft, speed_sum + speed, pitch_sum + pitch

            if command[i] == RUN or set_point > 0:
                error = (speed - 1) / (1 + pitch * (1 / _GAIN_HALVED_DEG))
                integral = min(max(integral + _INTEGRAL_DEG_S * dt * error, 0.0), FEATHERED_DEG)
                demand = min(max(integral + _PROPORTIONAL_DEG * error, 0.0), FEATHERED_DEG)
                pitch += min(max(demand - pitch, -_PITCH_DEG_S * dt), _PITCH_DEG_S * dt)
            else:
                rate = _PITCH_DEG_S if command[i] == TRIP else _STOPPING_DEG_S
                integral = pitch = min(pitch + rate * dt, FEATHERED_DEG)
            speed = max(speed + dt / (2 * inertia_s) * (driving - shaft / max(speed, 0.1)), 0.0)
        means[0, i] = efficiency[i] * power_sum * dt
        means[1, i], means[2, i] = speed_sum * dt, pitch_sum * dt
    return means
