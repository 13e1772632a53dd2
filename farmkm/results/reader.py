"""Reading published tables."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.catalog import Catalog, load_catalog
from farmkm.errors import FarmkmError, UsageError, did_you_mean
from farmkm.parsing.ids import spelt_as
from farmkm.results.acknowledgements import by_incident, read_acknowledgements
from farmkm.results.commit import Commit
from farmkm.results.store import Store
from farmkm.results.tables import TABLES
from farmkm.scada.layout import POOLED


@dataclass(frozen=True)
class Results:
    """One commit of a farm. What it shows does not change when a later run publishes."""

    farm: str
    store: Store
    commit: Commit = field(repr=False)
    analyses: tuple[Any, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    """The declarations that the caller added to the run, if they are known. `estimate` needs them."""

    @property
    def tables(self) -> list[str]:
        """The names of all tables, those of added analyses included."""
        return [
            *TABLES,
            *sorted({name for piece in self.commit.pieces.values() for name in piece.tables} - {*TABLES}),
        ]

    @property
    def turbines(self) -> list[str]:
        """The ids of the turbines, in order."""
        return sorted(self.commit.partitions)

    @property
    def months(self) -> list[str]:
        """The UTC months that have data, such as `2024-01`, in order."""
        return sorted({month for months in self.commit.partitions.values() for month in months})

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """The settings that the tables were computed with, by turbine type."""
        return self.commit.settings

    def table(self, name: str, *, turbine: str | None = None, period: str | None = None) -> pd.DataFrame:
        """Read one table.

        Parameters
        ----------
        name
            One of `tables`, such as `power_curves`.
        turbine
            A turbine's id, or `all` for the pooled turbines of each type. By default, the rows of both.
        period
            A month such as `2024-01`, or `all` for the months together. By default, the rows of both.

        Returns
        -------
        pandas.DataFrame
            In order of turbine and period, with units in the columns' names. It is empty if the data
            supports no row, and the table `omissions` then says why.
        """
        return self.arrow(name, turbine=turbine, period=period).to_pandas()

    def arrow(self, name: str, *, turbine: str | None = None, period: str | None = None) -> pa.Table:
        """Read one table for Arrow, Polars or DuckDB.

        Parameters
        ----------
        name, turbine, period
            As for `table`.

        Returns
        -------
        pyarrow.Table
            The same rows as `table` gives.
        """
        empty = [TABLES[name].no_rows] if self._table(name) in TABLES else []
        if isinstance(turbine, str) and turbine not in (POOLED, *self.commit.partitions):
            turbine = spelt_as(turbine, self.turbines)
        self._check("turbine", turbine, self.turbines)
        self._check("period", period, self.months)

        def read(file: str) -> pa.Table:
            rows = self.store.read_table(file)
            for column, wanted in (("turbine", turbine), ("period", period)):
                rows = rows if wanted is None else rows.filter(pc.equal(rows[column], wanted))
            return rows

        with ThreadPoolExecutor(8) as pool:
            each = pool.map if self.store.folder.remote else map
            parts = list(each(read, self.commit.table_files(name, turbine, period)))
        # Files of an earlier release may lack columns that were added since. Those are null.
        empty = empty or [self.store.read_table(self.commit.table_files(name)[0])[:0]]
        rows = pa.concat_tables([*empty, *parts], promote_options="default")
        if name == "incidents" and len(rows):
            rows = self._acknowledged(rows)
        return rows.sort_by([(column, "ascending") for column in ("turbine", "turbine_type", "period")])

    def paths(self, name: str) -> list[str]:
        """List the Parquet files that together hold a table, for DuckDB or a BI tool.

        Parameters
        ----------
        name
            One of `tables`.

        Returns
        -------
        list of str
            Paths or `s3://` URLs. Results that `analyse` gave have no files, and raise `UsageError`.
        """
        if self.store.folder.memory:
            raise UsageError(f"These results have no files. Write one with table({name!r}).to_parquet(path).")
        return [self.store.folder.path(file) for file in self.commit.table_files(self._table(name))]

    def _acknowledged(self, incidents: pa.Table) -> pa.Table:
        if not (entries := read_acknowledgements(self.store.folder)):
            return incidents
        rows = incidents.to_pylist()
        by_id = by_incident(entries, rows)
        for column, name in (("acknowledged", "time"), ("acknowledged_until", "until"), ("note", "note")):
            place = incidents.schema.get_field_index(column)
            values = pa.array(
                [getattr(by_id.get(row["id"]), name, None) for row in rows], incidents[column].type
            )
            incidents = incidents.set_column(place, column, values)
        return incidents

    def _table(self, name: str) -> str:
        if name not in TABLES and name not in self.tables:
            raise UsageError(f"There is no table '{name}'. {did_you_mean(name, self.tables)}")
        return name

    def _check(self, what: str, given: str | None, known: list[str]) -> None:
        if not isinstance(given, str | None):
            raise UsageError(f"A {what} is named by text: pass '{given}', not {given!r}.")
        if given not in (None, POOLED, *known):
            hint = did_you_mean(str(given), [*known, POOLED])
            raise UsageError(f"The results of '{self.farm}' have no {what} '{given}'. {hint}")


def open_results(
    catalog: str | Path | Catalog = "catalog.yaml", farm: str | None = None, *, commit: int | None = None
) -> Results:
    """The tables of a farm's latest commit, or of an earlier one. `farmkm.open_results` adds the figures."""
    catalog = catalog if isinstance(catalog, Catalog) else load_catalog(catalog)
    farm = catalog.farm_name(farm)
    store = Store.of(catalog.output, farm)
    numbers = store.numbers()
    if not numbers:
        raise FarmkmError(f"There are no results in {store.folder.url} yet. Compute them with 'farmkm run'.")
    if commit is not None and commit not in numbers:
        raise UsageError(
            f"{store.folder.url} has no commit {commit}. It keeps {numbers[0]} to {numbers[-1]}."
        )
    return Results(farm, store, store.commit(numbers[-1] if commit is None else commit))
