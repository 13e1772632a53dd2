"""The `cleaning` section: which rows are left out."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, field_validator, model_validator

from farmkm.catalog.section import Moment, Place, Section
from farmkm.errors import did_you_mean

HOUR_S = 3600.0
# Pitch is absent because it rests for days. Speeds and weather are often logged in coarse steps.
FROZEN_AFTER_S: dict[str, float | None] = {
    "power": 600.0,
    "wind_speed": 600.0,
    "rotor_speed": 12 * HOUR_S,
    "generator_speed": 12 * HOUR_S,
    "current": 12 * HOUR_S,
    "pitch": None,
    "temperature": 48 * HOUR_S,
    "pressure": None,
    "air_density": None,
}


class Event(Section):
    """A span of time to leave out, `start` included and `end` not. With no turbine, it holds for all."""

    start: Moment
    end: Moment
    turbine: str | None = None
    reason: str = ""

    @model_validator(mode="after")
    def _runs_forward(self) -> "Event":
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("give a UTC offset with both start and end, or with neither")
        if self.end <= self.start:
            raise ValueError(f"end {self.end} is not after start {self.start}")
        return self


class Cleaning(Section):
    """Which rows are left out, and how the rest are corrected. docs/catalog.md explains each key."""

    sentinels: tuple[float, ...] = (-99.9, -99.99, -999, -999.9, -999.99, -9999, -32768, -99999, 99999)
    frozen_after_s: dict[str, PositiveFloat | None] = Field(default_factory=FROZEN_AFTER_S.copy)
    repeated_rows: Literal["auto", "keep"] = "auto"
    exclude_status: tuple[str, ...] = ()
    keep_status: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    events_file: Place | None = None
    normalise_density: bool = True
    reference_density_kg_m3: float = Field(1.225, ge=0.6, le=1.7)
    curtailment: Literal["exclude", "keep"] = "exclude"

    @field_validator("frozen_after_s")
    @classmethod
    def _over_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        for signal in given.keys() - FROZEN_AFTER_S.keys():
            raise ValueError(f"unknown signal '{signal}'. {did_you_mean(signal, FROZEN_AFTER_S)}")
        return FROZEN_AFTER_S | given
