"""Spreadsheets. Each worksheet with a header is a sheet of its own, and its cells become text."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import partial, reduce
from itertools import islice

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from farmkm.catalog.ingest import Ingest
from farmkm.errors import DataError
from farmkm.ingest import limits
from farmkm.ingest.header import HEAD_ROWS, check_nothing_above, find_header
from farmkm.ingest.sheet import Chunk, NotAnExport, Sheet
from farmkm.ingest.sources import Source

WORKSHEET = "worksheet"
_CHUNK_ROWS = 20_000


def open_workbook(source: Source, settings: Ingest, expected: Sequence[str]) -> Iterator[Sheet]:
    any_table = False
    try:
        _check_size(source)
        source.stream.seek(0)
        book = CalamineWorkbook.from_filelike(source.stream)
        several = len(book.sheet_names) > 1
        for title in book.sheet_names:
            cells = book.get_sheet_by_name(title)
            at = settings.header_line and settings.header_line - 1
            head = [list(map(_text, row)) for row in islice(_rows(cells), (at or 0) + HEAD_ROWS)]
            if header := find_header(head, expected, at):
                any_table = True
                name = f"{source.name}/{title}" if several else source.name
                check_nothing_above(header, name)
                chunks = partial(_chunks, cells, header.rows)
                yield Sheet(name, header.names, header.units, chunks, source.found or several, WORKSHEET)
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise DataError(f"{source.name}: cannot open the workbook ({error}). Save it again.") from None
    if not any_table:
        raise NotAnExport(f"{source.name}: no worksheet has a row of column names. Set ingest.header_line.")


def _check_size(source: Source) -> None:
    if not zipfile.is_zipfile(source.stream):
        return
    archive = zipfile.ZipFile(source.stream)
    cells = 0
    for name in archive.namelist():
        with archive.open(name) as part:
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096)):
                columns = reduce(lambda number, letter: 26 * number + letter - ord("@"), corner[1], 0)
                cells = max(cells, columns * int(corner[2]))
    if cells > limits.WORKBOOK_CELLS or sum(m.file_size for m in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise DataError(
            f"{source.name}: the workbook is past the limit of {limits.WORKBOOK_CELLS:,} cells in a sheet or "
            f"{limits.WORKBOOK_BYTES // 2**20:,} MB unpacked. Save it as CSV."
        )


def _rows(cells: CalamineSheet) -> Iterator[Sequence[object]]:
    return cells.iter_rows() if cells.height else iter(())


def _chunks(cells: CalamineSheet, header_rows: int, columns: Sequence[int]) -> Iterator[Chunk]:
    rows = islice(_rows(cells), header_rows, None)
    line = header_rows + 1
    while some := list(islice(rows, _CHUNK_ROWS)):
        texts = {at: pa.array([_text(row[at]) or None for row in some], pa.string()) for at in columns}
        yield Chunk(texts, np.arange(line, line + len(some)))
        line += len(some)


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():  # Turbine 7 is stored as 7.0.
        return str(int(cell))
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    return cell.isoformat() if isinstance(cell, datetime | time) else str(cell)
