"""A turbine that obeys mechanics and a controller, and so is not the model that the estimators assume."""

from dataclasses import dataclass

import numpy as np

from farmkm.scada.air import STANDARD_DENSITY
from farmkm.simulation import control
from farmkm.simulation.wind import rotor_and_hub_wind

_DRIVE_TRAIN = 0.94
"""The share of the rotor's power that a sound gearbox and generator deliver."""
_RATED_GENERATOR_RPM = 1800.0


@dataclass(frozen=True)
class PhysicalTurbine:
    """A variable-speed, pitch-regulated turbine with a heavy rotor and a noisy point anemometer.

    Parameters
    ----------
    rated_power_kw, rotor_diameter_m
        They set the rated wind and the rotor's speeds.
    efficiency
        Scales the power below rated.
    anemometer_gain, anemometer_noise_ms
        The logged wind is the gain times the wind at the hub, plus white noise of this size.
    meter_noise_kw
        The white noise on the logged power, while the turbine produces.
    inertia_s
        The rotor's energy at rated speed, in seconds of rated power.
    cut_out_ms
        The turbine stops while the mean wind is above this.
    """

    rated_power_kw: float = 2000.0
    rotor_diameter_m: float = 82.0
    efficiency: float = 1.0
    anemometer_gain: float = 1.0
    anemometer_noise_ms: float = 0.3
    meter_noise_kw: float = 2.0
    inertia_s: float = 6.0
    cut_out_ms: float = 25.0

    @property
    def unit_wind_ms(self) -> float:
        """The wind that would give rated power at the best tip-speed ratio: a little below the knee."""
        swept_m2 = np.pi * self.rotor_diameter_m**2 / 4
        watts = STANDARD_DENSITY / 2 * swept_m2 * control.best_power_coefficient() * _DRIVE_TRAIN
        return float(np.cbrt(1000 * self.rated_power_kw / watts))

    @property
    def rated_rpm(self) -> float:
        """The rotor speed that the pitch holds."""
        return 60 * control.RATED_RATIO * self.unit_wind_ms / (np.pi * self.rotor_diameter_m)

    def curve(self, wind: np.ndarray) -> np.ndarray:
        """The true steady power (kW) in each constant `wind` (m/s, without the anemometer's gain)."""
        steady, wind = control.steady_states(), np.asarray(wind)
        load = self.efficiency * np.interp(wind / self.unit_wind_ms, steady.wind, steady.power)
        return self.rated_power_kw * np.minimum(load, 1) * (wind <= self.cut_out_ms)

    def scada(
        self,
        mean_wind: np.ndarray,
        turbulence: np.ndarray | float,
        rng: np.random.Generator,
        *,
        limit_kw: np.ndarray | float = np.inf,
        stopped: np.ndarray | bool = False,
        tripped: np.ndarray | bool = False,
        power_factor: np.ndarray | float = 1.0,
        anemometer_factor: np.ndarray | float = 1.0,
    ) -> dict[str, np.ndarray]:
        """Simulate the turbine in turbulent wind. Every array has one value a second.

        Parameters
        ----------
        mean_wind
            The slow wind in m/s, such as `farmkm.simulation.wind.weather` gives.
        turbulence
            The turbulence intensity at the hub, over ten minutes.
        limit_kw
            The turbine ramps to this power, at 2% of rated a second, and pitches to hold it.
        stopped
            While true, the turbine ramps to no power, and then feathers its blades.
        tripped
            While true, the generator is off. The power is gone within one step.
        power_factor, anemometer_factor
            Multiply `efficiency` and `anemometer_gain`, for what changes with time.

        Returns
        -------
        dict
            1 s means of `power` (kW), `wind_speed` (m/s), `rotor_speed` and `generator_speed` (rpm) and
            `pitch` (degrees), rounded as a logger would. And two truths: `potential_power`, which the
            turbine would have made with no limit, stop or trip, and `rotor_wind`, the mean over its disc.
        """
        rotor_wind, hub_wind = rotor_and_hub_wind(mean_wind, turbulence, self.rotor_diameter_m, rng)
        storm = mean_wind > self.cut_out_ms
        power, rpm, pitch = self.respond(rotor_wind, limit_kw, stopped | storm, tripped, power_factor)
        held_back = np.any(limit_kw < self.rated_power_kw) or np.any(stopped) or np.any(tripped)
        free = self.respond(rotor_wind, stopped=storm, power_factor=power_factor)[0] if held_back else power
        logged = self.log(power, rpm, pitch, anemometer_factor * hub_wind, rng)
        return logged | {"potential_power": free, "rotor_wind": rotor_wind.astype(np.float32)}

    def respond(
        self,
        rotor_wind: np.ndarray,
        limit_kw: np.ndarray | float = np.inf,
        stopped: np.ndarray | bool = False,
        tripped: np.ndarray | bool = False,
        power_factor: np.ndarray | float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The true power (kW), rotor speed (rpm) and pitch (degrees) in a wind averaged over the rotor."""
        inputs = np.broadcast_arrays(
            rotor_wind / self.unit_wind_ms,
            self.efficiency * power_factor,
            np.clip(limit_kw / self.rated_power_kw, 0, 1),
            np.where(tripped, control.TRIP, np.where(stopped, control.STOP, control.RUN)),
        )
        wind, efficiency, limit, command = inputs
        # The kernel indexes its table by these, unchecked.
        if not (np.isfinite(wind + efficiency + limit).all() and efficiency.min() > 0):
            raise ValueError(
                "A simulated turbine needs a wind and a limit without NaN, and an efficiency above 0."
            )
        load, speed, pitch = control.respond(wind, efficiency, limit, command, self.inertia_s)
        return self.rated_power_kw * load, self.rated_rpm * speed, pitch

    def log(
        self,
        power: np.ndarray,
        rpm: np.ndarray,
        pitch: np.ndarray,
        hub_wind: np.ndarray,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        """What the sensors make of the true 1 s means."""
        meter, anemometer, encoder = rng.standard_normal((3, len(power)), np.float32)
        signals = {
            "power": (power + self.meter_noise_kw * meter * (power > 0)).round(1),
            "wind_speed": np.abs(
                self.anemometer_gain * hub_wind + self.anemometer_noise_ms * anemometer
            ).round(2),
            "rotor_speed": rpm.round(2),
            "generator_speed": np.abs(_RATED_GENERATOR_RPM / self.rated_rpm * rpm + encoder / 2).round(1),
            "pitch": pitch.round(2),
        }
        return {name: values.astype(np.float32) for name, values in signals.items()}
