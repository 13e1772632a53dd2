"""The `analysis` section: how coefficients are estimated."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator, model_validator

from farmkm.catalog.joint import Joint
from farmkm.catalog.section import Section

_AS_PRINTED = {"wind_window_s": 0, "locate": "crossing"}
PRESETS: dict[str, dict[str, Any]] = {
    "gottschall": {**_AS_PRINTED, "kernel": "rectangular", "power_bandwidth_kw": 0, "lag_method": "slope"},
    "lin": {**_AS_PRINTED, "kernel": "rectangular", "power_bandwidth_kw": 0, "lag_method": "single"},
    "wiedemann": {
        **_AS_PRINTED,
        "resample_s": 10,
        "kernel": "epanechnikov",
        "wind_bandwidth_ms": 1,
        "power_bandwidth_kw": 100,
        "lag_method": "mean",
    },
    "raischel": {
        "joint": {"step_s": 600, "moments": "raw", "ito_start": "origin", "ito_min_correlation": None}
    },
}


class AnalysisOptions(Section):
    """A preset fills in a paper's recipe; keys given beside it win."""

    preset: Literal["gottschall", "lin", "wiedemann", "raischel"] | None = None

    # These shape the summaries, so a change reads the raw data again.
    resample_s: PositiveFloat | None = Field(None, le=600)
    wind_window_s: Literal["auto"] | NonNegativeFloat = "auto"
    states: int = Field(5, ge=1, le=20)
    lags: tuple[PositiveInt, ...] = Field((1, 2, 3), min_length=1, max_length=8)
    joint: Joint = Joint()

    # These only read the summaries out.
    kernel: Literal["rectangular", "epanechnikov", "gaussian"] = "epanechnikov"
    wind_bandwidth_ms: NonNegativeFloat = 0
    power_bandwidth_kw: NonNegativeFloat | None = None
    lag_method: Literal["single", "mean", "slope"] = "single"
    locate: Literal["regression", "crossing"] = "regression"
    significance: NonNegativeFloat = 2.5
    min_samples: int = Field(30, ge=3)
    slowest_step_s: PositiveFloat = 60
    reference_turbulence: float = Field(0, ge=0, le=0.5)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        preset = PRESETS.get(str(given.get("preset")), {})
        if "joint" in preset and isinstance(given.get("joint"), dict):
            given = given | {"joint": preset["joint"] | given["joint"]}
        return preset | given

    @field_validator("lags")
    @classmethod
    def _in_order(cls, lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lags)))

    @model_validator(mode="after")
    def _slope_has_two_lags(self) -> "AnalysisOptions":
        if self.lag_method == "slope" and len(self.lags) < 2:
            raise ValueError("lag_method 'slope' needs at least two lags")
        return self
