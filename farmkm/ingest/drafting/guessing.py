"""Guessing the shape of an export and its columns, from names and from the first cells."""

import re

import numpy as np
import pyarrow as pa

from farmkm.ingest.decoding.sheet import Sheet
from farmkm.ingest.drafting.signals import Guess, guess_patterns, guess_signals, guess_tags
from farmkm.parsing.names import path_tags
from farmkm.parsing.numbers import parse_numbers
from farmkm.parsing.text import tidy
from farmkm.parsing.time_columns import (
    calendar_parts,
    clock_kind,
    holds_times,
    is_date_column,
    is_elapsed,
    time_parts,
)
from farmkm.parsing.times import parse_times
from farmkm.parsing.vocabulary import meaning, named, time_part
from farmkm.scada.limits import ESSENTIAL

_CHUNKS_SEARCHED_FOR_TAGS = 20  # A file may list one tag after the other, so the first chunk is not enough.
_SCOUTED_COLUMNS = 400  # Bounds the search in a file with thousands of signals.
# One turbine's id has letters and then a number. These letters number something else.
_LONE_ID = re.compile(r"(?i)(?!sensor|phase|channel|ch|col|anemo|avg|mean|[hmz]\W*\d+$)[^\W\d_]+[ _.-]?\d+")


def guess_sheet(sheet: Sheet, given: dict[str, str]) -> Guess:
    """`given` are the columns that the user has named."""
    guess = Guess(names=list(sheet.names))
    likely = [at for at, name in enumerate(sheet.names) if meaning(name)]
    first = sheet.first(
        sorted({*likely, *range(min(len(sheet.names), _SCOUTED_COLUMNS)), len(sheet.names) - 1})
    )
    cells = first.columns if first else {at: pa.nulls(0, pa.string()) for at in likely}
    used = _guess_time(sheet, cells, guess)
    tags, values = named("tag", sheet.names), named("value", sheet.names)
    turbines = [at for at in named("turbine", sheet.names) if _holds_ids(cells[at])]
    if values and not tags and not named("power", sheet.names):  # Tags are often under `name` or `id`.
        tags = [at for at in turbines if any(meaning(str(tag)) for tag in cells[at].unique()[:200])][:1]
        turbines = [at for at in turbines if at not in tags]
    if turbines:
        guess.columns["turbine"] = [sheet.names[at] for at in turbines]
    rest = [
        at
        for at, name in enumerate(sheet.names)
        if at not in (*used, *turbines, *named("quality", sheet.names))
        and not re.fullmatch(r"column \d+", name)
    ]
    fit = [at for at in rest if at not in cells or _may_be_signal(sheet.names[at], cells[at])]
    guess.fit = {sheet.names[at]: sheet.units[at] for at in fit}
    if tags and values and not (named("power", sheet.names) and named("wind_speed", sheet.names)):
        guess.shape = "a historian's tags and values"
        guess.ingest |= {
            "shape": "historian",
            "tag_column": sheet.names[tags[0]],
            "value_column": sheet.names[values[0]],
        }
        guess_tags(guess, _tags(sheet, tags[0]))
    elif len(rest) == 1:
        guess.shape, guess.per_signal = "a file for each signal", True
        guess.ingest["shape"] = "historian"
        guess.names = [sheet.names[rest[0]], *path_tags(sheet.name)]
    elif not turbines and guess_patterns(guess, guess.fit, fewest_turbines=2):
        guess.shape = "turbines side by side"
    elif turbines or not guess_patterns(
        guess, guess.fit, fewest_turbines=1, credible_alone=_LONE_ID.fullmatch
    ):
        guess_signals(guess, {name: name for name in guess.fit}, guess.fit)
    for standard, name in ((standard, name) for standard, name in given.items() if name in sheet.names):
        guess.columns[standard], unit = [name], sheet.units[sheet.names.index(name)]
        guess.units = {key: one for key, one in (guess.units | {standard: unit}).items() if one}
    return guess


def _guess_time(sheet: Sheet, cells: dict[int, pa.Array], guess: Guess) -> list[int]:
    """Returns the columns that are taken."""
    by_name = named("time", sheet.names)
    # A number passes for a time only under a name that says so: 50,000 is a date to a spreadsheet.
    unnamed = [at for at in cells if at not in by_name and not _holds_numbers(cells[at])]
    ordered = [*by_name, *unnamed]
    dates = [at for at in ordered if is_date_column(sheet.names[at], cells[at])]
    clocks = [at for at in ordered if at not in dates and clock_kind(sheet.names[at], cells[at], bool(dates))]
    stamps = [at for at in ordered if holds_times(cells[at]) or not len(cells[at])]
    whole = [
        at for at in stamps if at not in (*dates, *clocks) and not is_elapsed(sheet.names[at], cells[at])
    ]
    parts = time_parts(sheet.names, cells)
    # Without a date, a count of time is the last resort. Reading it will ask for its start.
    counters = [*by_name, *(at for at in cells if time_part(sheet.names[at]))]
    counts = [at for at in counters if is_elapsed(sheet.names[at], cells[at])]
    if clocks and dates and not whole:
        guess.ingest["date_column"] = sheet.names[dates[0]]
    found = whole or clocks or dates or [*calendar_parts(parts).values()][:1] or counts
    found = found or [at for at in cells if not meaning(sheet.names[at]) and _holds_epochs(cells[at])]
    if found:
        guess.columns["time"] = [sheet.names[at] for at in dict.fromkeys(found)]
    return [*clocks, *dates, *stamps, *found, *(() if whole else parts.values())]


def _holds_epochs(column: pa.Array) -> bool:
    """Epoch numbers are too large for anything but a meter, whose steps are not all alike."""
    if not holds_times(column) or (times := parse_times(column.drop_null()[:200], None)).local.any():
        return False
    steps = np.diff(np.unique(times.us))
    return bool(len(steps) > 2 and np.mean(steps == np.median(steps)) > 0.5)


def _may_be_signal(name: str, column: pa.Array) -> bool:
    role = getattr(meaning(name), "role", None)
    if role in ("wind_direction", "nacelle_direction") and _is_relative(column):
        return False
    return role == "status" or _holds_numbers(column)


def _is_relative(column: pa.Array) -> bool:
    """A vane's angle to the nacelle stays near zero, on both sides of it. The wind's direction does not."""
    angles = min((parse_numbers(column, mark) for mark in ".,"), key=lambda read: len(read[1]))[0]
    angles = angles[np.abs(angles) <= 360]
    return bool(len(angles) >= 20 and np.mean(np.abs(angles) < 45) > 0.75 and np.mean(angles < 0) > 0.1)


def _holds_numbers(column: pa.Array) -> bool:
    cells = column.drop_null()[:200]
    return min(len(parse_numbers(cells, mark)[1]) for mark in ".,") <= len(cells) / 2


def _holds_ids(column: pa.Array) -> bool:
    """Unlike row numbers, ids repeat."""
    return len(column) < 10 or len(column.unique()) <= len(column) / 2


def _tags(sheet: Sheet, at: int) -> list[str]:
    """A file that is sorted by tag shows its last signal late, so the search goes on until both are seen."""
    tags: dict[str, None] = {}
    for count, chunk in enumerate(sheet.chunks([at])):
        tags |= dict.fromkeys(map(tidy, chunk.columns[at].unique().drop_null().cast(pa.string()).to_pylist()))
        if count >= _CHUNKS_SEARCHED_FOR_TAGS and all(named(signal, list(tags)) for signal in ESSENTIAL):
            break
    return list(tags)
