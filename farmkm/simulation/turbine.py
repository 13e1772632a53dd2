"""A pitch-regulated, variable-speed turbine whose curve, relaxation and jumps are known."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

_LOWEST_RPM, _RATED_RPM, _GEAR_RATIO, _LINE_KV = 9.0, 16.0, 100.0, 0.69
_RATED_SPEED_LOAD = 0.5
"""The share of rated power from which the rotor runs at fixed speed."""


@dataclass(frozen=True)
class Turbine:
    """Power follows Lin's eq. 4, stepped by Euler's method at the sampling step.

    So the increments at the first lag have exactly these coefficients, with no finite-step bias.
    """

    rated_power_kw: float = 2000.0
    cut_in_ms: float = 3.0
    rated_wind_ms: float = 12.0
    efficiency: float = 1.0
    """Scales the curve below rated power."""
    relaxation_per_s: float = 0.2
    noise_kw2_s: float = 200.0
    """The variance rate of the diffusion, which is twice `diffusion_kw2_s`."""
    jump_rate_per_s: float = 0.0
    jump_variance_kw2: float = 80.0**2
    jumps_from_ms: float = 0.0

    def curve(self, wind: np.ndarray) -> np.ndarray:
        """Steady power: cubic from cut-in, with a sharp knee at rated power."""
        load = (wind**3 - self.cut_in_ms**3) / (self.rated_wind_ms**3 - self.cut_in_ms**3)
        return self.rated_power_kw * np.clip(self.efficiency * load, 0, 1)

    def power(
        self,
        wind: np.ndarray,
        rng: np.random.Generator,
        *,
        step_s: float = 1.0,
        limit_kw: np.ndarray | float = np.inf,
        noise_factor: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """`limit_kw` curtails the turbine, and `noise_factor` scales the amplitude of its diffusion."""
        steady = np.minimum(self.curve(wind), limit_kw)
        kicks = noise_factor * np.sqrt(self.noise_kw2_s * step_s) * rng.standard_normal(len(wind))
        at = rng.integers(len(wind), size=rng.poisson(self.jump_rate_per_s * step_s * len(wind)))
        at = at[wind[at] >= self.jumps_from_ms]
        np.add.at(kicks, at, np.sqrt(self.jump_variance_kw2) * rng.standard_normal(len(at)))
        return _relax(steady, self.relaxation_per_s * step_s, kicks)

    def scada(
        self,
        wind: np.ndarray,
        rng: np.random.Generator,
        *,
        step_s: float = 1.0,
        limit_kw: np.ndarray | float = np.inf,
    ) -> dict[str, np.ndarray]:
        """All six signals, rounded as a logger would, under a controller with five regimes.

        Idle: the rotor drifts with the wind. Variable speed: it follows the cube root of power. Fixed speed:
        only torque rises. Rated and curtailed: the blades pitch to shed what is beyond the limit.
        """

        def jitter(size: float) -> np.ndarray:
            return size * rng.standard_normal(len(wind))

        def lagged(target: np.ndarray, time_scale_s: float, kicks: np.ndarray | float = 0.0) -> np.ndarray:
            return _relax(target, 1 - np.exp(-step_s / time_scale_s), kicks)

        idle = lagged(wind, 120) < self.cut_in_ms - 0.5
        limit_kw = np.where(idle, 0, np.minimum(limit_kw, self.rated_power_kw))
        power = self.power(wind, rng, step_s=step_s, limit_kw=limit_kw, noise_factor=np.where(idle, 0.05, 1))

        optimal_rpm = _RATED_RPM * np.cbrt(power / (_RATED_SPEED_LOAD * self.rated_power_kw))
        # The controller ties torque to speed, so only starting up and coasting down take time.
        above_lowest_rpm = np.where(idle, 0, np.clip(optimal_rpm, _LOWEST_RPM, _RATED_RPM) - _LOWEST_RPM)
        wobble_rpm = lagged(np.zeros(len(wind)), 2, jitter(0.1 * np.sqrt(min(step_s, 1))))
        rotor = np.abs(lagged(np.where(idle, wind, _LOWEST_RPM), 8) + above_lowest_rpm + wobble_rpm)

        swept = (
            limit_kw / (self.efficiency * self.rated_power_kw) * (self.rated_wind_ms**3 - self.cut_in_ms**3)
        )
        surplus = np.maximum(wind**2 - np.cbrt(swept + self.cut_in_ms**3) ** 2, 0)
        pitch = lagged(np.where(idle, 45, 1.1 * np.sqrt(surplus)), 3)
        signals = {
            "power": power.round(1),
            "wind_speed": wind.round(2),
            "rotor_speed": rotor.round(2),
            "generator_speed": np.abs(_GEAR_RATIO * rotor + jitter(2)).round(),
            "pitch": pitch.round(1),
            "current": np.abs(power / (np.sqrt(3) * _LINE_KV) + jitter(2)).round(),
        }
        return {name: values.astype(np.float32) for name, values in signals.items()}


def _relax(target: np.ndarray, share: float, kicks: np.ndarray | float) -> np.ndarray:
    """x[i + 1] = x[i] + share * (target[i] - x[i]) + kicks[i], from x[0] = target[0]."""
    return lfilter([0, 1], [1, share - 1], share * target + kicks, zi=target[:1])[0]
