"""Warnings for what the catalog names and the data does not have, and for files that are not read."""

from collections.abc import Iterable, Iterator

import numpy as np

from farmkm.errors import did_you_mean
from farmkm.parsing.ids import id_key
from farmkm.pipeline.survey import Survey
from farmkm.results.reader import Results
from farmkm.scada.clock import SECOND_US, month_span, record_length
from farmkm.scada.events import unmatched_events
from farmkm.wording import counted, first_few

_MOST_SHOWN = 5
_MONTHS_CHECKED = 12  # A first run would otherwise read years of records back.


def before_reading(found: Survey) -> list[str]:
    """What the listing shows. A dry run gives these too."""
    listed, events = found.listing.turbines, unmatched_events(found.events, found.listing)
    warnings = [*found.listing.warnings, *events[:_MOST_SHOWN]]
    if more := len(events[_MOST_SHOWN:]):
        warnings.append(f"Events give {counted(more, 'more warning')} of this kind.")
    for name in sorted(found.request.farm.alerts.accepted.keys() - listed):
        warnings.append(f"alerts.accepted names '{name}', which has no data. {did_you_mean(name, listed)}")
    # A list of positions may hold other farms' turbines too. Only a turbine that lacks one shows a fault.
    if found.positions and (unplaced := [turbine for turbine in listed if turbine not in found.positions]):
        spare = sorted(found.positions.keys() - listed)
        hint = f" For '{unplaced[0]}': {did_you_mean(unplaced[0], spare)}" if spare else ""
        warnings.append(f"Neither turbines nor turbines_file has a position for {first_few(unplaced)}.{hint}")
    return warnings


def events_without_records(found: Survey, results: Results, read: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A warning if, in the turbine-months that were just `read`, events fall where there is no record."""
    idle = []
    for month in sorted({month for _, month in read})[-_MONTHS_CHECKED:] if found.events else ():
        first, end = month_span(month)
        inside = [
            (whose, start, stop)
            for whose, spans in found.events.items()
            for start, stop, _ in spans
            if first <= start and stop <= end
        ]
        if not inside or month not in results.months:
            continue
        records = results.table("ten_minute_records", period=month)
        time_us, ids = records.time.to_numpy("datetime64[us]").view(np.int64), records.turbine.map(id_key)
        times = {whose: np.unique(time_us[(ids == whose) | (whose is None)]) for whose, *_ in inside}
        for whose, start, stop in (event for event in inside if len(times[event[0]])):
            own = times[whose]
            if not ((own > start - (record_length(own) or 600 * SECOND_US)) & (own < stop)).any():
                idle.append((start, whose or "all turbines", int(own[np.abs(own - start).argmin()])))
    if idle:
        start, whose, nearest = min(idle)
        yield (
            f"No record matches {counted(len(idle), 'event')}, such as that of {whose} at {_minute(start)} "
            f"UTC. The nearest record is at {_minute(nearest)}. Check the times, and timezone in the catalog."
        )


def _minute(time_us: int) -> str:
    return str(np.datetime64(time_us, "us").astype("datetime64[m]")).replace("T", " ")
