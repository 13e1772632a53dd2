"""The rows that a figure shows, or the reason why there are none."""

import re
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial, reduce
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import UsageError, did_you_mean
from farmkm.results.reader import Results
from farmkm.results.tables import TABLES
from farmkm.scada.layout import POOLED

T = TypeVar("T")
PREDATED = "An earlier farmkm computed these results, and did not have this. The next run adds it."
_READERS = 8
"""Of a bucket, where most of a read is waiting."""
_SINCE_FORMAT_2 = ("steady", "local", "jump_events")


class Missing(Exception):
    """The data cannot support a figure. The message is the reason, as a sentence for the user."""


@dataclass(frozen=True, kw_only=True)
class _View(Results):
    """Results that remember what was read through them, narrowed to a `turbine_type` if one is given."""

    source: Results = field(repr=False)
    turbine_type: str | None = None
    last_months: int | None = None
    """With this, a turbine's rows of all periods are only those of so many months."""
    kept: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def turbines(self) -> list[str]:
        return [name for name in self.source.turbines if self.turbine_type in (None, type_of(self, name))]

    def arrow(self, name: str, *, turbine: str | None = None, period: str | None = None) -> pa.Table:
        months = self.commit.partitions.get(turbine or "", {})
        if name in TABLES and months and (period in (None, POOLED) or period in months):
            # One turbine's rows lie in files that the next one needs too. Whole tables are too large to keep.
            periods = sorted(months)[-self.last_months :] if self.last_months and not period else [period]
            files = tuple(file for one in periods for file in self.commit.table_files(name, turbine, one))
            rows = matching(
                self._joined(name, files), turbine=turbine, **({"period": period} if period else {})
            )
            rows = rows if period else rows.sort_by([("turbine_type", "ascending"), ("period", "ascending")])
        else:
            rows = self.source.arrow(name, turbine=turbine, period=period)
        return matching(rows, turbine_type=self.turbine_type) if self.turbine_type else rows

    def _joined(self, name: str, files: tuple[str, ...]) -> pa.Table:
        if (name, files) not in self.kept:
            with ThreadPoolExecutor(_READERS) as pool:
                parts = (pool.map if self.store.folder.remote else map)(self.store.read_table, files)
                # Files of an earlier release may lack columns that were added since. Those are null.
                rows = pa.concat_tables([_empty(name), *parts], promote_options="default")
            self.kept[name, files] = rows.combine_chunks()
        return self.kept[name, files]


def remembering(results: Results) -> Results:
    """The same results, which read a file only once for all the pages that are drawn from them."""
    return _view(results)


def remembered(results: Results, key: Hashable, compute: Callable[[], T]) -> T:
    """What `compute` gives. Results from `remembering` or `of_type` keep it under `key`."""
    if not isinstance(results, _View):
        return compute()
    if (own := (results.turbine_type, results.last_months, key)) not in results.kept:
        results.kept[own] = compute()
    return results.kept[own]


def of_type(results: Results, turbine_type: str) -> Results:
    """Narrow a mixed farm to one turbine type, for the figures that pool turbines or compare their curves.

    Parameters
    ----------
    results
        A farm's results.
    turbine_type
        The type's name in the catalog.

    Returns
    -------
    Results
        Its tables hold only that type's rows.
    """
    if turbine_type not in results.settings:
        hint = did_you_mean(turbine_type, results.settings)
        raise UsageError(f"The results of '{results.farm}' have no turbine type '{turbine_type}'. {hint}")
    return replace(_view(results), turbine_type=turbine_type)


def of_last_months(results: Results, count: int) -> Results:
    """Narrow a turbine's own tables by month, so that its figures cost the same in a farm's tenth year."""
    return replace(_view(results), last_months=count)


def _view(results: Results) -> _View:
    if isinstance(results, _View):
        return results
    return _View(results.farm, results.store, results.commit, analyses=results.analyses, source=results)


def types(results: Results) -> list[str]:
    """The names of the turbine types."""
    return sorted({type_of(results, turbine) for turbine in results.turbines})


