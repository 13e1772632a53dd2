"""Warnings for what the catalog names and the data does not have, and for files that are not read."""

import json
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import islice

import numpy as np

from farmkm.catalog import Farm
from farmkm.errors import did_you_mean
from farmkm.parsing.ids import id_key, spelt_as
from farmkm.pipeline.survey import Survey
from farmkm.results.reader import Results
from farmkm.scada.clock import SECOND_US, month_span, record_length
from farmkm.scada.events import unmatched_events
from farmkm.scada.position_doubts import doubts_about
from farmkm.wording import counted, first_few

_MOST_SHOWN = 5
_MONTHS_CHECKED = 12  # A first run would otherwise read years of records back.


def before_reading(found: Survey) -> list[str]:
    """What the listing shows. A dry run gives these too."""
    listed, events = found.listing.turbines, unmatched_events(found.events, found.listing)
    farm, warnings = found.request.farm, [*found.listing.warnings, *events[:_MOST_SHOWN]]
    if more := len(events[_MOST_SHOWN:]):
        warnings.append(f"Events give {counted(more, 'more warning')} of this kind.")
    # A list of positions may hold other farms' turbines too. Only a turbine that lacks one shows a fault.
    if found.positions and (unplaced := [turbine for turbine in listed if turbine not in found.positions]):
        spare = sorted(found.positions.keys() - listed)
        hint = f" For '{unplaced[0]}': {did_you_mean(unplaced[0], spare)}" if spare else ""
        warnings.append(f"Neither turbines nor turbines_file has a position for {first_few(unplaced)}.{hint}")
    naming = [("alerts.accepted", [*farm.alerts.accepted]), ("retired", [*farm.retired])]
    naming += [("cleaning.corrections", _corrected(farm))]
    naming += [
        (f"The change '{change.name}'", [spelt_as(name, listed) for name in change.turbine])
        for change in farm.changes
    ]
    for key, names in naming:
        for name in sorted({*map(farm.current_id, names)}.difference(listed)):
            warnings.append(f"{key} names '{name}', which has no data. {did_you_mean(name, listed)}")
    return [
        *warnings,
        *islice(_ended_turbines(found), _MOST_SHOWN),
        *doubts_about(found.positions, listed, farm.timezone),
    ]


def _corrected(farm: Farm) -> list[str]:
    return [correction.turbine for correction in farm.cleaning.corrections if correction.turbine]


def _ended_turbines(found: Survey) -> Iterator[str]:
    """Hint at `renamed` and `retired` for each turbine whose files end before those of the farm."""
    months: dict[str, list[np.datetime64]] = {}
    for turbine_month in found.listing.turbine_months:
        months.setdefault(turbine_month.turbine, []).append(np.datetime64(turbine_month.month))
    farm_first, farm_last = min(map(min, months.values())), max(map(max, months.values()))
    for turbine, last in ((turbine, max(own)) for turbine, own in months.items()):
        if last == farm_last or found.request.farm.retired_at(turbine):
            continue
        heirs = [
            other
            for other, theirs in months.items()
            if last <= min(theirs) <= last + 1 and max(theirs) > last and min(theirs) > farm_first
        ]
        retire = f"'retired: {{{_key(turbine)}: {last + 1}-01}}', with the day on which it ended"
        if heirs:
            heir = get_close_matches(turbine, heirs, 1, 0)[0]
            yield (
                f"The data of {turbine} ends in {last}, and that of {first_few(heirs)} begins then. If it "
                f"was renamed, set 'renamed: {{{_key(turbine)}: {_key(heir)}}}' in the catalog. If it is "
                f"out of service, set {retire}."
            )
        elif last + 1 < farm_last:  # One month behind may be a late delivery.
            yield f"The data of {turbine} ends in {last}. If it is out of service, set {retire}."


def _key(turbine: str) -> str:
    return turbine if turbine.isalnum() else json.dumps(turbine, ensure_ascii=False)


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
