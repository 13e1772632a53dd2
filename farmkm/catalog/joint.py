"""The `analysis.joint` section: the two-dimensional analysis of wind and power."""

from typing import Literal

from pydantic import Field

from farmkm.catalog.section import Section


class Joint(Section):
    """Settings of the joint dynamics and the Markov chain. Data slower than `step_s` keeps its own step."""

    # Over shorter spans the anemometer's turbulence is not the rotor's. Longer ones leave few samples a week.
    step_s: float = Field(120, ge=0.01, le=3600)
    power_states: int = Field(80, ge=2, le=250)
    wind_states: int = Field(60, ge=2, le=250)
    moments: Literal["central", "raw"] = "central"
    ito_start: Literal["median", "origin"] = "median"
    ito_min_correlation: float | None = Field(0.5, ge=0, le=1)
