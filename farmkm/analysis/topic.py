"""What a topic works with. A topic is a module that declares one family of statistics in two functions.

`summarise(month)` boils a turbine-month down to named `Sums`. Months and turbines then add by themselves.
`tabulate(subject)` reads such a total out: it yields a table's name with rows, or an `Omission`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.settings import Settings
from farmkm.analysis.summary import Summary
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.states import EPOCH_S, Epochs
from farmkm.results.schema import Columns
from farmkm.scada.series import Series


@dataclass(frozen=True, eq=False)
class Month:
    """One clean turbine-month, with what several topics derive from it."""

    series: Series
    settings: Settings
    calibration: Calibration
    ten_seconds: Means
    """Or the samples themselves, where they are slower."""
    epochs: Epochs
    epoch_states: np.ndarray
    """One per epoch; 0 where it has none."""

    @cached_property
    def epoch_edges(self) -> np.ndarray:
        """The index of each epoch's first sample, and a last one that closes the last epoch."""
        return self.series.samples.spans(EPOCH_S * SECOND_US)[1]

    @cached_property
    def ten_minutes(self) -> Means:
        return self.ten_seconds.only("power", "wind_speed").averaged(600, coverage=0.8)


@dataclass(frozen=True)
class Omission:
    """An analysis that the data cannot support. `reason` is a sentence for the user."""

    analysis: str
    reason: str


@dataclass(frozen=True, eq=False)
class Subject:
    """A turbine or a pool of turbines, over one month or over all of them."""

    summary: Summary
    settings: Settings
    calibration: Calibration
    overall: bool
    """Whether the period is `all`. Tables that are not `monthly` are only wanted then."""
    rows: dict[str, list[Columns]] = field(default_factory=dict)
    """What earlier topics have yielded, by table."""
    shared: dict[str, Any] = field(default_factory=dict)
    """What one topic has worked out and others need too."""


Findings = Iterator[tuple[str, Columns] | Omission]


def too_slow(step_s: float | None, settings: Settings) -> str | None:
    """The reason why data at this step cannot show a turbine's dynamics, if it cannot."""
    if step_s is None or step_s <= settings.analysis.slowest_step_s:
        return None
    return f"A step of {step_s:g} s is too slow: a turbine follows the wind within seconds."
