"""A sheet of any shape as pieces: rows of one turbine, or logged values of one of its signals."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import ColumnError, DataError, UsageError, did_you_mean
from farmkm.ingest import limits
from farmkm.ingest.account import shown
from farmkm.ingest.binding import SIGNALS, no_turbine, signal_of_tag, turbine_of_file
from farmkm.ingest.cells import Cells
from farmkm.ingest.local_time import RepeatedHours
from farmkm.ingest.sheet import Chunk
from farmkm.scada.layout import check_turbine_id

_FOLDER_NAME_BYTES = 240
_ENOUGH_TO_JUDGE = 20_000

Clock = dict[str, np.ndarray]


@dataclass(frozen=True)
class Piece:
    """`rows` has `time` in UTC microseconds, and then the signals; only `signal`, if that is given."""

    turbine: str
    signal: str | None
    rows: pa.Table


@dataclass
class _Splitter:
    cells: Cells
    asked: str | None
    met: set[str] = field(default_factory=set)
    """The ids and tags that were passed over."""

    def pieces(self, chunk: Chunk) -> Iterator[Piece]:
        binding = self.cells.binding
        chunk, clock = self.cells.timed(chunk)
        if not len(chunk.lines):
            return
        if binding.tag is not None:
            yield from self._of_tags(chunk, clock)
        elif None in binding.groups:
            yield from self._of_rows(chunk, clock)
        else:
            yield from self._of_columns(chunk, clock)

    def _of_rows(self, chunk: Chunk, clock: Clock) -> Iterator[Piece]:
        ids, of_row = self._ids(chunk)
        turbines = [None if named == "" else self._turbine(named) for named in ids]
        if None in turbines:
            wanted = np.array([turbine is not None for turbine in turbines])[of_row]
            self.cells.account.others += int(np.count_nonzero(~wanted & (np.array(ids) != "")[of_row]))
            chunk, clock, of_row = chunk.where(wanted), _at(clock, wanted), of_row[wanted]
        self.cells.account.rows += len(chunk.lines)
        # Converted as a whole and then split, which costs less than the other way round.
        table = self._table(chunk, clock, self.cells.binding.groups[None])
        for number, rows in _grouped(of_row):
            yield from self._pieces(
                str(turbines[number]), table if len(rows) == len(table) else table.take(rows)
            )

    def _of_columns(self, chunk: Chunk, clock: Clock) -> Iterator[Piece]:
        groups = {named: group for named, group in self.cells.binding.groups.items() if self._turbine(named)}
        self.cells.account.rows += len(chunk.lines) if groups else 0
        self.cells.account.others += 0 if groups else len(chunk.lines)
        for turbine, group in groups.items():
            yield from self._pieces(str(turbine), self._table(chunk, clock, group))

    def _of_tags(self, chunk: Chunk, clock: Clock) -> Iterator[Piece]:
        binding, account = self.cells.binding, self.cells.account
        assert binding.tag is not None
        assert binding.value is not None
        (ids, id_of_row), (tags, tag_of_row) = self._ids(chunk), self.cells.labels(chunk, binding.tag)
        values = Chunk(
            {at: chunk.columns[at] for at in (binding.value, binding.quality) if at is not None}, chunk.lines
        )
        for number, rows in _grouped(id_of_row.astype(np.int64) * len(tags) + tag_of_row):
            own_id, tag = ids[number // len(tags)], tags[number % len(tags)]
            named, signal = signal_of_tag(tag, self.cells.farm) or (None, None)
            if own_id == "":
                continue
            if signal and (turbine := self._turbine(named or own_id)):
                account.rows += len(rows)
                yield Piece(
                    turbine,
                    signal,
                    self._table(values.where(rows), _at(clock, rows), {signal: binding.value}),
                )
                continue
            account.others += len(rows)
            if not signal and len(self.met) < limits.COLUMNS:
                self.met.add(tag)

    def _ids(self, chunk: Chunk) -> tuple[Sequence[str | None], np.ndarray]:
        """The distinct ids, and which of them each row has. Rows whose id is empty are counted as skipped."""
        if self.cells.binding.turbine is None:
            return [None], np.zeros(len(chunk.lines), np.int32)
        ids, of_row = self.cells.labels(chunk, self.cells.binding.turbine)
        check_turbine_count(len(ids), self.cells.sheet.name)
        if "" in ids:
            lines = chunk.lines[of_row == ids.index("")]
            self.cells.account.skipped.add(
                len(lines), ((int(line), "no legible turbine id") for line in lines)
            )
        return ids, of_row

    def _table(self, chunk: Chunk, clock: Clock, group: dict[str, int]) -> pa.Table:
        return pa.table(
            clock | {name: self._values(chunk, group[name], name) for name in SIGNALS if name in group}
        )

    def _pieces(self, turbine: str, table: pa.Table) -> Iterator[Piece]:
        if not self.cells.binding.historian:
            yield Piece(turbine, None, table)
            return
        for signal in (name for name in table.column_names if name in SIGNALS):
            rows = table.select(
                [name for name in table.column_names if name == signal or name not in SIGNALS]
            )
            # Beside other signals an empty cell means no change. Alone it ends the last value.
            alone = len(self.cells.binding.numbers) <= 1
            yield Piece(turbine, signal, rows if alone else rows.filter(rows[signal].is_valid()))

    def _values(self, chunk: Chunk, at: int, signal: str) -> pa.Array:
        values = (
            self.cells.statuses(chunk, at) if signal == "status" else self.cells.numbers(chunk, at, signal)
        )
        if self.cells.binding.quality is None:
            return values
        quality = chunk.columns[self.cells.binding.quality].cast(pa.string())
        return pc.if_else(pc.match_substring_regex(quality, r"(?i)^\W*bad").fill_null(False), None, values)

    def _turbine(self, named: str | None) -> str | None:
        """The id of rows that carry `named`; None if another turbine was asked for."""
        sheet, farm = self.cells.sheet, self.cells.farm
        if named and self.asked and named != self.asked:
            self.met.add(named)
            return None
        if not (turbine := named or self.asked or turbine_of_file(sheet.name, farm)):
            raise no_turbine(sheet, farm)
        check_turbine_id(turbine, sheet.name)
        if len(turbine) > limits.TURBINE_ID_LENGTH or len(quote(turbine, safe="")) > _FOLDER_NAME_BYTES:
            raise DataError(
                f"{sheet.name}: the turbine id {shown(turbine)} is past the limit of "
                f"{limits.TURBINE_ID_LENGTH} characters (fewer outside ASCII). Check columns.turbine in the "
                "catalog, or shorten the id."
            )
        return turbine


def _at(clock: Clock, rows: np.ndarray) -> Clock:
    return {name: column[rows] for name, column in clock.items()}


def _grouped(numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each number that occurs, and its positions in order."""
    if len(numbers):
        order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(numbers[order]))):
            yield int(numbers[rows[0]]), rows


