"""Spreadsheets. Each worksheet with a header is a sheet of its own, and its cells become text."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook

from farmkm.catalog.ingest import Ingest
from farmkm.errors import DataError
from farmkm.ingest.decoding.header import HEAD_ROWS, check_nothing_above, find_header
from farmkm.ingest.decoding.sheet import Chunk, NotAnExport, Sheet
from farmkm.ingest.finding.unpacking import OpenFile
from farmkm.parsing.text import worksheet_text
from farmkm.parsing.workbooks import MOST_BYTES, MOST_CELLS, WORKBOOK_FAULTS, is_too_large

WORKSHEET = "worksheet"
_CHUNK_ROWS = 20_000  # Cells are Python objects until they are converted, so few are held at once.


def open_workbook(source: OpenFile, settings: Ingest, expected: Sequence[str]) -> Iterator[Sheet]:
    """The worksheets that have a header. The `expected` names, from the catalog, help to find it."""
    any_table = False
    try:
        if is_too_large(source.stream):
            raise DataError(
                f"{source.name}: the workbook is past the limit of {MOST_CELLS:,} cells in a sheet or "
                f"{MOST_BYTES // 2**20:,} MB unpacked. Save it as CSV."
            )
        source.stream.seek(0)
        book = CalamineWorkbook.from_filelike(source.stream)
        several = len(book.sheet_names) > 1
        for title in book.sheet_names:
            cells = book.get_sheet_by_name(title)
            at = settings.header_line and settings.header_line - 1
            head = [list(map(worksheet_text, row)) for row in islice(_rows(cells), (at or 0) + HEAD_ROWS)]
            if header := find_header(head, expected, at):
                any_table = True
                name = f"{source.name}/{title}" if several else source.name
                check_nothing_above(header, name)
                chunks = partial(_chunks, cells, header.rows)
                yield Sheet(
                    name,
                    header.names,
                    header.units,
                    chunks,
                    source.found or several,
                    WORKSHEET,
                    titles=header.titles,
                )
    except WORKBOOK_FAULTS as error:
        raise DataError(f"{source.name}: cannot open the workbook ({error}). Save it again.") from None
    if not any_table:
        raise NotAnExport(f"{source.name}: no worksheet has a row of column names. Set ingest.header_line.")


def _rows(cells: CalamineSheet) -> Iterator[Sequence[object]]:
    return cells.iter_rows() if cells.height else iter(())


def _chunks(cells: CalamineSheet, header_rows: int, columns: Sequence[int]) -> Iterator[Chunk]:
    rows = islice(_rows(cells), header_rows, None)
    line = header_rows + 1
    while some := list(islice(rows, _CHUNK_ROWS)):
        texts = {
            at: pa.array([worksheet_text(row[at]) or None for row in some], pa.string()) for at in columns
        }
        yield Chunk(texts, np.arange(line, line + len(some)))
        line += len(some)
