"""What every format is turned into: named columns, read a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from farmkm.errors import DataError

CHUNK_CELLS = 1_000_000  # Keeps the memory flat, however long or wide a file is.


class NotAnExport(DataError):
    """The file shows no sign of SCADA data. Within a folder or an archive it is passed over."""


@dataclass(frozen=True)
class Chunk:
    """Some rows of the columns asked for, by position. `lines` is where each row stands in its file."""

    columns: dict[int, pa.Array]
    lines: np.ndarray
    broken: Sequence[tuple[int, str]] = ()

    def where(self, rows: np.ndarray) -> "Chunk":
        """The rows picked by a mask or by positions."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Chunk({at: column.take(rows) for at, column in self.columns.items()}, self.lines[rows])


@dataclass(frozen=True)
class Sheet:
    """A text file, a Parquet file or a worksheet. `chunks` starts from the top each time it is called."""

    name: str
    names: list[str]
    units: list[str | None]
    chunks: Callable[[Sequence[int]], Iterator[Chunk]]
    found: bool = False
    dialect: str = ""
    standard: bool = False
    """Whether `ingest` wrote it, so that the catalog's names and units do not apply."""
    titles: Sequence[str] = ()
    """The lines above the column names, with tabs between their cells."""

    def first(self, columns: Sequence[int]) -> Chunk | None:
        """The first chunk that has rows."""
        return next((chunk for chunk in self.chunks(columns) if len(chunk.lines)), None)
