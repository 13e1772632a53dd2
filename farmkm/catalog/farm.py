"""One farm of the catalog: where its data is, what the columns are called, and which turbines it has."""

from fnmatch import fnmatchcase
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PositiveFloat, field_validator, model_validator

from farmkm.catalog.alerts import Alerts
from farmkm.catalog.analysis import AnalysisOptions
from farmkm.catalog.cleaning import Cleaning
from farmkm.catalog.ingest import Ingest
from farmkm.catalog.notify import Notify
from farmkm.catalog.section import Place, Section
from farmkm.errors import UsageError, did_you_mean

REQUIRED_COLUMNS = ("time", "power", "wind_speed")
OPTIONAL_COLUMNS = (
    *("rotor_speed", "generator_speed", "pitch", "current", "wind_direction"),
    *("temperature", "pressure", "air_density", "status", "wind_speed_std"),
)
STANDARD_COLUMNS = (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, "turbine")
DEFAULT_TYPE = "default"

# A value in the standard unit is value * factor + offset.
_CONVERSIONS = {
    "W": (1e-3, 0.0),
    "MW": (1e3, 0.0),
    "km/h": (1 / 3.6, 0.0),
    "K": (1.0, -273.15),
    "Pa": (1e-2, 0.0),
    "kPa": (10.0, 0.0),
}


class Units(Section):
    """Units of the user's files. Files that `ingest` wrote are in the standard units, the defaults here."""

    power: Literal["kW", "W", "MW"] = "kW"
    wind_speed: Literal["m/s", "km/h"] = "m/s"
    temperature: Literal["C", "K"] = "C"
    pressure: Literal["hPa", "Pa", "kPa"] = "hPa"

    def conversion(self, signal: str) -> tuple[float, float]:
        """The factor and offset that bring `signal` to its standard unit."""
        return _CONVERSIONS.get(getattr(self, signal, ""), (1.0, 0.0))


class TurbineType(Section):
    """Turbines that share a rating and a controller, and so a state model. Ids may hold `*` and `?`."""

    rated_power_kw: PositiveFloat
    turbines: tuple[str, ...] = Field(min_length=1)
    cut_in_ms: PositiveFloat | None = None
    cut_out_ms: PositiveFloat | None = None
    rotor_diameter_m: PositiveFloat | None = None


class Position(Section):
    """Where a turbine stands, in degrees of WGS 84."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class Farm(Section):
    scada: Place
    rated_power_kw: PositiveFloat | None = None
    turbine_types: dict[str, TurbineType] = Field(default_factory=dict)
    cut_in_ms: PositiveFloat = 4.0
    cut_out_ms: PositiveFloat = 25.0
    rotor_diameter_m: PositiveFloat | None = None
    turbines: dict[str, Position] = Field(default_factory=dict)
    turbines_file: Place | None = None
    timezone: str = "UTC"
    columns: dict[str, str] = Field(default_factory=dict)
    units: Units = Units()
    ingest: Ingest = Ingest()
    cleaning: Cleaning = Cleaning()
    analysis: AnalysisOptions = AnalysisOptions()
    alerts: Alerts = Alerts()
    notify: Notify = ()

    @property
    def types(self) -> dict[str, TurbineType]:
        """The turbine types; a farm that only gives `rated_power_kw` has one, called `default`."""
        if self.rated_power_kw is None:
            return self.turbine_types
        return {DEFAULT_TYPE: TurbineType(rated_power_kw=self.rated_power_kw, turbines=("*",))}

    def type_of(self, turbine: str) -> str:
        if self.rated_power_kw is not None:
            return DEFAULT_TYPE
        types = self.turbine_types
        matches = [name for name in types if turbine in types[name].turbines] or [
            name for name in types if any(fnmatchcase(turbine, pattern) for pattern in types[name].turbines)
        ]
        if len(matches) != 1:
            found = f"the types {' and '.join(matches)}" if matches else "no type"
            raise UsageError(
                f"Turbine '{turbine}' in {self.scada} belongs to {found}. "
                "List it under exactly one of the catalog's turbine_types."
            )
        return matches[0]

    @field_validator("columns", mode="before")
    @classmethod
    def _standard_names(cls, columns: object) -> object:
        for name in columns if isinstance(columns, dict) else ():
            if name not in STANDARD_COLUMNS:
                raise ValueError(f"unknown column '{name}'. {did_you_mean(str(name), STANDARD_COLUMNS)}")
        return {} if columns is None else columns

    @field_validator("timezone")
    @classmethod
    def _real_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            # Abbreviations such as CEST resemble zones that are hours away, so only places are offered.
            places = sorted(name for name in available_timezones() if "/" in name)
            hint = did_you_mean(zone, places) if len(zone) > 5 else "Name a place, such as Europe/Berlin."
            raise ValueError(f"unknown time zone '{zone}'. {hint}") from None
        return zone

    @model_validator(mode="after")
    def _one_kind_of_rating(self) -> "Farm":
        if (self.rated_power_kw is None) == (not self.turbine_types):
            raise ValueError("give either rated_power_kw or, for a mixed farm, turbine_types")
        return self
