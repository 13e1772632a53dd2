"""What the farm's analyses have found in a month, so that a fault gives one row however many see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from farmkm.analysis.farm.stops import STOPPED_SHARE

JUDGES = ("stops", "neighbours")
"""The farm analyses that raise alerts."""


@dataclass(frozen=True)
class FarmVerdicts:
    stopped: frozenset[str] = frozenset()
    """The turbines that have an alert for standing still."""
    lower: frozenset[str] = frozenset()
    """Those that have one against their neighbours."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """The detection limit in percent of each turbine that its neighbours could judge."""

    @classmethod
    def of(cls, alerts: Sequence[Mapping[str, Any]], compared: Sequence[Mapping[str, Any]]) -> "FarmVerdicts":
        """From the rows of `alerts` and `neighbour_comparison`."""
        limits = {row["turbine"]: row["detection_limit_percent"] for row in compared}
        return cls(
            frozenset(row["turbine"] for row in alerts if row["metric"] == STOPPED_SHARE),
            frozenset(row["turbine"] for row in alerts if row["reference"] == "neighbours"),
            {turbine: limit for turbine, limit in limits.items() if limit is not None},
        )
