"""The order of day and month, and the decimal mark: read off the sheet, however far that takes."""

from collections import Counter

import numpy as np
import pyarrow as pa

from farmkm.catalog.ingest import Ingest
from farmkm.ingest.decoding.sheet import Chunk, Sheet
from farmkm.ingest.decoding.workbook import WORKSHEET
from farmkm.ingest.recognising.binding import Binding
from farmkm.parsing.date_order import DateEvidence, date_evidence
from farmkm.parsing.numbers import decimal_mark, decimal_votes

_SAMPLE_CELLS = 500  # A column is written one way throughout, so a sample shows how.


def time_cells(chunk: Chunk, binding: Binding) -> pa.Array:
    """The chunk's times as one column, however many they take in the sheet."""
    return binding.time.joined(chunk.columns)


def sheet_dates(sheet: Sheet, binding: Binding) -> DateEvidence:
    """What the sheet's dates show of their order."""
    return date_evidence(
        time_cells(chunk, binding) for chunk in sheet.chunks(list(binding.time.parts.values()))
    )


def decimal_marks(sheet: Sheet, binding: Binding, settings: Ingest) -> dict[int, str]:
    """The mark of each column of numbers. A column that shows none has the mark of the others."""
    if settings.decimal and sheet.dialect != WORKSHEET:  # A worksheet's true numbers come with a point.
        return dict.fromkeys(binding.numbers, settings.decimal)
    votes: dict[int, Counter[str]] = {at: Counter() for at in binding.numbers}
    total: Counter[str] = Counter()
    for chunk in sheet.chunks(list(votes)) if votes else ():
        for at, column in chunk.columns.items():
            stride = max(1, len(column) // _SAMPLE_CELLS) | 1
            votes[at] += decimal_votes(column.take(np.arange(0, len(column), stride)))
        total = sum(votes.values(), Counter())
        if total["."] or total[","] or not any(pa.types.is_string(c.type) for c in chunk.columns.values()):
            break
    usual = decimal_mark(total, sheet.name, settings.decimal)
    return {at: decimal_mark(own, sheet.name, usual) for at, own in votes.items()}
