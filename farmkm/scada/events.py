"""Spans of time that the user excludes, from the catalog and from its events file."""

import csv
import io

from pydantic import ValidationError

from farmkm.catalog import Event, Farm
from farmkm.catalog.loading import explain
from farmkm.errors import UsageError
from farmkm.scada.clock import month_span, to_us
from farmkm.storage import Folder

Events = dict[str | None, list[tuple[int, int, str]]]
"""Starts and ends in UTC microseconds with their reasons, by turbine; under None, those that hold for all."""


def load_events(farm: Farm) -> Events:
    from_file = _read_events(farm.cleaning.events_file) if farm.cleaning.events_file else []
    events: Events = {}
    for event in (*farm.cleaning.events, *from_file):
        span = to_us(event.start, farm.timezone), to_us(event.end, farm.timezone), event.reason
        events.setdefault(event.turbine, []).append(span)
    return events


def events_in(events: Events, turbine: str, month: str) -> tuple[tuple[int, int, str], ...]:
    if not (own := events.get(None, []) + events.get(turbine, [])):
        return ()
    first, last = month_span(month)
    return tuple(
        sorted(
            {
                (max(start, first), min(end, last), why)
                for start, end, why in own
                if start < last and first < end
            }
        )
    )


def _read_events(url: str) -> list[Event]:
    folder, _, name = url.rpartition("/")
    try:
        content = Folder(folder).read(name)
    except FileNotFoundError:
        raise UsageError(f"There is no events file at {url}. Correct cleaning.events_file.") from None
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restkey="more", restval="")
    reader.fieldnames = [name.strip().casefold() for name in reader.fieldnames or ()]
    if not {"start", "end", "turbine"} <= set(reader.fieldnames):
        raise UsageError(
            f"{url}: the first line must name the columns turbine, start and end. "
            "An empty turbine stands for all."
        )
    events = []
    for row in reader:
        if given := {key: row[key].strip() for key in ("turbine", "start", "end") if row[key].strip()}:
            try:
                events.append(Event.model_validate(given))
            except ValidationError as error:
                hint = "Write times as 2024-01-31 14:00."
                raise UsageError(f"{explain(error, f'{url}, line {reader.line_num}')}\n{hint}") from None
    return events
