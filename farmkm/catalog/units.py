"""The `units` section: what the user's files are in, and how that becomes the standard unit."""

import math
from typing import Literal, get_args

from farmkm.catalog.section import Section

WindUnit = Literal["m/s", "km/h", "mph", "knots", "ft/s"]
AngleUnit = Literal["deg", "rad"]
SpeedUnit = Literal["rpm", "rad/s"]

SHARES = {"%": 0.01, "pu": 1.0}
"""Units of power that need the rating, with the share of it that 1 stands for."""
ENERGIES = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
"""Units of power that need the record's length, with the kWh that 1 stands for."""

# A value in the standard unit is value * factor + offset.
_CONVERSIONS = {
    "W": (1e-3, 0.0),
    "MW": (1e3, 0.0),
    "万kW": (1e4, 0.0),
    "km/h": (1 / 3.6, 0.0),
    "mph": (0.44704, 0.0),
    "knots": (1852 / 3600, 0.0),
    "ft/s": (0.3048, 0.0),
    "K": (1.0, -273.15),
    "F": (5 / 9, -160 / 9),
    "Pa": (1e-2, 0.0),
    "kPa": (10.0, 0.0),
    "bar": (1e3, 0.0),
    "mmHg": (1.333224, 0.0),
    "inHg": (33.86389, 0.0),
    "psi": (68.94757, 0.0),
    "rad": (180 / math.pi, 0.0),
    "rad/s": (30 / math.pi, 0.0),
}


class Units(Section):
    """Units of the user's files. One that is left out is what a column's name says, or else the first here.

    Files that `ingest` wrote are always in those first, standard units.
    """

    power: Literal["kW", "W", "MW", "万kW", "kWh", "Wh", "MWh", "%", "pu"] = "kW"
    wind_speed: WindUnit = "m/s"
    temperature: Literal["C", "K", "F"] = "C"
    pressure: Literal["hPa", "Pa", "kPa", "bar", "mmHg", "inHg", "psi"] = "hPa"

    # These default to None, which stays out of a calibration's identity.
    wind_speed_std: WindUnit | None = None
    wind_direction: AngleUnit | None = None
    pitch: AngleUnit | None = None
    rotor_speed: SpeedUnit | None = None
    generator_speed: SpeedUnit | None = None

    def of(self, signal: str, stated: str | None = None) -> str | None:
        """The unit of `signal` in a column whose name has `stated` one. A declared unit wins."""
        declared = getattr(self, signal, None)
        if (signal not in self.model_fields_set or not declared) and stated in offered_units(signal):
            return stated
        return declared or (self.wind_speed if signal == "wind_speed_std" else None)

    def conversion(self, signal: str) -> tuple[float, float]:
        """The factor and offset that bring `signal` to its standard unit; NaN for `SHARES` and `ENERGIES`."""
        return conversion(self.of(signal))


def offered_units(signal: str) -> tuple[str, ...]:
    """The units that `signal` may be in, the standard one first."""
    if signal not in Units.model_fields:
        return ()
    choices = get_args(Units.model_fields[signal].annotation)
    return get_args(choices[0]) or choices


def conversion(
    unit: str | None, rated_power_kw: float = math.nan, record_s: float = math.nan
) -> tuple[float, float]:
    """The factor and offset that bring a value in `unit` to the standard unit.

    `SHARES` need `rated_power_kw`, and `ENERGIES` the length of a record in seconds.
    """
    if unit in SHARES:
        return SHARES[unit] * rated_power_kw, 0.0
    if unit in ENERGIES:
        return ENERGIES[unit] * 3600 / record_s, 0.0
    return _CONVERSIONS.get(unit or "", (1.0, 0.0))