def _read_ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Parses the next chunk on a second thread while this one is converted."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, chunks, None)
        while chunk := coming.result():
            coming = thread.submit(next, chunks, None)
            yield chunk


def read_pieces(cells: Cells, turbine: str | None) -> Iterator[Piece]:
    """`turbine` is the id of rows that name none. Of rows that do, only its own are read."""
    splitter = _Splitter(cells, turbine)
    hours: dict[tuple[str, str | None], RepeatedHours] = defaultdict(RepeatedHours)
    account = cells.account
    for chunk in _read_ahead(cells.sheet.chunks(cells.binding.columns)):
        for piece in splitter.pieces(chunk):
            if len(rows := hours[piece.turbine, piece.signal].sure_rows(piece.rows)):
                yield Piece(piece.turbine, piece.signal, rows)
        if account.skipped.count > _ENOUGH_TO_JUDGE and not account.rows + account.others:
            break
    for (whose, signal), repeated in hours.items():
        yield from (Piece(whose, signal, rows) for rows in repeated.settled())
        if repeated.guessed:
            account.note(
                "The hour that autumn repeats is in the file only once, and was taken as the first of the "
                "two."
            )
    _check_outcome(cells, splitter)


def check_turbine_count(count: int, name: str) -> None:
    if count > limits.TURBINES:
        raise DataError(
            f"{name}: there are more turbines than the limit of {limits.TURBINES:,} in one call. Check that "
            "columns.turbine in the catalog names the column of ids."
        )


def _check_outcome(cells: Cells, splitter: _Splitter) -> None:
    account, name = cells.account, cells.sheet.name
    read = account.rows + account.others
    if account.skipped.count > (max(read, 10) if read else 0):
        line, reason = account.skipped.examples[0]
        raise DataError(
            f"{name}: {'most lines cannot' if read else 'no line can'} be read, starting with line {line}: "
            f"{reason}. Check columns, ingest.delimiter and ingest.header_line in the catalog."
        )
    if not read:
        account.note("It has a header but no rows.")
    elif not account.rows and not cells.sheet.found:
        met = sorted(splitter.met)
        if splitter.asked and cells.binding.tag is None:
            raise UsageError(
                f"{name} names its own turbines, and '{splitter.asked}' is not one of them. "
                f"{did_you_mean(splitter.asked, met)} Leave out --turbine to read them all."
            )
        raise ColumnError(
            f"{name}: no tag is one of those under columns in the catalog. Name them there, such as "
            f"power: '{{turbine}}.ActivePower'. The file has {', '.join(map(shown, met[:10]))}."
        )
