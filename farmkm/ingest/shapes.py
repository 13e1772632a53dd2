"""A sheet of any shape as pieces: rows of one turbine, or logged values of one of its signals."""

from collections import defaultdict
from collections.abc import Iterator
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
        chunk, clock = self.cells.timed(chunk)
        for turbine, of_turbine, turbine_clock in self._by_label(chunk, clock, self.cells.binding.turbine):
            if turbine == "":
                self._skip(of_turbine, "no turbine id")
            elif self.cells.binding.tag is None:
                yield from self._of_columns(turbine, of_turbine, turbine_clock)
            else:
                yield from self._of_tags(turbine, of_turbine, turbine_clock)

    def _by_label(
        self, chunk: Chunk, clock: Clock, at: int | None
    ) -> Iterator[tuple[str | None, Chunk, Clock]]:
        if not len(chunk.lines):
            return
        labels, of_row = ([None], np.empty(0)) if at is None else self.cells.labels(chunk, at)
        if len(labels) == 1:
            yield labels[0], chunk, clock
            return
        if at == self.cells.binding.turbine:
            check_turbine_count(len(labels), self.cells.sheet.name)
        order = np.argsort(of_row.astype(np.min_scalar_type(len(labels))), kind="stable")
        used = {n: column for n, column in chunk.columns.items() if n not in (self.cells.binding.time, at)}
        for label, rows in zip(labels, np.split(order, np.cumsum(np.bincount(of_row))[:-1]), strict=True):
            yield (
                label,
                Chunk(used, chunk.lines).where(rows),
                {name: times[rows] for name, times in clock.items()},
            )

    def _of_columns(self, turbine: str | None, chunk: Chunk, clock: Clock) -> Iterator[Piece]:
        binding, account = self.cells.binding, self.cells.account
        groups = {self._turbine(named or turbine): group for named, group in binding.groups.items()}
        if not any(groups):
            account.others += len(chunk.lines)
            return
        account.rows += len(chunk.lines)
        for whose, group in ((whose, group) for whose, group in groups.items() if whose):
            values = {
                signal: self._values(chunk, group[signal], signal) for signal in SIGNALS if signal in group
            }
            if not binding.historian:
                yield Piece(whose, None, pa.table(clock | values))
                continue
            for signal, column in values.items():
                rows = pa.table(clock | {signal: column})
                # Beside other signals an empty cell means no change. Alone it ends the last value.
                yield Piece(
                    whose, signal, rows.filter(column.is_valid()) if len(binding.numbers) > 1 else rows
                )

    def _of_tags(self, turbine: str | None, chunk: Chunk, clock: Clock) -> Iterator[Piece]:
        binding, account = self.cells.binding, self.cells.account
        assert binding.value is not None
        for tag, of_tag, tag_clock in self._by_label(chunk, clock, binding.tag):
            named, signal = signal_of_tag(tag or "", self.cells.farm) or (None, None)
            if signal and (whose := self._turbine(named or turbine)):
                account.rows += len(of_tag.lines)
                yield Piece(
                    whose, signal, pa.table(tag_clock | {signal: self._values(of_tag, binding.value, signal)})
                )
                continue
            account.others += len(of_tag.lines)
            if not signal and len(self.met) < limits.COLUMNS:
                self.met.add(tag or "")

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
                f"{limits.TURBINE_ID_LENGTH} "
                "characters (fewer outside ASCII). Check columns.turbine in the catalog, or shorten the id."
            )
        if not turbine.isprintable():
            raise DataError(f"{sheet.name}: the turbine id {turbine!r} holds a control character. Remove it.")
        return turbine

    def _skip(self, chunk: Chunk, reason: str) -> None:
        self.cells.account.skipped.add(len(chunk.lines), ((int(line), reason) for line in chunk.lines))


def read_pieces(cells: Cells, turbine: str | None) -> Iterator[Piece]:
    """`turbine` is the id of rows that name none. Of rows that do, only its own are read."""
    splitter = _Splitter(cells, turbine)
    hours: dict[tuple[str, str | None], RepeatedHours] = defaultdict(RepeatedHours)
    account = cells.account
    for chunk in cells.sheet.chunks(cells.binding.columns):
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
            f"{reason}. "
            "Check columns.time, ingest.delimiter and ingest.header_line in the catalog."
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
