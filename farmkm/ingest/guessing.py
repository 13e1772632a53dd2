"""Guessing the shape of an export and its columns, from names and from the first cells."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from farmkm.catalog.ingest import TURBINE_MARK
from farmkm.ingest.binding import SIGNALS
from farmkm.ingest.header import tidy
from farmkm.ingest.names import path_tags, split_unit
from farmkm.ingest.numbers import parse_numbers
from farmkm.ingest.sheet import Sheet
from farmkm.ingest.times import holds_clocks, holds_dates, holds_times
from farmkm.ingest.vocabulary import WORD, meaning, named
from farmkm.scada.limits import ESSENTIAL

_CHUNKS_SEARCHED_FOR_TAGS = 20
_SCOUTED_COLUMNS = 400


@dataclass
class Guess:
    """`columns` lists the names that each standard column may have, the likeliest first."""

    shape: str = "a row for each turbine and time"
    columns: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    ingest: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    """All that the export has to choose from."""

    per_signal: bool = False

    @property
    def lacking(self) -> list[str]:
        return [name for name in ("time", *ESSENTIAL) if name not in self.columns]


def guess_sheet(sheet: Sheet) -> Guess:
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
    if tags and values:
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
    else:
        fit = [
            at
            for at in rest
            if at not in cells or at in named("status", sheet.names) or _holds_numbers(cells[at])
        ]
        units = {sheet.names[at]: sheet.units[at] for at in fit}
        if not turbines and _guess_patterns(guess, units, fewest_turbines=2):
            guess.shape = "turbines side by side"
        else:
            _guess_signals(guess, {name: name for name in units}, units)
    return guess


def guess_tags(guess: Guess, tags: list[str]) -> None:
    guess.names = tags
    units = {tag: split_unit(tag)[1] for tag in tags}
    if "turbine" in guess.columns or not _guess_patterns(guess, units, fewest_turbines=1):
        _guess_signals(guess, {tag: tag for tag in tags}, units)


def _guess_time(sheet: Sheet, cells: dict[int, pa.Array], guess: Guess) -> list[int]:
    """Returns the columns that are taken."""
    by_name = named("time", sheet.names)
    # A number passes for a time only under a name that says so: 50,000 is a date to a spreadsheet.
    unnamed = [at for at in cells if at not in by_name and not _holds_numbers(cells[at])]
    ordered = [*by_name, *unnamed]
    clocks = [at for at in ordered if holds_clocks(cells[at])]
    dates = [at for at in ordered if holds_dates(cells[at])]
    stamps = [at for at in ordered if holds_times(cells[at]) or not len(cells[at])]
    whole = [at for at in stamps if at not in dates]
    if clocks and dates and not whole:
        guess.columns["time"] = [sheet.names[at] for at in clocks]
        guess.ingest["date_column"] = sheet.names[dates[0]]
    elif stamps:
        guess.columns["time"] = [sheet.names[at] for at in whole or stamps]
    return [*clocks, *dates, *stamps]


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


def _guess_signals(guess: Guess, plain: dict[str, str], units: dict[str, str | None]) -> None:
    """`plain` gives each name, or pattern, as it reads without a turbine's id."""
    names = list(plain)
    for signal in SIGNALS:
        if found := [names[at] for at in named(signal, list(plain.values()))]:
            guess.columns[signal] = found
            if unit := units.get(found[0]):
                guess.units[signal] = unit


def _guess_patterns(guess: Guess, units: dict[str, str | None], fewest_turbines: int) -> bool:
    """Look for a part of the names that varies alike among those of power and those of wind speed."""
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
        and (len(some) > 1 or _is_numbered(some))
    ]
    if not credible:
        return False
    turbines = max(credible, key=_fitness_as_ids)
    plain = {
        pattern: text for pattern, text in plain.items() if 2 * len(ids[pattern] & turbines) > len(turbines)
    }
    pattern_units = {p: units[p.replace(TURBINE_MARK, min(ids[p]))] for p in plain}
    _guess_signals(guess, plain, pattern_units)
    return True


def _cuts(name: str) -> list[tuple[str, str]]:
    """Each way to take a few words of `name` for a turbine's id, as (pattern, id)."""
    words = [word.span() for word in WORD.finditer(split_unit(name)[0])][:12]
    return [
        (name[:start] + TURBINE_MARK + name[end:], name[start:end])
        for n, (start, _) in enumerate(words)
        for _, end in words[n : n + 4]
        if end - start < len(name)
    ]


def _is_numbered(ids: set[str]) -> bool:
    return all(turbine[-1].isdigit() for turbine in ids)


def _fitness_as_ids(ids: set[str]) -> tuple[int, bool, bool, float]:
    """`WT1` rather than `1`, but `T01` rather than `North.T01` or `T01_Avg`."""
    one_level = not any(re.search(r"[./\\:]", turbine) for turbine in ids)
    return len(ids), one_level, _is_numbered(ids), float(np.mean([len(turbine) for turbine in ids]))