def type_of(results: Results, turbine: str) -> str:
    """A turbine's type in its last month, or the one type of the pool `all`."""
    if turbine != POOLED:
        if turbine not in results.commit.partitions:
            results.arrow("quality", turbine=turbine)  # It raises the error that offers the nearest id.
        months = results.commit.partitions[turbine]
        return months[max(months)].turbine_type
    if len(kinds := types(results)) > 1:
        raise UsageError(
            f"'{results.farm}' has several turbine types, which are neither pooled nor compared. "
            f"Choose one, as in figures.of_type(results, {kinds[0]!r})."
        )
    return kinds[0]


def setting(results: Results, turbine: str, name: str) -> float:
    """A number among the settings of the turbine's type."""
    return results.settings[type_of(results, turbine)][name]


def optional(
    results: Results, table: str, turbine: str, period: str | None = POOLED, **equal: object
) -> pd.DataFrame:
    """The rows whose columns have the given values. With `period` None, those of every single month."""

    def read() -> pd.DataFrame:
        rows = remembered(
            results,
            (table, turbine, period, "arrow"),
            partial(results.arrow, table, turbine=turbine, period=period),
        )
        rows = matching(rows, turbine_type=type_of(results, turbine), **equal)
        return (rows if period else rows.filter(pc.not_equal(rows["period"], POOLED))).to_pandas(
            use_threads=False
        )

    return remembered(results, (table, turbine, period, *equal.items()), read)


def of_turbines(results: Results, table: str, periods: Iterable[str], **equal: object) -> pd.DataFrame:
    """Every single turbine's rows with the given values. It holds only one period's whole table at a time."""
    known, parts = {*results.months, POOLED}, [_empty(table)]
    for period in periods:
        if period in known:
            rows = matching(results.arrow(table, period=period), **equal)
            parts.append(rows.filter(pc.not_equal(rows["turbine"], POOLED)))
    return pa.concat_tables(parts, promote_options="default").to_pandas(use_threads=False)


def matching(rows: pa.Table, **equal: object) -> pa.Table:
    """The rows whose columns have the given values."""
    matches = [pc.equal(rows[column], value) for column, value in equal.items()]
    chosen = reduce(pc.and_, matches) if matches else None
    return rows if chosen is None or pc.all(chosen, skip_nulls=False).as_py() else rows.filter(chosen)


@cache
def _empty(table: str) -> pa.Table:
    return TABLES[table].no_rows


def needed(
    results: Results, table: str, turbine: str, period: str | None = POOLED, **equal: object
) -> pd.DataFrame:
    """Like `optional`, but raises `Missing` if there is no such row."""
    if len(rows := optional(results, table, turbine, period, **equal)):
        return rows
    raise Missing(why_missing(results, "states" if table == "epochs" else table, turbine, period or POOLED))


def why_missing(results: Results, analysis: str, turbine: str, period: str = POOLED) -> str:
    """The published reason why a table or method has no row for the turbine, or else the likeliest one."""
    omissions = optional(results, "omissions", turbine, period)
    if len(reasons := omissions.reason[omissions.analysis == analysis]):
        return reasons.iloc[0]
    quality = optional(results, "quality", turbine, period)
    if (quality.status == "failed").all():
        return "No file could be read." if len(quality) else f"There is no data in {period}."
    if not quality.rows_used.sum():
        return "No row is usable."
    return (
        PREDATED
        if predates(results) and analysis in _SINCE_FORMAT_2
        else "There are too few samples for this."
    )


def predates(results: Results) -> bool:
    """Whether the results are of format 1, which has no farm analysis, steady curve or local jumps."""
    return results.commit.format < 2


def in_order(turbines: list[str]) -> list[str]:
    """As people count: T2 before T10."""
    return sorted(
        turbines, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name).casefold(), name)
    )


def calendar(months: list[str]) -> list[str]:
    """Every month from the first to the last, so that a month with no data shows as a gap."""
    return list(pd.period_range(min(months), max(months), freq="M").strftime("%Y-%m"))
