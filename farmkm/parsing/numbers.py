"""Cells to numbers, with either decimal mark and with or without marks between thousands."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import UsageError
from farmkm.parsing.text import MAY_BE_THOUSANDS, typeset_number

_PADDING = ' \t"\0\xa0'
_NO_VALUE = pa.array(
    ["", "-", "--", "---", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "\\n", "?"]
)
_PLAIN = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_OTHER_MARK = {".": ",", ",": "."}


def decimal_votes(column: pa.Array) -> Counter[str]:
    """How many cells can only have `.` or `,` as their decimal mark. `?` counts those such as `1,234`."""
    if not pa.types.is_string(column.type):
        return Counter()
    cells = pc.utf8_trim(column, _PADDING)
    doubtful = pc.match_substring_regex(cells, MAY_BE_THOUSANDS)
    votes = Counter({"?": pc.sum(pc.and_(doubtful, pc.match_substring(cells, ","))).as_py() or 0})
    sure = cells.filter(pc.invert(doubtful))
    for mark in _OTHER_MARK:
        pattern = rf"^[-+]?(\d*|\d{{1,3}}([^\d{mark}]\d{{3}})+)[{mark}]\d+([eE][-+]?\d+)?$"
        votes[mark] = pc.sum(pc.match_substring_regex(sure, pattern)).as_py() or 0
    return +votes


def decimal_mark(votes: Counter[str], source: str, otherwise: str | None = None) -> str:
    """The mark that `decimal_votes` show. Raises if they leave it open and there is no `otherwise`."""
    if votes["."] != votes[","]:
        return max(".,", key=votes.__getitem__)
    if votes["?"] and not (votes["."] or otherwise):
        raise UsageError(
            f"{source}: in numbers such as 1,234 the comma may mark decimals or thousands, and no line of "
            "the file settles it. Set ingest.decimal in the catalog to ',' or '.'."
        )
    return otherwise or "."


def parse_numbers(column: pa.Array, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where there is none; and the positions of cells that are neither number nor empty."""
    none = np.empty(0, np.int64)
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.string())
    if not pa.types.is_string(column.type):
        return _floats(column), none
    cells = _swap_marks(column) if decimal == "," else column
    with suppress(pa.ArrowInvalid):
        _floats(cells[:16])  # A cast is slow to fail on a long column.
        return _floats(cells), none
    cells = pc.utf8_trim(cells, _PADDING)
    plain = pc.match_substring_regex(cells, _PLAIN)
    values = _floats(pc.if_else(plain, cells, None)).copy()
    odd = np.flatnonzero(~plain.fill_null(True).to_numpy(zero_copy_only=False))
    words = pc.utf8_lower(pc.utf8_trim(column.take(odd), _PADDING))
    odd = odd[~pc.is_in(words, _NO_VALUE).to_numpy(zero_copy_only=False)]
    spellings = cells.take(odd).dictionary_encode()
    numbers = np.array([typeset_number(cell) for cell in spellings.dictionary.to_pylist()], float)
    values[odd] = numbers[spellings.indices.to_numpy()]
    return values, odd[np.isnan(values[odd])]


def _floats(column: pa.Array) -> np.ndarray:
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _swap_marks(column: pa.Array) -> pa.Array:
    return translated(column, bytes.maketrans(b".,", b",."))


def translated(column: pa.Array, table: bytes) -> pa.Array:
    """`bytes.translate` on every cell at once."""
    validity, offsets, text = column.buffers()
    text = pa.py_buffer(text.to_pybytes().translate(table) if text else b"")
    return pa.Array.from_buffers(pa.string(), len(column), [validity, offsets, text], offset=column.offset)
