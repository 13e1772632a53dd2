"""How a farm stands at the end of its data. Its own page and the fleet's both open with this."""

from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc

from farmkm.report.incident_cards import attention_in
from farmkm.report.last_days import MONTH, WEEK, LastDays, last_days
from farmkm.report.troubles import Trouble, troubles_with_data
from farmkm.results.attention import Attention
from farmkm.results.reader import Results
from farmkm.wording import counted


@dataclass(frozen=True, eq=False)
class Briefing:
    """`standing` has the rows of `stops` that last to the end of the data, the oldest first."""

    farm: Attention
    standing: list[dict[str, Any]]
    data_troubles: list[Trouble]
    week: LastDays
    month: LastDays

    @property
    def pressing(self) -> int:
        """Count the open incidents that no one has acknowledged or explained."""
        return sum(not self.farm.is_quiet(row) for row in self.farm.open)

    @property
    def unseen(self) -> set[str]:
        """Name the turbines that may have a fault which the data cannot show."""
        unjudged = {turbine for turbines in self.farm.unjudged.values() for turbine in turbines}
        return unjudged | {trouble.turbine for trouble in self.data_troubles}

    @property
    def verdict(self) -> str:
        """Sum it up in a few words. They say that all is well only if every turbine could be judged."""
        if self.pressing:
            return counted(self.pressing, "open incident")
        if not self.farm.could_judge:
            return "Too little to judge by"
        calm = f"No {'new' if self.farm.open else 'open'} incident"
        if self.unseen:
            return f"{calm}, but {counted(len(self.unseen), 'turbine')} could not be judged in full"
        return calm + ", but not every turbine runs" * bool(self.standing)


def briefing_of(results: Results) -> Briefing:
    """Read the incidents, the stops and the last days."""
    farm = attention_in(results)
    stops = results.arrow("stops").filter(pc.field("end").is_null()).sort_by("start")
    troubles = [*troubles_with_data(results)]
    return Briefing(farm, stops.to_pylist(), troubles, last_days(results, WEEK), last_days(results, MONTH))
