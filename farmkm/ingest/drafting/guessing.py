"""Guessing the shape of an export and its columns, from names and from the first cells."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from farmkm.catalog.units import ENERGIES
from farmkm.ingest.decoding.sheet import Sheet
from farmkm.ingest.recognising.binding import SIGNALS
from farmkm.parsing.names import TURBINE_MARK, path_tags, split_unit, unit_in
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
from farmkm.parsing.vocabulary import meaning, named, place, statistic, time_part, word_spans
from farmkm.scada.limits import ESSENTIAL

_CHUNKS_SEARCHED_FOR_TAGS = 20
_SCOUTED_COLUMNS = 400
# One turbine's id has letters and then a number. These letters number something else.
_LONE_ID = re.compile(r"(?i)(?!sensor|phase|channel|ch|col|anemo|avg|mean|[hmz]\W*\d+$)[^\W\d_]+[ _.-]?\d+")


@dataclass
class Guess:
    """`columns` lists the names that each standard column may have, the likeliest first."""

    shape: str = "a row for each turbine and time"
    columns: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    ingest: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    """All that the export has to choose from."""
    fit: dict[str, str | None] = field(default_factory=dict)
    """The columns that could be signals, with their units."""
    per_signal: bool = False

    @property
    def lacking(self) -> list[str]:
        """The required columns that were not found."""
        return [name for name in ("time", *ESSENTIAL) if name not in self.columns]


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


def guess_tags(guess: Guess, tags: list[str]) -> None:
    """Fill in the signals from a historian's tags."""
    guess.names = tags
    units = {tag: unit_in(tag) for tag in tags}
    if "turbine" in guess.columns or not guess_patterns(guess, units, fewest_turbines=1):
        guess_signals(guess, {tag: tag for tag in tags}, units)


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
    if found:
        guess.columns["time"] = [sheet.names[at] for at in dict.fromkeys(found)]
    return [*clocks, *dates, *stamps, *found, *(() if whole else parts.values())]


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


def guess_signals(guess: Guess, plain: dict[str, str], units: dict[str, str | None]) -> None:
    """Fill in the signals. `plain` gives each name, or pattern, as it reads without a turbine's id."""
    names, texts = list(plain), list(plain.values())
    for signal in SIGNALS:
        found = named(signal, texts)
        if signal == "power" and not found:
            found = [at for at in named("energy", texts) if units.get(names[at]) in ENERGIES]
        elif signal == "wind_direction":  # A yawing nacelle follows the wind, if with an offset.
            found += named("nacelle_direction", texts)
        elif signal == "wind_speed_std" and (winds := named("wind_speed", texts)):
            found = [at for at in found if place(texts[at]) == place(texts[winds[0]])]
        if found:
            guess.columns[signal] = [names[at] for at in found]
            if unit := units.get(names[found[0]]):
                guess.units[signal] = unit


def guess_patterns(
    guess: Guess,
    units: dict[str, str | None],
    fewest_turbines: int,
    credible_alone: Callable[[str], object] = bool,
) -> bool:
    """Look for a part of the names that varies alike among those of power and those of wind speed.

    If there is one, it is the turbine, and the signals are filled in. A single id must be `credible_alone`.
    """
    ids: dict[str, set[str]] = defaultdict(set)
    for name in units:
        for pattern, turbine in _cuts(name):
            ids[pattern].add(turbine)
    plain = {pattern: pattern.replace(TURBINE_MARK, " ").strip() for pattern in ids}
    patterns = list(plain)
    powers, winds = ([patterns[at] for at in named(signal, list(plain.values()))] for signal in ESSENTIAL)
    powers, winds = (sorted(some, key=lambda pattern: -len(ids[pattern]))[:200] for some in (powers, winds))
    shared = [ids[power] & ids[wind] for power in powers for wind in winds]
    credible = [
        some
        for some in shared
        if len(some) >= fewest_turbines
        and not any(map(meaning, some))
        and (len(some) > 1 or (_is_numbered(some) and credible_alone(min(some)) and not place(min(some))))
    ]
    if not credible:
        return False
    turbines = max(credible, key=_fitness_as_ids)
    plain = {
        pattern: text for pattern, text in plain.items() if 2 * len(ids[pattern] & turbines) > len(turbines)
    }
    pattern_units = {p: units[p.replace(TURBINE_MARK, min(ids[p]))] for p in plain}
    guess_signals(guess, plain, pattern_units)
    return True


def _cuts(name: str) -> list[tuple[str, str]]:
    """Each way to take a few words of `name` for a turbine's id, as (pattern, id)."""
    words = word_spans(split_unit(name)[0][:200])[:12]
    return [
        (name[:start] + TURBINE_MARK + name[end:], name[start:end])
        for n, (start, _) in enumerate(words)
        for _, end in words[n : n + 4]
        if end - start < len(name) and not statistic(name[start:end])
    ]


def _is_numbered(ids: set[str]) -> bool:
    return all(turbine[-1].isdigit() for turbine in ids)


def _fitness_as_ids(ids: set[str]) -> tuple[int, bool, bool, float]:
    """`WT1` rather than `1`, but `T01` rather than `North.T01` or `T01_Avg`."""
    one_level = not any(re.search(r"[./\\:]", turbine) for turbine in ids)
    return len(ids), one_level, _is_numbered(ids), float(np.mean([len(turbine) for turbine in ids]))
