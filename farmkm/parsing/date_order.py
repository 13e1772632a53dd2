"""Whether `03/04` is in March or in April: read off the dates themselves, however many that takes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from farmkm.errors import UsageError
from farmkm.parsing.times import NO_TIME, DateOrder, date_marks, parse_times
from farmkm.wording import shown

OTHER_ORDER: dict[DateOrder, DateOrder] = {"day_first": "month_first", "month_first": "day_first"}


@dataclass(frozen=True)
class DateEvidence:
    """`order` is what a date such as 13/01 proves. `doubtful` is a date that reads two ways, if none does."""

    order: DateOrder | None = None
    doubtful: str | None = None
    marks: frozenset[str] = frozenset()

    @property
    def dotted(self) -> bool:
        """No country writes the month first with dots."""
        return self.marks == {"."}

    def settled(self, source: str, otherwise: DateOrder | None = None) -> DateOrder | None:
        """The order to read by, or None if no date needs one. Raises if it takes the catalog to tell."""
        if self.order or not self.marks:
            return self.order
        if self.doubtful is None or self.dotted:  # With none doubtful, every date is one like 03/03.
            return "day_first"
        if otherwise:
            return otherwise
        orders = "day_first, month_first or year_first" if "yy-" in self.marks else "day_first or month_first"
        raise UsageError(
            f"{source}: a date such as {shown(self.doubtful)} can be read in more than one way, and no line "
            f"of the file settles it. Set ingest.date_order in the catalog to {orders}."
        )


def date_evidence(columns: Iterable[pa.Array]) -> DateEvidence:
    """What the cells show. They are read only until they prove an order."""
    doubtful, marks = None, frozenset[str]()
    for cells in columns:
        marks |= date_marks(cells)
        if not marks:
            if (parse_times(cells, None).us != NO_TIME).any():
                break
            continue
        day_first, month_first = (parse_times(cells, order).us for order in OTHER_ORDER)
        differing = np.flatnonzero(day_first != month_first)
        if "yy-" in marks or _runs_year_first(cells, day_first):
            return DateEvidence(None, cells[int(np.append(differing, 0)[0])].as_py() or "", marks | {"yy-"})
        proofs = [np.count_nonzero(one[differing] == NO_TIME) for one in (month_first, day_first)]
        if any(proofs):
            return DateEvidence("day_first" if proofs[0] >= proofs[1] else "month_first")
        if len(differing):
            doubtful = doubtful or cells[int(differing[0])].as_py()
    return DateEvidence(None, doubtful, marks)


def _runs_year_first(cells: pa.Array, day_first: np.ndarray) -> bool:
    """`24/03/12` and `24/03/13` are a day apart, or a year. The far shorter span casts doubt on the other."""
    read = day_first != NO_TIME
    year_first = parse_times(cells, "year_first").us[read]
    return bool(
        read.any() and (year_first != NO_TIME).all() and 10 * np.ptp(year_first) < np.ptp(day_first[read])
    )
