"""The part of the catalog that concerns one turbine type, and which stage depends on what."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from farmkm.catalog import AnalysisOptions, Cleaning, Farm, Units
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.scada.reading import Dialect

_SHAPES_CALIBRATION = {"resample_s", "wind_window_s", "states"}
_SHAPES_SUMMARIES = _SHAPES_CALIBRATION | {"lags", "joint"}


def fingerprint(*things: Any) -> str:
    """A short, stable name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Settings:
    rated_power_kw: float
    cut_in_ms: float = 4.0
    cut_out_ms: float = 25.0
    timezone: str = "UTC"
    columns: dict[str, str] = field(default_factory=dict)
    units: Units = field(default_factory=Units)
    cleaning: Cleaning = field(default_factory=Cleaning)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    rotor_diameter_m: float | None = None

    @classmethod
    def of(cls, farm: Farm, type_name: str) -> "Settings":
        kind = farm.types[type_name]
        return cls(
            rated_power_kw=kind.rated_power_kw,
            cut_in_ms=kind.cut_in_ms or farm.cut_in_ms,
            cut_out_ms=kind.cut_out_ms or farm.cut_out_ms,
            timezone=farm.timezone,
            columns={name: column for name, column in farm.columns.items() if name != "turbine"},
            units=farm.units,
            # Events belong to the turbine-months that they touch, so that a new one redoes only those.
            cleaning=farm.cleaning.model_copy(update={"events": (), "events_file": None}),
            analysis=farm.analysis,
            rotor_diameter_m=kind.rotor_diameter_m or farm.rotor_diameter_m,
        )

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Settings":
        """The inverse of `for_tables`."""
        return TypeAdapter(cls).validate_python(stored)

    @property
    def dialect(self) -> Dialect:
        needs_status = bool(self.cleaning.exclude_status or self.cleaning.keep_status)
        return Dialect(self.columns, self.units, self.timezone, self.cleaning.sentinels, needs_status)

    @property
    def recipe(self) -> Recipe:
        given = self.analysis
        bandwidth_kw = given.power_bandwidth_kw
        return Recipe(
            kernel=given.kernel,
            condition_bandwidth=given.wind_bandwidth_ms / BIN_WIDTH_MS,
            value_bandwidth=Recipe.value_bandwidth
            if bandwidth_kw is None
            else bandwidth_kw / self.rated_power_kw,
            lag_method=given.lag_method,
            locate=given.locate,
            significance=given.significance,
            min_samples=given.min_samples,
        )

    def for_calibration(self) -> dict[str, Any]:
        """A stored calibration holds while this stays the same, so a new key joins only where it is set."""
        return {
            "rated_power_kw": self.rated_power_kw,
            "columns": self.columns,
            "units": self.units.model_dump(mode="json"),
            "analysis": self.analysis.model_dump(mode="json", include=_SHAPES_CALIBRATION),
        }

    def for_summaries(self) -> dict[str, Any]:
        return self.for_calibration() | {
            "cut_in_ms": self.cut_in_ms,
            "timezone": self.timezone,
            "cleaning": self.cleaning.model_dump(mode="json", exclude={"events", "events_file"}),
            "analysis": self.analysis.model_dump(mode="json", include=_SHAPES_SUMMARIES),
        }

    def for_tables(self) -> dict[str, Any]:
        return self.for_summaries() | {
            "cut_out_ms": self.cut_out_ms,
            "rotor_diameter_m": self.rotor_diameter_m,
            "analysis": self.analysis.model_dump(mode="json"),
        }
