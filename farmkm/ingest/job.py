"""`farmkm ingest`: read every export into a spool, work out what is new, then write it all or nothing."""

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa

from farmkm.catalog import Farm
from farmkm.errors import ColumnError, DataError, StorageError, UsageError
from farmkm.ingest.account import Account
from farmkm.ingest.cells import Cells
from farmkm.ingest.columns import no_column
from farmkm.ingest.exports import Exports, Progress, no_progress
from farmkm.ingest.historian import Historian
from farmkm.ingest.months import add_month
from farmkm.ingest.sample import PowerSample
from farmkm.ingest.shapes import check_turbine_count, read_pieces
from farmkm.ingest.sources import Input, list_inputs
from farmkm.ingest.spool import Key, Spool
from farmkm.ingest.storing.delivery import Delivery
from farmkm.scada.layout import list_scada
from farmkm.scada.limits import ESSENTIAL
from farmkm.scada.rating import check_power_unit
from farmkm.storage import Folder

_MOST_THREADS = 4


def ingest(
    files: Sequence[str | Path], farm: Farm, turbine: str | None = None, progress: Progress = no_progress
) -> Account:
    """Add exports to the farm's partitioned Parquet. After an error the farm's folder is as it was."""
    if turbine is not None and not turbine.strip():
        raise UsageError("--turbine is empty. Give the turbine's id, or leave the option out.")
    account = Account()
    inputs = _not_in_place(list_inputs(files), farm, account)
    if not inputs:
        return account
    try:
        with tempfile.TemporaryDirectory(prefix="farmkm-") as scratch, tempfile.TemporaryFile() as file:
            spool, delivery = Spool(file), Delivery(Folder(farm.scada), Path(scratch))
            _read(Exports(inputs, farm, account, progress), turbine and turbine.strip(), spool)
            _draft_months(spool, delivery, account, progress)
            replacing = _draft_grids(spool, farm, delivery, account, progress)
            delivery.deliver(replacing, progress)
    except OSError as error:
        raise StorageError(
            f"Cannot use the temporary folder {tempfile.gettempdir()}: {error.strerror or error}. Free some "
            "space there, or name another folder in TMPDIR."
        ) from error
    account.files_written = len(delivery.drafts)
    return account


def _not_in_place(inputs: list[Input], farm: Farm, account: Account) -> list[Input]:
    """Files that `run` reads where they are would be there twice."""

    def absolute(given: Input) -> str:
        return given.place if given.place.startswith("s3://") else Path(given.place).resolve().as_posix()

    scada = Folder(farm.scada if "://" in farm.scada else Path(farm.scada).as_posix())
    if not any(absolute(given).startswith(scada.path("")) for given in inputs):
        return inputs
    in_place = {scada.path(file.name) for month in list_scada(scada).turbine_months for file in month.files}
    others = [given for given in inputs if absolute(given) not in in_place]
    if count := len(inputs) - len(others):
        files = "1 file is" if count == 1 else f"{count:,} files are"
        account.notes.append(f"{files} in {farm.scada} already, where 'farmkm run' reads the data in place.")
    return others


def _read(exports: Exports, turbine: str | None, spool: Spool) -> None:
    account, farm = exports.account, exports.farm
    lacking: dict[str, str] = {}
    for source, cells in enumerate(exports):
        samples: dict[str, PowerSample] = defaultdict(PowerSample)
        for piece in read_pieces(cells, turbine):
            account.turbine(piece.turbine)
            check_turbine_count(len(account.turbines), cells.sheet.name)
            spool.add(piece, source)
            if piece.signal is None:
                samples[piece.turbine].add(piece.rows)
        _check_has_numbers(cells, samples)
        for whose, sample in samples.items():
            _check_power(sample, farm, whose, cells.sheet.name)
        if cells.binding.historian and not lacking:
            lacking = {signal: no_column(cells.sheet, farm, signal) for signal in ESSENTIAL}
    if not account.files:
        raise DataError(
            "None of the files is an export that the catalog describes.\n" + "\n".join(account.notes[:10])
        )
    for signal in lacking if farm.ingest.shape == "auto" else ():
        if not any(key.signal == signal for key in spool.stretches):
            raise ColumnError(
                f"{lacking[signal]} If signals arrive one by one, set ingest.shape to historian."
            )


def _check_has_numbers(cells: Cells, samples: dict[str, PowerSample]) -> None:
    """A column that holds text and never a number is the wrong column, or in another notation."""
    for signal in ESSENTIAL if samples else ():
        if any(np.isfinite(getattr(sample, signal)).any() for sample in samples.values()):
            continue
        column = cells.sheet.names[next(iter(cells.binding.groups.values()))[signal]]
        faults = [fault for fault in cells.account.emptied.examples if f" in '{column}' " in fault[1]]
        if 2 * len(faults) > min(cells.account.rows, 200):
            raise DataError(
                f"{cells.sheet.name}:{faults[0][0]}: {faults[0][1]}, nor is anything else in that column. "
                f"Check columns.{signal} and ingest.decimal in the catalog."
            )
        cells.account.note(f"'{column}' is empty throughout.")


def _check_power(sample: PowerSample, farm: Farm, turbine: str, source: str) -> None:
    rated_power_kw = farm.types[farm.type_of(turbine)].rated_power_kw
    check_power_unit(sample.power, sample.wind_speed, rated_power_kw, source)


def _draft_months(spool: Spool, delivery: Delivery, account: Account, progress: Progress) -> None:
    """Turbines share nothing, so they are encoded side by side."""
    months: dict[str, list[Key]] = defaultdict(list)
    for key in spool.stretches:
        if key.signal is None:
            months[key.turbine].append(key)

    def draft(turbine: str) -> None:
        for key in months[turbine]:
            add_month(key, spool, delivery, account.turbine(turbine))

    threads = ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS))
    try:
        for done, _ in enumerate(threads.map(draft, months), start=1):
            progress("Sorting", done, len(months))
    finally:
        threads.shutdown(cancel_futures=True)


def _draft_grids(
    spool: Spool, farm: Farm, delivery: Delivery, account: Account, progress: Progress
) -> list[str]:
    """Returns the names of the drafts that take the place of an older file."""
    historian = Historian(farm.ingest, delivery, account)
    days: dict[str, set[str]] = defaultdict(set)
    logged = [key for key in spool.stretches if key.signal]
    for done, key in enumerate(logged):
        progress("Sorting", done, len(logged))
        historian.log(key, spool)
        days[key.turbine].add(key.period)
    for done, turbine in enumerate(days):
        progress("Holding values forward", done, len(days))
        sample = PowerSample()
        for rows in historian.regrid(turbine, days[turbine]):
            sample.add(rows)
        if sample.parts:
            _check_power(sample, farm, turbine, f"Turbine '{turbine}'")
    return historian.replacing
