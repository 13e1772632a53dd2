"""From the files that a user names to sheets that are ready to be read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import get_args

from farmkm.catalog import Farm, Units
from farmkm.catalog.ingest import DateOrder, Ingest
from farmkm.errors import FarmkmError, UsageError
from farmkm.ingest.account import Account, FileAccount
from farmkm.ingest.binding import SIGNALS, Binding, bind
from farmkm.ingest.cells import Cells
from farmkm.ingest.columns import no_column
from farmkm.ingest.formats import open_sheets
from farmkm.ingest.notation import ambiguous_dates, date_evidence, decimal_marks
from farmkm.ingest.sheet import Chunk, NotAnExport, Sheet
from farmkm.ingest.sources import Input, Source, open_sources
from farmkm.scada.limits import ESSENTIAL

Progress = Callable[[str, int, int], None]
"""Is told what is being done, and how much of how much."""

_UNCONVERTED = {"mph", "knots", "F", "bar", "rad", "rad/s"}


def declarable_units(signal: str) -> tuple[str, ...]:
    return get_args(Units.model_fields[signal].annotation) if signal in Units.model_fields else ()


def no_progress(doing: str, done: int, total: int) -> None:
    pass


@dataclass
class Exports:
    inputs: Sequence[Input]
    farm: Farm
    account: Account
    progress: Progress = no_progress
    _orders: dict[tuple[str, ...], DateOrder | None] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Cells]:
        """Each is readable until the next is asked for."""
        done, total = 0, sum(given.size for given in self.inputs)
        for given in self.inputs:
            for source in open_sources(given):
                report = partial(self._report, source, done, total)
                for sheet in open_sheets(source, self.farm):
                    if cells := self._prepared(sheet):
                        yield replace(cells, sheet=_reporting(cells.sheet, report))
            done += given.size

    def _report(self, source: Source, before: int, total: int) -> None:
        self.progress(f"Reading {source.name}", min(before + source.packed.tell(), total), total)

    def _prepared(self, sheet: Sheet | NotAnExport) -> Cells | None:
        if isinstance(sheet, NotAnExport):
            self.account.notes.append(f"Passed over {sheet}")
            return None
        farm = self.farm
        if sheet.standard:
            farm = farm.model_copy(update={"columns": {}, "units": Units(), "ingest": Ingest()})
        try:
            binding = bind(sheet, farm)
        except NotAnExport as reason:
            return self._prepared(reason)
        account = FileAccount(sheet.name)
        self.account.files.append(account)
        _note_absent_columns(sheet, binding, farm, account)
        binding = _without_foreign_units(sheet, binding, farm, account)
        order = farm.ingest.date_order or self._date_order(sheet, binding, account)
        return Cells(sheet, binding, farm, order, decimal_marks(sheet, binding, farm.ingest), account)

    def _date_order(self, sheet: Sheet, binding: Binding, account: FileAccount) -> DateOrder | None:
        evidence = date_evidence(sheet, binding)
        if evidence.order or not evidence.marks:
            return evidence.order
        if evidence.doubtful is None:  # Every date is one like 03/03.
            return "day_first"
        if order := self._order_of_siblings(sheet):
            account.note(
                f"Its dates were read as {order}, as other files with the same columns prove theirs to be."
            )
            return order
        if evidence.marks == {"."}:
            account.note(
                "Dates with dots were read as day.month.year. If they are not, set ingest.date_order."
            )
            return "day_first"
        raise ambiguous_dates(sheet, evidence)

    def _order_of_siblings(self, sheet: Sheet) -> DateOrder | None:
        """A daily export of the 3rd proves nothing, but that of the 13th does."""
        names = tuple(sheet.names)
        if names not in self._orders:
            self._orders[names] = next(filter(None, self._proven_orders(sheet.names)), None)
        return self._orders[names]

    def _proven_orders(self, names: list[str]) -> Iterator[DateOrder | None]:
        for given in (given for given in self.inputs if given.size):  # A pipe cannot be read again.
            with suppress(FarmkmError):  # It is raised in its turn.
                for source in open_sources(given):
                    for sheet in open_sheets(source, self.farm):
                        if isinstance(sheet, Sheet) and sheet.names == names:
                            yield date_evidence(sheet, bind(sheet, self.farm)).order


def _reporting(sheet: Sheet, report: Callable[[], None]) -> Sheet:
    def chunks(columns: Sequence[int]) -> Iterator[Chunk]:
        for chunk in sheet.chunks(columns):
            report()
            yield chunk

    return replace(sheet, chunks=chunks)


def _note_absent_columns(sheet: Sheet, binding: Binding, farm: Farm, account: FileAccount) -> None:
    for signal in () if binding.historian else SIGNALS:
        if signal in farm.columns and not any(signal in group for group in binding.groups.values()):
            account.note(no_column(sheet, farm, signal).replace(sheet.name, "It", 1))
    for turbine in binding.left_out:
        account.note(f"'{turbine}' was left out, since it has a column for only one of power and wind speed.")


def _without_foreign_units(sheet: Sheet, binding: Binding, farm: Farm, account: FileAccount) -> Binding:
    """Refuses a unit in the header that the catalog has not been told of. A declared unit is trusted."""
    groups = {turbine: dict(group) for turbine, group in binding.groups.items()}
    for turbine, group in binding.groups.items():
        for signal, at in group.items():
            unit, where = sheet.units[at], f"'{sheet.names[at]}' is in {sheet.units[at]}"
            if signal in farm.units.model_fields_set or unit == getattr(farm.units, signal, None):
                continue
            if unit in declarable_units(signal):
                raise UsageError(f"{sheet.name}: {where}. Declare that in the catalog under units.{signal}.")
            if unit in _UNCONVERTED and signal in ESSENTIAL:
                raise UsageError(
                    f"{sheet.name}: {where}, which units.{signal} does not offer. Export it in SI units."
                )
            if unit in _UNCONVERTED:
                account.note(f"{where}, which cannot be converted, so it was left out.")
                del groups[turbine][signal]
    return replace(binding, groups=groups)
