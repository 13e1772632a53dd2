"""The reference of the tables, written from their declarations: `make docs` puts it in docs/tables.md."""

from collections.abc import Iterator

from farmkm.results.schema import KEY, Column
from farmkm.results.tables import TABLES

_INTRODUCTION = """\
# Tables

This page is written by `make docs` from the declarations in `farmkm/results/tables/`.

```python
import farmkm

results = farmkm.open_results("catalog.yaml", "north")
results.table("power_curves", turbine="T01", period="all")  # a DataFrame; both filters are optional
farmkm.estimate(results, "km_maps", "T01", ["2024-01", "2024-02"])  # any table, for any months
```

`farmkm export TABLE --out FILE` writes `.parquet` or `.csv`. In a CSV file, text that starts with `=`, `+`,
`-` or `@` gets a leading apostrophe, so that a spreadsheet does not run it. Parquet keeps it as it is.

Intervals are 95%. What the data cannot support is null or absent, never 0, and `omissions` says why.
[The method](method.md) defines the estimates. Every table starts with these columns:
"""


def reference() -> Iterator[str]:
    """The lines of the page, in Markdown."""
    yield _INTRODUCTION
    yield from _columns(KEY)
    yield "\nThe tables: " + ", ".join(f"[`{name}`](#{name})" for name in TABLES) + "."
    for table in TABLES.values():
        yield f"\n## {table.name}\n"
        yield f"{table.about}{'' if table.monthly else ' Only for the period `all`.'}\n"
        yield from _columns(table.columns)


def _columns(columns: tuple[Column, ...]) -> Iterator[str]:
    yield "| Column | Type | Meaning |\n|---|---|---|"
    for column in columns:
        kind = column.kind.__name__ if isinstance(column.kind, type) else "time"
        yield f"| `{column.name}` | {kind} | {column.meaning.replace('|', '&#124;')} |"


if __name__ == "__main__":
    print("\n".join(reference()))
