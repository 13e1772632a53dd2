"""A few times that were typed by hand, as in the catalog and the events file."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import pyarrow as pa

from farmkm.parsing.date_order import date_evidence
from farmkm.parsing.text import tidy
from farmkm.parsing.times import NO_TIME, DateOrder, parse_times


def read_moments(cells: Sequence[str], source: str, order: DateOrder | None = None) -> list[datetime | None]:
    """Each cell's time, or None if it holds none. It is in UTC if it has an offset, and else has no zone.

    `order` is that of day and month, in case the cells do not prove one.
    """
    column = pa.array([tidy(cell) for cell in cells], pa.string())
    times = parse_times(column, date_evidence([column]).settled(source, order))
    return [_moment(int(us), bool(local)) for us, local in zip(times.us, times.local, strict=True)]


def _moment(us: int, local: bool) -> datetime | None:
    try:
        return (
            None
            if us == NO_TIME
            else datetime(1970, 1, 1, tzinfo=None if local else UTC) + timedelta(microseconds=us)
        )
    except OverflowError:
        return None
