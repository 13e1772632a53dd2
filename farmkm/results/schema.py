"""A table declared once, as data. The declaration gives its Arrow schema and its entry in the docs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

Columns = Mapping[str, Any]
"""Rows of a table, by column: an array each, or one value that holds for all rows."""

_ARROW_TYPES = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
_ARRAYS = np.ndarray, list, pa.Array
TIME = pa.timestamp("us", "UTC")


@dataclass(frozen=True)
class Column:
    """`scale` is how the column depends on the turbine's size, for `export --normalise`.

    It lists powers of `power`, `wind`, `speed` and `torque`: "power^2" for kW²/s, "power wind^-1" for
    kW per m/s, and nothing for a pure number or a time.
    """

    name: str
    kind: Any
    meaning: str
    scale: str = ""


KEY = (
    Column("farm", str, "The farm's name in the catalog"),
    Column("turbine", str, "A turbine's id, or `all` for the pooled turbines of one type"),
    Column("turbine_type", str, "The type's name in the catalog; `default` in a farm that declares none"),
    Column("period", str, "A UTC month such as `2024-01`, or `all`"),
)
STATE = Column("state", int, "1 to k in order of mean wind speed, or 0 for all states together")
WIND_BIN = Column("wind_speed_ms", float, "Centre of the 0.5 m/s bin", "wind")
MEAN_WIND = Column("mean_wind_speed_ms", float, "Mean wind speed of the samples", "wind")


@dataclass(frozen=True)
class Table:
    """`monthly` tables have rows for each month too; the others only for the period `all`."""

    name: str
    about: str
    columns: tuple[Column, ...]
    monthly: bool = True

    @cached_property
    def schema(self) -> pa.Schema:
        """The Arrow schema: the columns that every table starts with, and then its own."""
        return pa.schema([(c.name, _ARROW_TYPES.get(c.kind, c.kind)) for c in (*KEY, *self.columns)])

    @cached_property
    def no_rows(self) -> pa.Table:
        """The table with all its columns, and empty."""
        return self.schema.empty_table()

    def build(self, parts: list[Columns]) -> pa.Table:
        """The rows of all `parts` as one Arrow table. NaN and columns left out become null."""
        if unknown := {name for part in parts for name in part} - set(self.schema.names):
            raise KeyError(f"The table {self.name} does not declare {sorted(unknown)}")
        lengths = [max((len(v) for v in part.values() if _is_array(v)), default=1) for part in parts]
        arrays = [
            _column([part.get(field.name) for part in parts], lengths, field.type) for field in self.schema
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)


def labelled(codes: np.ndarray, labels: Sequence[str | None]) -> pa.Array:
    """A column of text from places in `labels`, which is far quicker than an array of strings."""
    return pa.array(labels, pa.string()).take(codes)


def _is_array(value: Any) -> bool:
    return isinstance(value, _ARRAYS)


def _column(values: list[Any], lengths: list[int], kind: pa.DataType) -> pa.Array:
    if not any(map(_is_array, values)):
        if values and values.count(values[0]) == len(values):
            return _repeated(values[0], kind, sum(lengths))
        each = pa.array(values, kind, from_pandas=True)
        return each if set(lengths) == {1} else each.take(np.repeat(np.arange(len(values)), lengths))
    if kind == pa.float64():
        numbers = np.concatenate(
            [v if _is_array(v) else np.full(n, v, float) for v, n in zip(values, lengths, strict=True)],
            dtype=float,
        )
        present = pa.py_buffer(np.packbits(np.isfinite(numbers), bitorder="little"))
        return pa.Array.from_buffers(kind, len(numbers), [present, pa.py_buffer(numbers)])
    return pa.concat_arrays(
        [
            _typed(v, kind) if _is_array(v) else _repeated(v, kind, n)
            for v, n in zip(values, lengths, strict=True)
        ]
    )


def _repeated(value: Any, kind: pa.DataType, rows: int) -> pa.Array:
    if value is None:
        return pa.nulls(rows, kind)
    one = pa.array([value], kind, from_pandas=True)
    return one if rows == 1 else pa.repeat(one[0], rows)


def _typed(values: Any, kind: pa.DataType) -> pa.Array:
    return values if isinstance(values, pa.Array) else pa.array(values, kind, from_pandas=True)
