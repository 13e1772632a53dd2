"""Small tables that people keep by hand, such as events and turbine positions, however they were saved."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from farmkm.errors import UsageError
from farmkm.parsing.encoding import as_western, decoded, is_misdecoded
from farmkm.parsing.text import DELIMITERS, tidy, worksheet_text
from farmkm.parsing.workbooks import OLD_WORKBOOK, WORKBOOK_FAULTS, is_too_large
from farmkm.wording import shown

_HEAD_LINES = 100  # Searched for the header. Titles above it take a few.
_Line = tuple[int, list[str]]
Finder = Callable[[list[str]], dict[str, int] | None]
"""Given a row's cells: the positions of the wanted columns if it is the row of names, and else None."""


@dataclass(frozen=True)
class Entry:
    """One row, by the wanted columns' names. `line` is where it ends in the file."""

    line: int
    cells: dict[str, str]


def read_list(content: bytes, find: Finder, source: str, encoding: str | None = None) -> list[Entry] | None:
    """The rows of a text file or a workbook that are not empty or comments. None if no row has the names.

    `encoding` is tried if the text is not Unicode.
    """
    if content.startswith((b"PK\x03\x04", OLD_WORKBOOK)):
        tables = [_entries(rows, find, source) for rows in _worksheets(content, source)]
        found = [entries for entries in tables if entries is not None]
        return [entry for entries in found for entry in entries] if found else None
    text = decoded(content, source, encoding)
    for delimiter in DELIMITERS:
        head: list[_Line] = []
        with suppress(UsageError):  # With the wrong delimiter, quotes seem to be out of place.
            head.extend(
                line for _, line in zip(range(_HEAD_LINES), _rows(text, delimiter, source), strict=False)
            )
        if any(find(_names(cells)) for _, cells in head):
            return _entries(list(_rows(text, delimiter, source)), find, source)
    return None


def legible(cell: str, where: str) -> str:
    """`cell`, unless its code page is unknown. For text that must be right, such as an id."""
    if is_misdecoded(cell):
        raise UsageError(
            f"{where}: cannot tell which letters {shown(as_western(cell))} stands for. Save the file as "
            "UTF-8, or set ingest.encoding in the catalog to its code page, such as cp1251 or gbk."
        )
    return tidy(cell)


def _rows(text: str, delimiter: str, source: str) -> Iterator[_Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            swallowed = [line for cell in cells for line in cell.split("\n")[1:]]
            # A remark may have line breaks, but its lines do not look like rows.
            if any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in swallowed):
                raise csv.Error("a quote is not closed")
            last = reader.line_num
            yield last, cells
    except csv.Error as error:
        raise UsageError(f"{source}, line {last + 1}: {error}. Correct the line.") from None


def _worksheets(content: bytes, source: str) -> list[list[_Line]]:
    from python_calamine import CalamineWorkbook

    try:
        if is_too_large(io.BytesIO(content)):
            raise UsageError(f"{source}: the workbook is too large. Save the list as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [
            book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names
        ]
    except WORKBOOK_FAULTS as error:
        raise UsageError(f"{source}: cannot open the workbook ({error}). Save it again.") from None
    return [[(n, list(map(worksheet_text, row))) for n, row in enumerate(rows, 1)] for rows in sheets]


def _names(cells: list[str]) -> list[str]:
    return [tidy(cell).lstrip("# ") for cell in cells[:200]]


def _entries(rows: list[_Line], find: Finder, source: str) -> list[Entry] | None:
    # A comment may describe the columns above the row that names them.
    heads = [at for at, (_, cells) in enumerate(rows[:_HEAD_LINES]) if find(_names(cells))]
    if not heads:
        return None
    first = next((at for at in heads if not rows[at][1][0].lstrip().startswith("#")), heads[0])
    names = _names(rows[first][1])
    columns = find(names) or {}
    entries = []
    for line, cells in rows[first + 1 :]:
        filled = [cell for cell in cells if tidy(cell)]
        # Turbine #3 is no comment.
        if not filled or (tidy(cells[0]).startswith("#") and not tidy(cells[0])[1:].isdigit()):
            continue
        if _names(cells) == names:
            continue
        if "".join(cells[len(names) :]).strip() and columns.get("reason") != len(names) - 1:
            raise UsageError(
                f"{source}, line {line}: {len(cells)} fields instead of {len(names)}. Put quotes around a "
                "value that holds the delimiter."
            )
        entries.append(Entry(line, {name: "".join(cells[at : at + 1]) for name, at in columns.items()}))
    return entries
