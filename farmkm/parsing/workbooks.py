"""Telling whether a workbook can be loaded. It is the one format that has to be held in memory."""

import re
import zipfile
import zlib
from functools import reduce
from typing import IO

from python_calamine import CalamineError

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
"""How an .xls file begins."""
MOST_BYTES = 2**30  # A sheet is held in memory whole, so its size must be bounded.
MOST_CELLS = 50_000_000  # A full sheet of a million rows, with 50 columns.
WORKBOOK_FAULTS = (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def is_too_large(stream: IO[bytes]) -> bool:
    """Whether it unpacks to more than `MOST_BYTES`, or has a sheet of more than `MOST_CELLS`."""
    if not zipfile.is_zipfile(stream):
        return False
    archive = zipfile.ZipFile(stream)
    cells = 0
    for name in archive.namelist():
        with archive.open(name) as part:
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096)):
                columns = reduce(lambda number, letter: 26 * number + letter - ord("@"), corner[1], 0)
                cells = max(cells, columns * int(corner[2]))
    return cells > MOST_CELLS or sum(member.file_size for member in archive.infolist()) > MOST_BYTES
