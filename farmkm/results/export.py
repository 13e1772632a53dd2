"""Tables as files, for a spreadsheet or another program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from farmkm.errors import UsageError
from farmkm.results.reader import Results
from farmkm.results.schema import Table
from farmkm.scada.layout import POOLED
from farmkm.storage import Folder, places

ENDINGS = ("parquet", "csv")
LARGE_TABLES = ("ten_minute_records", "km_maps", "torque_km_maps")
_NO_TOTALS = ("incidents", "stops")
"""Their turbine `all` is what the whole farm shares, and no sum of other rows."""
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def export_table(rows: pa.Table, target: str) -> None:
    """`target` is a path or an `s3://` URL that ends in `.parquet` or `.csv`."""
    if (ending := target.lower().rpartition(".")[2]) not in ENDINGS:
        raise UsageError(f"Cannot tell the format of {target}. Give --out a name ending in .parquet or .csv.")
    folder, name = places.split(places.absolute(target))
    if not places.is_known(target) or not name:
        raise UsageError(f"Cannot write {target}. Give --out a path or s3://bucket/key.")
    Folder(folder).write(name, _encoded(rows, ending))


@dataclass(frozen=True)
class TableSet:
    """All farms' tables in one `folder`, a file for each. No file holds a row and a total of that row."""

    folder: Folder
    declared: Mapping[str, Table]
    large: bool = False
    """Whether to write the `LARGE_TABLES` too."""
    ending: str = "parquet"

    @property
    def names(self) -> list[str]:
        """List the files that are always there, with or without rows."""
        return [f"{name}.{self.ending}" for name in self.declared if self.large or name not in LARGE_TABLES]

    def write(self, farms: Sequence[Results]) -> None:
        """Replace each file in one step. A file of totals that has come to be stays, even with no rows."""
        present = {file.name for file in (self.folder / "totals").files()}
        for name in dict.fromkeys([*self.declared, *(name for farm in farms for name in farm.tables)]):
            if name in LARGE_TABLES and not self.large:
                continue
            parts = [farm.arrow(name) for farm in farms if name in farm.tables]
            parts = parts or [self.declared[name].schema.empty_table()]
            rows, totals = self._apart(name, pa.concat_tables(parts, promote_options="default"))
            self.folder.write(f"{name}.{self.ending}", _encoded(rows, self.ending))
            for level, sums in totals.items():
                if len(sums) or f"{name}_{level}.{self.ending}" in present:
                    self.folder.write(f"totals/{name}_{level}.{self.ending}", _encoded(sums, self.ending))

    def _apart(self, name: str, rows: pa.Table) -> tuple[pa.Table, dict[str, pa.Table]]:
        """Give the finest rows, and the totals by what each of their rows stands for."""
        pooled, overall = pc.field("turbine") == POOLED, pc.field("period") == POOLED
        if name in _NO_TOTALS:
            return rows, {}
        if not (self.declared[name].monthly if name in self.declared else len(rows.filter(~overall))):
            return rows.filter(~pooled), {"by_farm": rows.filter(pooled)}
        levels = {
            "by_turbine": ~pooled & overall,
            "by_farm_and_month": pooled & ~overall,
            "by_farm": pooled & overall,
        }
        return rows.filter(~pooled & ~overall), {
            level: rows.filter(chosen) for level, chosen in levels.items()
        }


def _encoded(rows: pa.Table, ending: str) -> memoryview:
    content = pa.BufferOutputStream()
    if ending == "csv":
        pyarrow.csv.write_csv(_without_formulas(rows), content)
    else:
        pq.write_table(rows, content, compression="zstd")
    return memoryview(content.getvalue())


def _without_formulas(rows: pa.Table) -> pa.Table:
    """A leading apostrophe keeps a spreadsheet from running text such as `=A1` or `-1+2`."""
    columns = [
        pc.replace_substring_regex(column, _FORMULA, r"'\1") if column.type == pa.string() else column
        for column in rows.columns
    ]
    return pa.Table.from_arrays(columns, schema=rows.schema)
