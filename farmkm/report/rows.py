"""The rows that a figure shows, or the reason why there are none."""

import re
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import UsageError, did_you_mean
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


class Missing(Exception):
    """The data cannot support a figure. The message is the reason, as a sentence for the user."""


@dataclass(frozen=True)
class _OneType(Results):
    turbine_type: str
    _kept: dict[tuple[str, str | None], pa.Table] = field(default_factory=dict, repr=False, compare=False)

    @property
    def turbines(self) -> list[str]:
        return [turbine for turbine in super().turbines if type_of(self, turbine) == self.turbine_type]

    def arrow(self, name: str, *, turbine: str | None = None, period: str | None = None) -> pa.Table:
        if turbine is None or period != POOLED:
            return self._read(name, turbine, period)
        # A page asks for these again and again, and they are small.
        if (name, turbine) not in self._kept:
            self._kept[name, turbine] = self._read(name, turbine, period)
        return self._kept[name, turbine]

    def _read(self, name: str, turbine: str | None, period: str | None) -> pa.Table:
        rows = super().arrow(name, turbine=turbine, period=period)
        return rows.filter(pc.equal(rows["turbine_type"], self.turbine_type))


def of_type(results: Results, turbine_type: str) -> Results:
    """The results of one turbine type, for the figures of a mixed farm that pool or compare turbines."""
    if turbine_type not in results.settings:
        hint = did_you_mean(turbine_type, results.settings)
        raise UsageError(f"The results of '{results.farm}' have no turbine type '{turbine_type}'. {hint}")
    return _OneType(results.farm, results.store, results.commit, turbine_type)


def types(results: Results) -> list[str]:
    return sorted({type_of(results, turbine) for turbine in results.turbines})


def type_of(results: Results, turbine: str) -> str:
    if turbine != POOLED:
        months = results.commit.partitions[turbine]
        return months[max(months)].turbine_type
    if len(kinds := types(results)) > 1:
        raise UsageError(
            f"'{results.farm}' has several turbine types, which are neither pooled nor compared. "
            f"Choose one, as in figures.of_type(results, {kinds[0]!r})."
        )
    return kinds[0]


def setting(results: Results, turbine: str, name: str) -> float:
    return results.settings[type_of(results, turbine)][name]


def optional(
    results: Results, table: str, turbine: str, period: str | None = POOLED, **equal: object
) -> pd.DataFrame:
    """The rows whose columns have the given values. With `period` None, those of every single month."""
    rows = results.table(table, turbine=turbine, period=period)
    chosen = rows.turbine_type == type_of(results, turbine)
    if period is None:
        chosen &= rows.period != POOLED
    for column, value in equal.items():
        chosen &= rows[column] == value
    return rows[chosen]


def needed(
    results: Results, table: str, turbine: str, period: str | None = POOLED, **equal: object
) -> pd.DataFrame:
    """Like `optional`, but raises `Missing` if there is no such row."""
    if len(rows := optional(results, table, turbine, period, **equal)):
        return rows
    raise Missing(why_missing(results, "states" if table == "epochs" else table, turbine, period or POOLED))


def why_missing(results: Results, analysis: str, turbine: str, period: str = POOLED) -> str:
    if len(omitted := optional(results, "omissions", turbine, period, analysis=analysis)):
        return omitted.reason.iloc[0]
    quality = optional(results, "quality", turbine, period)
    if (quality.status == "failed").all():
        return "No file could be read." if len(quality) else f"There is no data in {period}."
    return "There are too few samples for this." if quality.rows_used.sum() else "No row is usable."


def in_order(turbines: list[str]) -> list[str]:
    """As people count: T2 before T10."""
    return sorted(
        turbines, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name).casefold(), name)
    )


def calendar(months: list[str]) -> list[str]:
    """Every month from the first to the last, so that a month with no data shows as a gap."""
    return list(pd.period_range(min(months), max(months), freq="M").strftime("%Y-%m"))
