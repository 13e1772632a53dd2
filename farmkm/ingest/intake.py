"""Reading all the exports of a call, and checking that together they give power and wind speed."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from farmkm.catalog import Farm
from farmkm.errors import ColumnError, DataError
from farmkm.ingest.account import FileAccount
from farmkm.ingest.exports import Exports
from farmkm.ingest.reading.batch import EVERY_TURBINE
from farmkm.ingest.reading.batches import read_batches
from farmkm.ingest.reading.sample import PowerSample
from farmkm.ingest.reading.shapes import check_turbine_count
from farmkm.ingest.reading.sheet_reader import SheetReader
from farmkm.ingest.recognising.binding import SIGNALS
from farmkm.ingest.recognising.columns import no_column
from farmkm.ingest.storing.spool import Spool
from farmkm.scada.limits import ESSENTIAL
from farmkm.scada.rating import check_power_unit
from farmkm.wording import first_few


@dataclass
class _Supply:
    """The signals that the sheets of one shape gave, and by signal the error for the first that lacks it."""

    signals: set[str] = field(default_factory=set)
    sheets: list[str] = field(default_factory=list)
    unjoined: str = ""
    lacking: dict[str, str] = field(default_factory=dict)

    def check(self, cure: str) -> None:
        for signal in (signal for signal in self.lacking if signal not in self.signals):
            raise ColumnError(f"{self.lacking[signal]} {cure}")


def take_in(exports: Exports, turbine: str | None, spool: Spool) -> None:
    """Put every batch into the spool. `turbine` is the id of rows that name none."""
    account, farm = exports.account, exports.farm
    logged, partial = _Supply(), _Supply()
    has_records = False
    absent: list[tuple[FileAccount, str, str]] = []
    for source, reader in enumerate(exports):
        binding, samples = reader.binding, defaultdict[str, PowerSample](PowerSample)
        supply = logged if binding.historian else partial if binding.partial else _Supply()
        supply.sheets.append(reader.sheet.name)
        for batch in read_batches(reader, turbine):
            if batch.turbine != EVERY_TURBINE:
                account.turbine(batch.turbine)
            check_turbine_count(len(account.turbines), reader.sheet.name)
            spool.add(batch, source, binding.partial)
            supply.signals.update(batch.rows.column_names)
            if batch.signal is None and not binding.partial:
                samples[batch.turbine].add(batch.rows)
        _check_has_numbers(reader, samples)
        for whose, sample in samples.items():
            check_power(sample, farm, whose, reader.sheet.name)
        own = {signal for group in binding.groups.values() for signal in group}
        has_records |= not binding.historian and bool(own & set(ESSENTIAL))
        if binding.partial and not partial.unjoined:
            partial.unjoined = no_column(reader.sheet, reader.farm, "power")
        for signal in (signal for signal in SIGNALS if signal not in own):
            message = (
                no_column(reader.sheet, reader.farm, signal) if signal in (*ESSENTIAL, *farm.columns) else ""
            )
            if signal in ESSENTIAL and (binding.historian or own & set(ESSENTIAL)):
                supply.lacking.setdefault(signal, message)
            elif signal in reader.farm.columns and not (binding.historian or binding.partial):
                absent.append((reader.account, signal, message.replace(reader.sheet.name, "It", 1)))
    if not account.files:
        raise DataError(
            "None of the files is an export that the catalog describes.\n" + "\n".join(account.notes[:10])
        )
    tables = len(logged.sheets) < len(account.files)
    if farm.ingest.shape == "auto" and tables and logged.signals == {"time", "status"}:
        account.notes.append(f"Passed over as logs of statuses: {first_few(logged.sheets)}.")
        spool.drop_logged()
        logged = _Supply()
    joining = "If it is in another table, ingest both together"
    partial.check(joining + ", with ingest.shape set to table." if logged.signals else f"{joining}.")
    if partial.sheets and not has_records:
        raise ColumnError(f"{partial.unjoined} {joining}, or set ingest.shape to historian.")
    if farm.ingest.shape == "auto":
        logged.check("If signals arrive one by one, set ingest.shape to historian.")
    for file, signal, note in absent:
        if signal not in partial.signals:
            file.note(note)


def check_power(sample: PowerSample, farm: Farm, turbine: str, source: str) -> None:
    """Refuse power that does not fit the turbine's rating."""
    if sample.parts:
        check_power_unit(sample.power, sample.wind_speed, farm.rating_of(turbine), source)


def _check_has_numbers(reader: SheetReader, samples: dict[str, PowerSample]) -> None:
    """A column that holds text and never a number is the wrong column, or in another notation."""
    for signal in ESSENTIAL if samples else ():
        if any(np.isfinite(getattr(sample, signal)).any() for sample in samples.values()):
            continue
        column = reader.sheet.names[next(iter(reader.binding.groups.values()))[signal]]
        faults = [fault for fault in reader.account.emptied.examples if f" in '{column}' " in fault[1]]
        if 2 * len(faults) > min(reader.account.rows, 200):
            raise DataError(
                f"{reader.sheet.name}:{faults[0][0]}: {faults[0][1]}, nor is anything else in that column. "
                f"Check columns.{signal} and ingest.decimal in the catalog."
            )
        reader.account.note(f"'{column}' is empty throughout.")
