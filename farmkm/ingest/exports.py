"""From the files that a user names to sheets that are ready to be read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from farmkm.catalog import Farm, Units
from farmkm.catalog.ingest import DateOrder, Ingest
from farmkm.errors import FarmkmError
from farmkm.ingest.account import Account, FileAccount
from farmkm.ingest.decoding.formats import open_sheets
from farmkm.ingest.decoding.sheet import Chunk, NotAnExport, Sheet
from farmkm.ingest.finding.inputs import Input
from farmkm.ingest.finding.unpacking import OpenFile, unpacked
from farmkm.ingest.reading.notation import decimal_marks, sheet_dates
from farmkm.ingest.reading.sheet_reader import SheetReader
from farmkm.ingest.recognising.binding import Binding, bind
from farmkm.ingest.recognising.statements import read_statements
from farmkm.ingest.recognising.turbines import Roster, turbine_in_folders
from farmkm.scada.partitions import NULLS
from farmkm.wording import counted, first_few

Progress = Callable[[str, int, int], None]
"""Is told what is being done, and how much of how much."""


def no_progress(doing: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


@dataclass
class Exports:
    """The sheets of one call. `others` are the files that were passed over for their names."""

    inputs: Sequence[Input]
    farm: Farm
    account: Account
    progress: Progress = no_progress
    roster: Roster = field(default_factory=Roster)
    others: list[str] = field(default_factory=list)
    _orders: dict[tuple[str, ...], DateOrder | None] = field(default_factory=dict)

    def __iter__(self) -> Iterator[SheetReader]:
        """Each is readable until the next is asked for."""
        done, total = 0, sum(given.size for given in self.inputs)
        for given in self.inputs:
            for source in unpacked(given, self.others):
                report = partial(self._report, source, done, total)
                for sheet in open_sheets(source, self.farm):
                    if reader := self._prepared(sheet):
                        yield replace(reader, sheet=_reporting(reader.sheet, report))
            done += given.size
        if self.others:
            self.account.notes.append(
                f"Passed over {counted(len(self.others), 'file')} not named like an export: "
                f"{first_few(self.others)}. To have one read, name it in the command."
            )

    def _report(self, source: OpenFile, before: int, total: int) -> None:
        self.progress(f"Reading {source.name}", min(before + source.packed.tell(), total), total)

    def _prepared(self, sheet: Sheet | NotAnExport) -> SheetReader | None:
        if isinstance(sheet, NotAnExport):
            self.account.notes.append(f"Passed over {sheet}")
            return None
        farm = self.farm
        if sheet.standard:
            farm = farm.model_copy(
                update={"columns": {}, "units": Units(), "ingest": Ingest(), "timestamps": "start"}
            )
        try:
            binding = bind(sheet, farm)
        except NotAnExport as reason:
            return self._prepared(reason)
        if binding.turbine is None and turbine_in_folders(sheet.name, farm) in NULLS:
            return self._prepared(
                NotAnExport(f"{sheet.name}: its folder says that its rows have no turbine.")
            )
        account = FileAccount(sheet.name)
        self.account.files.append(account)
        for turbine in binding.left_out:
            account.note(
                f"'{turbine}' was left out, since it has a column for only one of power and wind speed."
            )
        statements = read_statements(sheet, binding, farm, account)
        order = farm.ingest.date_order or self._date_order(sheet, binding, account)
        decimals = decimal_marks(sheet, binding, farm.ingest)
        return SheetReader(sheet, binding, farm, order, decimals, account, statements, self.roster)

    def _date_order(self, sheet: Sheet, binding: Binding, account: FileAccount) -> DateOrder | None:
        evidence = sheet_dates(sheet, binding)
        if evidence.doubtful is not None and (order := self._order_of_siblings(sheet)):
            account.note(
                f"Its dates were read as {order}, as other files with the same columns prove theirs to be."
            )
            return order
        if evidence.doubtful is not None and evidence.dotted:
            account.note(
                "Dates with dots were read as day.month.year. If they are not, set ingest.date_order."
            )
        return evidence.settled(sheet.name)

    def _order_of_siblings(self, sheet: Sheet) -> DateOrder | None:
        """A daily export of the 3rd proves nothing, but that of the 13th does."""
        names = tuple(sheet.names)
        if names not in self._orders:
            self._orders[names] = next(filter(None, self._proven_orders(sheet.names)), None)
        return self._orders[names]

    def _proven_orders(self, names: list[str]) -> Iterator[DateOrder | None]:
        for given in (given for given in self.inputs if given.size):  # A pipe cannot be read again.
            with suppress(FarmkmError):  # It is raised in its turn.
                for source in unpacked(given):
                    for sheet in open_sheets(source, self.farm):
                        if isinstance(sheet, Sheet) and sheet.names == names:
                            yield sheet_dates(sheet, bind(sheet, self.farm)).order


def _reporting(sheet: Sheet, report: Callable[[], None]) -> Sheet:
    def chunks(columns: Sequence[int]) -> Iterator[Chunk]:
        for chunk in sheet.chunks(columns):
            report()
            yield chunk

    return replace(sheet, chunks=chunks)
