"""A chunk's cells as times, ids, numbers and statuses, with an account of those that are none of these."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.catalog import Farm
from farmkm.catalog.units import ENERGIES, SHARES
from farmkm.errors import DataError, UsageError
from farmkm.ingest.account import FileAccount
from farmkm.ingest.decoding.sheet import Chunk, Sheet
from farmkm.ingest.reading.notation import time_cells
from farmkm.ingest.recognising.binding import Binding
from farmkm.ingest.recognising.statements import Statements
from farmkm.ingest.recognising.turbines import Roster
from farmkm.parsing.date_order import OTHER_ORDER
from farmkm.parsing.encoding import as_western, is_misdecoded
from farmkm.parsing.labels import distinct_texts
from farmkm.parsing.local_time import DOUBT, earliest_utc
from farmkm.parsing.names import fold
from farmkm.parsing.numbers import parse_numbers
from farmkm.parsing.text import tidy
from farmkm.parsing.times import (
    END_US,
    FIRST_US,
    FIRST_YEAR,
    LAST_YEAR,
    NO_TIME,
    DateOrder,
    Times,
    parse_times,
)
from farmkm.scada.units import in_standard_unit
from farmkm.wording import shown

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True)
class SheetReader:
    """How the cells of one sheet are read."""

    sheet: Sheet
    binding: Binding
    farm: Farm
    date_order: DateOrder | None
    decimals: dict[int, str]
    account: FileAccount
    statements: Statements
    roster: Roster

    def timed(self, chunk: Chunk) -> tuple[Chunk, dict[str, np.ndarray]]:
        """The rows that have a time, and their columns `time` and, around a change of the clocks, `DOUBT`."""
        self.account.skipped.add(len(chunk.broken), chunk.broken)
        cells = time_cells(chunk, self.binding)
        times = parse_times(cells, self.date_order)
        plausible = (times.us >= FIRST_US) & (times.us < END_US)
        utc, doubt = earliest_utc(
            Times(np.where(plausible, times.us, NO_TIME), times.local), self.statements.zone
        )
        clock = {"time": utc} if doubt is None else {"time": utc, DOUBT: doubt}
        good = utc != NO_TIME
        if good.all():
            return chunk, clock
        rows = self._holding_data(chunk, np.flatnonzero(~good))
        self._check_one_order(cells.take(rows), chunk.lines[rows], times.us[rows])

        def reason(row: int) -> str:
            text = shown(as_western(cells[row : row + 1].cast(pa.string())[0].as_py() or "").strip())
            if plausible[row]:
                return f"{text} does not exist in {self.statements.zone}, where the clocks skip that hour"
            if times.us[row] != NO_TIME:
                return f"{text} is not in the years {FIRST_YEAR} to {LAST_YEAR}"
            return "no time" if text == "''" else f"{text} is not a time"

        self.account.skipped.add(len(rows), _examples(chunk, rows, reason))
        return chunk.where(good), {name: column[good] for name, column in clock.items()}

    def numbers(self, chunk: Chunk, at: int, unit: str | None) -> pa.Array:
        """In the standard unit, and null where there is none. Shares and energies stay as they are."""
        column = chunk.columns[at]
        values, unreadable = parse_numbers(column, self.decimals[at])

        def reason(row: int) -> str:
            return (
                f"{shown(as_western(str(column[row])).strip())} in '{self.sheet.names[at]}' is not a number"
            )

        self.account.emptied.add(len(unreadable), _examples(chunk, unreadable, reason))
        return self.converted(values, None if unit in SHARES or unit in ENERGIES else unit)

    def converted(self, values: np.ndarray, unit: str | None, *rating_and_length: float) -> pa.Array:
        """In the standard unit. A share needs the rating in kW, and an energy the record's seconds too."""
        standard = in_standard_unit(values, unit, self.farm.cleaning.sentinels, *rating_and_length)
        if standard is not values:
            with np.errstate(over="ignore", invalid="ignore"):
                standard = np.round(standard, 9)  # So that 1234500 W and 1234.5 kW are the same number.
        return pa.array(standard, from_pandas=True)

    def statuses(self, chunk: Chunk, at: int) -> pa.Array:
        """As text, and null where there is none."""
        texts, of_row = distinct_texts(chunk.columns[at])
        # Debris can be in any cell. Only a column that is mostly illegible points to the encoding.
        illegible = np.array([is_misdecoded(text) for text in texts], bool)
        if 2 * np.count_nonzero(illegible[of_row]) > len(of_row):
            raise self._unknown_encoding(chunk, of_row, texts, int(illegible.argmax()))
        tidied = [re.sub(r"^(-?\d+)[.,]0+$", r"\1", self._decoded(text)) or None for text in texts]
        return pa.array(tidied, pa.string()).take(of_row)

    def labels(
        self, chunk: Chunk, at: int, spelling: Callable[[str], str] = str
    ) -> tuple[list[str], np.ndarray]:
        """The distinct ids or tags, and which of them each row has. Binary debris counts as empty."""
        texts, of_row = distinct_texts(chunk.columns[at])
        labels = []
        for number, text in enumerate(texts):
            label = self._decoded(text)
            if _CONTROL.search(label):
                label = ""
            elif is_misdecoded(text):
                raise self._unknown_encoding(chunk, of_row, texts, number)
            labels.append(label and spelling(label))
        distinct, merged = np.unique(np.array(labels, object), return_inverse=True)
        return distinct.tolist(), merged.astype(np.int32)[of_row]

    def _decoded(self, text: str) -> str:
        western = as_western(text)
        if western != text and western.isprintable():
            self.account.note(
                "Text that is not UTF-8 was read as Windows-1252. If it looks wrong, set ingest.encoding."
            )
        return unicodedata.normalize("NFC", re.sub(r'^ +"(.*)" *$', r"\1", western).replace("\0", "").strip())

    def _unknown_encoding(
        self, chunk: Chunk, of_row: np.ndarray, texts: list[str], number: int
    ) -> UsageError:
        return UsageError(
            f"{self.sheet.name}:{chunk.lines[np.argmax(of_row == number)]}: cannot tell which letters "
            f"{shown(as_western(texts[number]))} stands for. Set ingest.encoding in the catalog to the "
            "file's code page, such as cp1250, cp1251, gbk or cp932."
        )

    def _holding_data(self, chunk: Chunk, rows: np.ndarray) -> np.ndarray:
        """`rows` without the empty ones, the comments and the repeats of the header."""
        texts = {
            at: column.take(rows).cast(pa.string()).fill_null("") for at, column in chunk.columns.items()
        }
        empty = np.all([_fits(text, r'^[\s"\x00\x1a]*$') for text in texts.values()], axis=0)
        if 0 in texts and self.binding.turbine != 0:
            empty |= _fits(texts[0], r"^\s*#\s*\D")
        time_name = fold(self.sheet.names[self.binding.time.main])
        for at, text in texts.items():
            suspects = [cell for cell in text.unique()[:1000].to_pylist() if fold(tidy(cell)) == time_name]
            for row in np.flatnonzero(
                pc.is_in(text, pa.array(suspects, pa.string())).to_numpy(zero_copy_only=False)
            ):
                if any(
                    fold(tidy(texts[n][row].as_py())) not in fold(self.sheet.names[n]) for n in {at, *texts}
                ):
                    raise DataError(
                        f"{self.sheet.name}:{chunk.lines[rows[row]]}: another header starts here, with other "
                        "columns than the first. Split the file at this line."
                    )
                empty[row] = True
        return rows[~empty]

    def _check_one_order(self, cells: pa.Array, lines: np.ndarray, us: np.ndarray) -> None:
        """A date that is valid only the other way round casts doubt on all that are valid both ways."""
        if self.date_order not in OTHER_ORDER:
            return
        other = (us == NO_TIME) & (parse_times(cells, OTHER_ORDER[self.date_order]).us != NO_TIME)
        if other.any():
            row = int(other.argmax())
            cause = (
                "ingest.date_order in the catalog says" if self.farm.ingest.date_order else "other dates are"
            )
            raise DataError(
                f"{self.sheet.name}:{lines[row]}: {shown(str(cells[row]))} is "
                f"{OTHER_ORDER[self.date_order]}, but {cause} {self.date_order}. Export the file with one "
                "order, and name that in ingest.date_order."
            )


def _fits(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _examples(chunk: Chunk, rows: np.ndarray, reason: Callable[[int], str]) -> Iterator[tuple[int, str]]:
    return ((int(chunk.lines[row]), reason(int(row))) for row in rows)
