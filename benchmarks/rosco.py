"""NREL's compiled controller, ROSCO, on a one-mass NREL 5 MW rotor in farmkm's winds. `make rosco` installs
it.

The controller keeps its state in its library, so call each function in a process of its own.
"""

import ctypes
import importlib.util
import os
import re
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from scipy.interpolate import RectBivariateSpline

from benchmarks.fleet import scratch
from farmkm.simulation.wind import rotor_and_hub_wind, weather

RATED_KW = 5000
TORQUE_LAWS = {"tsr": 2, "komega2": 1}
"""ROSCO's `VS_ControlMode`."""
_RADIUS_M, _GEARING, _INERTIA_KG_M2, _EFFICIENCY, _AIR_KG_M3 = 63.0, 97.0, 43_702_538.0, 0.944, 1.225
_PER_SECOND = 10
_RATIOS, _DEGREES = np.arange(2, 14.5, 0.01), np.arange(-1, 30, 0.02)
"""The grid of the torque coefficient, so fine that the nearest node will do."""

# Places in the array that a Bladed controller shares with its simulator.
_CALLED, _TIME, _STEP, _PITCH_1, _PITCH_2, _PITCH_3 = 0, 1, 2, 3, 32, 33
_POWER, _GENERATOR_SPEED, _ROTOR_SPEED, _TORQUE, _WIND = 14, 19, 20, 22, 26
_PITCH_DEMAND, _TORQUE_DEMAND = 41, 46
_EACH_BLADE, _MESSAGE_LENGTH, _SETTINGS_LENGTH, _NAME_LENGTH, _BLADES = 27, 48, 49, 50, 60


def installed() -> bool:
    return importlib.util.find_spec("rosco") is not None


def logged(law: str, turbulence: float, days: float, seed: int) -> pd.DataFrame:
    """1 s means, with an anemometer noise of 0.3 m/s."""
    rng = np.random.default_rng([seed, round(100 * turbulence)])
    mean_wind = weather(round(days * 86400), rng, mean_ms=9.5)
    rotor_wind, hub_wind = rotor_and_hub_wind(mean_wind, turbulence, 2 * _RADIUS_M, rng)
    return _responses(law, rotor_wind).assign(wind_speed=np.abs(rng.normal(hub_wind, 0.3)))


def true_curve(law: str) -> pd.DataFrame:
    """The last minute of five in each constant wind."""
    winds = np.arange(3, 20, 0.05)
    power = _responses(law, np.repeat(winds, 300)).power.to_numpy().reshape(len(winds), 300)
    return pd.DataFrame({"wind_speed": winds, "power": power[:, -60:].mean(axis=1)})


def _responses(law: str, wind: np.ndarray) -> pd.DataFrame:
    packages = Path(importlib.util.find_spec("rosco").submodule_search_locations[0]).parent
    table = packages / "Examples/Test_Cases/NREL-5MW/Cp_Ct_Cq.NREL5MW.txt"
    settings = table.with_name("DISCON.IN").read_text().replace(f'"{table.name}', f'"{table}')
    settings = re.sub(r"(?m)^\d+(?=\s+! VS_ControlMode\b)", str(TORQUE_LAWS[law]), settings)
    settings = re.sub(r"(?m)^\d+(?=\s+! LoggingLevel\b)", "0", settings)
    controller = ctypes.CDLL(str(next((packages / "rosco/lib").glob("libdiscon.*")))).DISCON
    controller.argtypes, controller.restype = 5 * [ctypes.c_void_p], None
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # It prints a warning for every lull.
    with scratch() as folder:
        (folder / "settings").write_text(settings)
        texts = [ctypes.create_string_buffer(bytes(folder / name)) for name in ("settings", "run.out")]
        shared, status, message = (
            np.zeros(3000, np.float32),
            ctypes.c_int(),
            ctypes.create_string_buffer(1024),
        )
        shared[_EACH_BLADE], shared[_BLADES], shared[_MESSAGE_LENGTH] = 1, 3, 256
        shared[_SETTINGS_LENGTH], shared[_NAME_LENGTH] = map(len, texts)
        places = tuple(map(ctypes.addressof, (status, *texts, message)))
        means = _turn(controller, shared, places, _torque_coefficients(table), np.maximum(wind, 0.5))
    if status.value < 0:
        raise RuntimeError(message.value.decode())
    return pd.DataFrame(means, columns=["power", "rotor_speed", "pitch"])


def _torque_coefficients(table: Path) -> np.ndarray:
    """The file's lines of numbers are its pitches, its tip-speed ratios, a wind speed, and then Cp."""
    lines = (line for line in table.read_text().splitlines() if re.match(r"\s*-?\d", line))
    degrees, ratios, _, *power = (np.fromstring(line, sep=" ") for line in lines)
    return RectBivariateSpline(ratios, degrees, power[: len(ratios)])(_RATIOS, _DEGREES) / _RATIOS[:, None]


@numba.njit
def _turn(controller, shared, places, coefficients, wind):
    means, speed = np.zeros((len(wind), 3)), 0.8
    for step in range(len(wind) * _PER_SECOND):
        second, tenth = divmod(step, _PER_SECOND)
        ahead = (tenth + 0.5) / _PER_SECOND - 0.5
        other = min(max(second + (1 if ahead > 0 else -1), 0), len(wind) - 1)
        now = wind[second] + abs(ahead) * (wind[other] - wind[second])
        pitch, torque = shared[_PITCH_DEMAND], shared[_TORQUE_DEMAND]
        row = min(np.searchsorted(_RATIOS, speed * _RADIUS_M / now), len(_RATIOS) - 1)
        column = min(np.searchsorted(_DEGREES, np.degrees(pitch)), len(_DEGREES) - 1)
        driving = _AIR_KG_M3 / 2 * np.pi * _RADIUS_M**3 * now**2 * coefficients[row, column]
        speed = max(speed + (driving - _GEARING * torque) / _INERTIA_KG_M2 / _PER_SECOND, 0.01)
        watts = _EFFICIENCY * torque * _GEARING * speed
        for column, value in enumerate((watts / 1000, speed * 30 / np.pi, np.degrees(np.float64(pitch)))):
            means[second, column] += value / _PER_SECOND

        shared[_CALLED], shared[_TIME], shared[_STEP] = step > 0, step / _PER_SECOND, 1 / _PER_SECOND
        shared[_PITCH_1] = shared[_PITCH_2] = shared[_PITCH_3] = pitch
        shared[_ROTOR_SPEED], shared[_GENERATOR_SPEED] = speed, _GEARING * speed
        shared[_POWER], shared[_TORQUE], shared[_WIND] = watts, torque, now
        controller(shared.ctypes.data, *places)
    return means
