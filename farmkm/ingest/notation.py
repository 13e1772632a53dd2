"""The order of day and month, and the decimal mark: read off the file, however far that takes."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from farmkm.catalog.ingest import DateOrder, Ingest
from farmkm.errors import UsageError
from farmkm.ingest.account import shown
from farmkm.ingest.binding import Binding
from farmkm.ingest.numbers import decimal_votes
from farmkm.ingest.sheet import Chunk, Sheet
from farmkm.ingest.times import date_marks, joined, parse_times
from farmkm.ingest.workbook import WORKSHEET
from farmkm.scada.clock import NO_TIME

_SAMPLE_CELLS = 500
OTHER_ORDER: dict[DateOrder, DateOrder] = {"day_first": "month_first", "month_first": "day_first"}


@dataclass(frozen=True)
class DateEvidence:
    """`order` is what a date such as 13/01 proves. `doubtful` is a date that reads two ways, if none does."""

    order: DateOrder | None = None
    doubtful: str | None = None
    marks: frozenset[str] = frozenset()


def time_cells(chunk: Chunk, binding: Binding) -> pa.Array:
    cells = chunk.columns[binding.time]
    return cells if binding.date is None else joined(chunk.columns[binding.date], cells)


def date_evidence(sheet: Sheet, binding: Binding) -> DateEvidence:
    doubtful, marks = None, frozenset[str]()
    for chunk in sheet.chunks([at for at in (binding.time, binding.date) if at is not None]):
        cells = time_cells(chunk, binding)
        marks |= date_marks(cells)
        if not marks:
            if (parse_times(cells, None).us != NO_TIME).any():
                break
            continue
        day_first, month_first = (parse_times(cells, order).us for order in OTHER_ORDER)
        differing = np.flatnonzero(day_first != month_first)
        if "yy-" in marks:  # 24-03-12 may as well start with its year.
            return DateEvidence(None, cells[int(np.append(differing, 0)[0])].as_py(), marks)
        proofs = [np.count_nonzero(one[differing] == NO_TIME) for one in (month_first, day_first)]
        if any(proofs):
            return DateEvidence("day_first" if proofs[0] >= proofs[1] else "month_first")
        if len(differing):
            doubtful = doubtful or cells[int(differing[0])].as_py()
    return DateEvidence(None, doubtful, marks)


def ambiguous_dates(sheet: Sheet, evidence: DateEvidence) -> UsageError:
    orders = "day_first, month_first or year_first" if "yy-" in evidence.marks else "day_first or month_first"
    return UsageError(
        f"{sheet.name}: a date such as {shown(evidence.doubtful or '')} can be read in more than one way, "
        f"and no line of the file settles it. Set ingest.date_order in the catalog to {orders}."
    )


def decimal_marks(sheet: Sheet, binding: Binding, settings: Ingest) -> dict[int, str]:
    """The mark of each column of numbers. A column that shows none has the mark of the others."""
    if settings.decimal and sheet.dialect != WORKSHEET:  # A worksheet's true numbers come with a point.
        return dict.fromkeys(binding.numbers, settings.decimal)
    votes: dict[int, Counter[str]] = {at: Counter() for at in binding.numbers}
    total: Counter[str] = Counter()
    for chunk in sheet.chunks(binding.numbers) if votes else ():
        for at, column in chunk.columns.items():
            stride = max(1, len(column) // _SAMPLE_CELLS) | 1
            votes[at] += decimal_votes(column.take(np.arange(0, len(column), stride)))
        total = sum(votes.values(), Counter())
        if total["."] or total[","] or not any(pa.types.is_string(c.type) for c in chunk.columns.values()):
            break
    if total["?"] and not (total["."] or total[","] or settings.decimal):
        raise UsageError(
            f"{sheet.name}: in numbers such as 1,234 the comma may mark decimals or thousands, and no line "
            "of the file settles it. Set ingest.decimal in the catalog to ',' or '.'."
        )
    usual = _commoner(total, settings.decimal or ".")
    return {at: _commoner(own, usual) for at, own in votes.items()}


def _commoner(votes: Counter[str], otherwise: str) -> str:
    return otherwise if votes["."] == votes[","] else max(".,", key=votes.__getitem__)
