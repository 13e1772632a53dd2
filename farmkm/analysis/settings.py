"""The part of the catalog that concerns one turbine type, and which stage depends on what."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import TypeAdapter

from farmkm.catalog import AnalysisOptions, Cleaning, Farm, Units
from farmkm.catalog.ingest import Ingest
from farmkm.catalog.units import conversion
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.operation.modes import RECORD_S
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.parsing.names import unit_in
from farmkm.parsing.vocabulary import is_density_corrected
from farmkm.scada.dialect import Dialect
from farmkm.scada.reference_curve import ReferenceCurve, load_reference_curve

_SHAPES_CALIBRATION = {"resample_s", "wind_window_s", "states"}
_SHAPES_SUMMARIES = _SHAPES_CALIBRATION | {"lags", "joint"}
# The keys of `ingest` that also apply to Parquet that is read in place.
_READ_IN_PLACE = {"date_order", "date_column", "decimal", "time_origin", "time_unit", "timezone", "step_s"}


def fingerprint(*things: Any) -> str:
    """A short, stable name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:20]


def _converts(unit: str, signal: str, farm: Farm) -> bool:
    return conversion(unit, 1, 1) != conversion(farm.units.of(signal), 1, 1)


@dataclass(frozen=True)
class Settings:
    """`named_units` are those that the columns' names state where `units` is silent."""

    rated_power_kw: float
    cut_in_ms: float = 4.0
    cut_out_ms: float = 25.0
    timezone: str = "UTC"
    columns: dict[str, str] = field(default_factory=dict)
    units: Units = field(default_factory=Units)
    cleaning: Cleaning = field(default_factory=Cleaning)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    rotor_diameter_m: float | None = None
    timestamps: Literal["start", "end"] = "start"
    ingest: Ingest = field(default_factory=Ingest)
    named_units: dict[str, str] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    reference_curve: ReferenceCurve = ()

    @classmethod
    def of(cls, farm: Farm, type_name: str) -> "Settings":
        """Of one of the farm's `types`, with what the columns' names say where the catalog is silent."""
        kind = farm.types[type_name]
        # Events belong to the turbine-months that they touch, so that a new one redoes only those.
        cleaning: dict[str, Any] = {"events": (), "events_file": None}
        corrected = is_density_corrected(farm.columns.get("wind_speed", ""))
        if corrected and "normalise_density" not in farm.cleaning.model_fields_set:
            cleaning["normalise_density"] = False
        units = {signal: farm.units.of(signal, unit_in(name)) for signal, name in farm.columns.items()}
        return cls(
            rated_power_kw=kind.rated_power_kw,
            cut_in_ms=kind.cut_in_ms or farm.cut_in_ms,
            cut_out_ms=kind.cut_out_ms or farm.cut_out_ms,
            timezone=farm.timezone,
            columns={name: column for name, column in farm.columns.items() if name != "turbine"},
            units=farm.units,
            cleaning=farm.cleaning.model_copy(update=cleaning),
            analysis=farm.analysis,
            rotor_diameter_m=kind.rotor_diameter_m or farm.rotor_diameter_m,
            timestamps="end" if farm.stamps_ends(farm.columns.get("time", "time")) else "start",
            reference_curve=load_reference_curve(farm, type_name),
            ingest=Ingest(**farm.ingest.model_dump(include=_READ_IN_PLACE)),
            named_units={
                signal: unit for signal, unit in units.items() if unit and _converts(unit, signal, farm)
            },
            renamed=farm.renamed,
        )

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Settings":
        """The inverse of `for_tables`."""
        return TypeAdapter(cls).validate_python(stored)

    @property
    def dialect(self) -> Dialect:
        """How the user's own Parquet is written."""
        needs_status = bool(self.cleaning.exclude_status or self.cleaning.keep_status)
        return Dialect(
            self.columns,
            self.units,
            self.timezone,
            self.cleaning.sentinels,
            needs_status,
            self.rated_power_kw,
            self.timestamps == "end",
            self.ingest,
            self.renamed,
        )

    @property
    def recipe(self) -> Recipe:
        """How sums become coefficients."""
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

    @property
    def dynamics_of_records(self) -> bool:
        """Whether even 10-minute records are to have their dynamics estimated."""
        return self.analysis.slowest_step_s >= RECORD_S

    def for_calibration(self) -> dict[str, Any]:
        """A stored calibration holds while this stays the same, so a new key joins only where it is set."""
        return {
            "rated_power_kw": self.rated_power_kw,
            "columns": self.columns,
            "units": self.units.model_dump(mode="json", exclude_none=True),
            "analysis": self.analysis.model_dump(mode="json", include=_SHAPES_CALIBRATION),
        }

    def for_summaries(self) -> dict[str, Any]:
        """A stored summary holds while this stays the same. Keys on reading join only where they are set."""
        reading = {
            "timestamps": self.timestamps if self.timestamps == "end" else None,
            "ingest": self.ingest.model_dump(mode="json", exclude_defaults=True),
            "named_units": self.named_units,
            "renamed": self.renamed,
            "dynamics_of_records": self.dynamics_of_records,
        }
        return (
            self.for_calibration()
            | {key: value for key, value in reading.items() if value}
            | {
                "cut_in_ms": self.cut_in_ms,
                "timezone": self.timezone,
                "cleaning": self.cleaning.model_dump(mode="json", exclude={"events", "events_file"}),
                "analysis": self.analysis.model_dump(mode="json", include=_SHAPES_SUMMARIES),
            }
        )

    def for_tables(self) -> dict[str, Any]:
        """All that the tables depend on, which a commit stores."""
        return self.for_summaries() | {
            "cut_out_ms": self.cut_out_ms,
            "rotor_diameter_m": self.rotor_diameter_m,
            **({"reference_curve": list(map(list, self.reference_curve))} if self.reference_curve else {}),
            "analysis": self.analysis.model_dump(mode="json"),
        }
