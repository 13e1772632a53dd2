"""What `farmkm init` learns from exports: their columns, and from a trial reading the rest."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from farmkm.catalog import Farm
from farmkm.catalog.ingest import TURBINE_MARK
from farmkm.errors import DataError, FarmkmError, UsageError
from farmkm.ingest.account import Account
from farmkm.ingest.binding import turbine_of_file
from farmkm.ingest.cells import Cells
from farmkm.ingest.exports import Exports
from farmkm.ingest.formats import PARQUET, open_sheets
from farmkm.ingest.guessing import Guess, guess_sheet, guess_tags
from farmkm.ingest.historian import grid_step
from farmkm.ingest.names import path_tags, turbine_in_path
from farmkm.ingest.notation import date_evidence, time_cells
from farmkm.ingest.sample import PowerSample
from farmkm.ingest.shapes import Piece, read_pieces
from farmkm.ingest.sheet import Sheet
from farmkm.ingest.sources import Input, list_inputs, open_sources
from farmkm.ingest.times import parse_times
from farmkm.scada.clock import SECOND_US, detect_step
from farmkm.scada.layout import list_scada
from farmkm.scada.limits import ESSENTIAL
from farmkm.storage import Folder

_MOST_FILES = 60
_MOST_NAMED_FILES = 2_000
_MOST_ROWS = 6_000_000
_DEFAULT_TURBINE = "T1"
_ID_IN_NAME = re.compile(r"(?<![A-Za-z])(?:WTG|WEA|WEC|WT|T|turbine)[ _-]?\d{1,3}(?!\d)", re.IGNORECASE)


@dataclass
class Survey:
    guess: Guess
    dialect: str
    scada: str | None = None
    """The folder, if `run` can read the files where they are."""

    samples: dict[str, PowerSample] = field(
        default_factory=lambda: defaultdict(lambda: PowerSample(_MOST_ROWS))
    )
    turbines: set[str] = field(default_factory=set)
    step_s: float | None = None
    span_us: list[int] = field(default_factory=list)
    local_times: bool = False
    whole: bool = True
    questions: dict[str, str] = field(default_factory=dict)
    """What only the user can settle, by catalog key."""


def survey(files: Sequence[str | Path], turbine: str | None = None) -> Survey:
    inputs = list_inputs(files)
    found, names = _first_look(inputs)
    guess = found.guess
    if found.dialect == PARQUET and len(files) == 1 and inputs[0].found and not guess.ingest:
        listing = list_scada(Folder(str(files[0])))
        if listing.turbine_months and not listing.strays:
            found.scada = str(files[0])
            found.turbines = {month.turbine for month in listing.turbine_months}
    if "turbine" not in guess.columns and TURBINE_MARK not in "".join(guess.columns.get("power", ())):
        guess.ingest |= _turbines_of_files(
            [*names, *(i.place for i in inputs if not names[1:])], guess, turbine
        )
    for name in guess.lacking:
        found.questions[f"columns.{name}"] = f"No column looks like {name}. Name it under columns.{name}."
    if not guess.lacking:
        _trial_reading(found, inputs)
    return found


def _farm(guess: Guess, **ingest: str) -> Farm:
    """Units are declared as the standard ones, so that values are read as they are written."""
    columns = {standard: names[0] for standard, names in guess.columns.items()}
    units = {"power": "kW", "wind_speed": "m/s", "temperature": "C", "pressure": "hPa"}
    keys: dict[str, Any] = {"columns": columns, "units": units, "ingest": guess.ingest | ingest}
    return Farm(scada=".", rated_power_kw=1, **keys)


def _sheets(inputs: list[Input]) -> Iterator[Sheet]:
    for given in inputs:
        for source in open_sources(given):
            yield from (sheet for sheet in open_sheets(source, _farm(Guess())) if isinstance(sheet, Sheet))


def _first_look(inputs: list[Input]) -> tuple[Survey, list[str]]:
    """The guess for the best of the first sheets, and the names of all that are like it."""
    looks = [(guess_sheet(sheet), sheet) for sheet in islice(_sheets(inputs), 10)]
    if not looks:
        raise DataError(f"Found no table in {inputs[0].place}. Name a CSV, Parquet or xlsx export.")
    guess, best = min(looks, key=lambda look: (len(look[0].lacking), not look[0].per_signal))
    if guess.per_signal:
        each = [guess_sheet(sheet) for sheet in islice(_sheets(inputs), _MOST_NAMED_FILES)]
        candidates = [one.names for one in each if one.per_signal]
        # The signal is named in the column, in the file's name, or in that with its folder's.
        trials = []
        for place in range(3):
            trials.append(Guess(guess.shape, dict(guess.columns), {}, dict(guess.ingest), per_signal=True))
            guess_tags(
                trials[-1], list(dict.fromkeys(names[min(place, len(names) - 1)] for names in candidates))
            )
        guess = min(trials, key=lambda trial: (len(trial.lacking), TURBINE_MARK not in str(trial.columns)))
    alike = [
        sheet.name for one, sheet in looks if one.columns.keys() >= guess.columns.keys() or one.per_signal
    ]
    return Survey(guess, best.dialect), alike


def _turbines_of_files(names: list[str], guess: Guess, turbine: str | None) -> dict[str, str]:
    """Keys of `ingest` that give an id to files whose rows carry none."""
    if turbine:
        return {"turbine": turbine}
    if turbine_of_file(names[0], _farm(guess)):
        return {}
    for level in (-1, -2):
        parts = names[0].replace("\\", "/").split("/")[level:]
        if found := _ID_IN_NAME.search(parts[0]):
            before, after = parts[0][: found.start()], parts[0][found.end() :]
            # Dates and other numbers change from file to file.
            pattern = (
                re.sub(r"\d+", "*", before)
                + TURBINE_MARK
                + after[:1]
                + "*" * bool(after[1:])
                + "/*" * (level == -2)
            )
            if turbine_in_path(pattern, names[0]) == found[0]:
                return {"file_name": pattern}
    stems = {tuple(path_tags(name)) for name in names}
    return {} if len(stems) > 1 and not guess.per_signal else {"turbine": _DEFAULT_TURBINE}


def _trial_reading(found: Survey, inputs: list[Input]) -> None:
    some = inputs if found.guess.per_signal else inputs[:: -(-len(inputs) // _MOST_FILES)]
    found.whole = len(some) == len(inputs)
    provisional: dict[str, str] = {}
    stand_ins = {"ingest.date_order": "day_first", "ingest.decimal": ",", "ingest.encoding": "latin-1"}
    stand_ins["ingest.file_name"] = f"{TURBINE_MARK}.*"
    while True:
        try:
            return _read(found, Exports(some, _farm(found.guess, **provisional), Account()), provisional)
        except FarmkmError as error:
            key = next((key for key in stand_ins if key in str(error)), None)
            if not isinstance(error, UsageError) or key is None or key in found.questions:
                raise
            found.questions[key] = str(error)
            provisional[key.removeprefix("ingest.")] = stand_ins[key]


def _read(found: Survey, exports: Exports, provisional: dict[str, str]) -> None:
    steps, left = [], _MOST_ROWS
    for cells in exports:
        _look_at_times(found, cells, provisional)
        share = max(_MOST_ROWS // len(exports.inputs), 1)
        for piece in read_pieces(cells, None):
            found.turbines.add(piece.turbine)
            if piece.signal in (None, *ESSENTIAL):
                steps.append((len(piece.rows), _take_in(found, piece)))
            share, left = share - len(piece.rows), left - len(piece.rows)
            if share < 0 and found.samples:
                found.whole = False
                break
        if left < -_MOST_ROWS:
            found.whole = False
            break
    longest = sorted(steps, key=lambda step: -step[0])[:9]
    found.step_s = median_low([step for _, step in longest if step] or [0]) or None
    if "date_order" in provisional:
        found.span_us = []


def _look_at_times(found: Survey, cells: Cells, provisional: dict[str, str]) -> None:
    """A proven order is written down, since a later, shorter export may not prove it."""
    if first := cells.sheet.first(cells.binding.columns):
        found.local_times |= bool(parse_times(time_cells(first, cells.binding), cells.date_order).local.any())
        if found.scada and "timestamp" not in str(first.columns[cells.binding.time].type):
            found.scada = None
    wanted = cells.date_order and "date_order" not in provisional | found.guess.ingest
    if wanted and (order := date_evidence(cells.sheet, cells.binding).order):
        found.guess.ingest["date_order"] = order


def _take_in(found: Survey, piece: Piece) -> float | None:
    """Returns the piece's step."""
    time = np.sort(piece.rows["time"].to_numpy())
    found.span_us = [min([int(time[0]), *found.span_us]), max([int(time[-1]), *found.span_us])]
    if piece.signal == "power":
        found.samples[piece.turbine].add(piece.rows.append_column("wind_speed", [np.full(len(time), np.nan)]))
    elif piece.signal is None:
        found.samples[piece.turbine].add(piece.rows)
    if len(time) < 2:
        return None
    return grid_step(time) if piece.signal else (detect_step(time) or 0) / SECOND_US
