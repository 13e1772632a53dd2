"""A rotor's torque and thrust by tip-speed ratio and pitch, from one blade section's momentum balance."""

from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates

RATIO_STEP, PITCH_STEP_DEG = 0.1, 0.5
RATIOS = np.arange(0, 20.05, RATIO_STEP)
PITCHES_DEG = np.arange(0, 90.1, PITCH_STEP_DEG)
BEST_RATIO = 7.5  # The tip-speed ratio that three-bladed rotors are usually built for.

# These give a modern three-bladed rotor: Cp peaks at 0.46 near the best ratio, where Ct is 0.8.
_SECTION = 0.75
"""The share of the radius at which the section stands for the whole blade."""
_LIFT_PER_RAD, _DRAG = 0.205, 4e-4
"""Both times the rotor's solidity."""
_STALL_RAD = 0.17  # About 10 degrees, where a blade's lift stops rising.
_TIP_AND_ROOT = 0.91
"""What the ends of the blades leave of the lift's torque."""
_LARGEST_INDUCTION = 0.45
"""Momentum theory fails at a half."""


@cache
def surfaces() -> tuple[np.ndarray, np.ndarray]:
    """The torque coefficient Cq = Cp / ratio and the thrust coefficient Ct, by `RATIOS` and `PITCHES_DEG`."""
    across, pitch = _SECTION * RATIOS[:, None], np.radians(PITCHES_DEG)
    through = np.ones((len(RATIOS), len(PITCHES_DEG)))
    for _ in range(40):
        inflow = np.hypot(across, through)
        lift = _LIFT_PER_RAD * np.clip(np.arctan2(through, across) - pitch, -_STALL_RAD, _STALL_RAD)
        thrust = lift * inflow * across
        induction = np.clip(thrust / (4 * through), -_LARGEST_INDUCTION, _LARGEST_INDUCTION)
        through += 0.3 * (1 - induction - through)  # Undamped, the iteration swings at high ratios.
    return _SECTION * inflow * (_TIP_AND_ROOT * lift * through - _DRAG * across), thrust


def power_coefficient(ratio: np.ndarray | float, pitch_deg: np.ndarray | float = 0.0) -> np.ndarray:
    """Cp: the share of the wind's power that the rotor takes."""
    return ratio * _read(surfaces()[0], ratio, pitch_deg)


def thrust_coefficient(ratio: np.ndarray | float, pitch_deg: np.ndarray | float = 0.0) -> np.ndarray:
    """Ct, which sets the depth of the wake."""
    return _read(surfaces()[1], ratio, pitch_deg)


def _read(surface: np.ndarray, ratio: np.ndarray | float, pitch_deg: np.ndarray | float) -> np.ndarray:
    row, column = np.broadcast_arrays(ratio / RATIO_STEP, pitch_deg / PITCH_STEP_DEG)
    values = map_coordinates(surface, [row.ravel(), column.ravel()], order=1, mode="nearest")
    return values.reshape(row.shape)
