"""What a worker does with one turbine-month's raw files."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from farmkm.analysis.calibration import Calibration, Sample, sample_of
from farmkm.analysis.resumption import Noted, Summariser, rules_of
from farmkm.analysis.settings import Settings, fingerprint
from farmkm.analysis.stored import load_summary
from farmkm.analysis.suite import Suite
from farmkm.analysis.summary import Summary
from farmkm.analysis.turbine.quality import counts_of
from farmkm.errors import DataError, FarmkmError, StorageError
from farmkm.pipeline.execution.writing import later
from farmkm.results.store import Store
from farmkm.scada.corrections import corrected
from farmkm.scada.layout import TurbineMonth, partition_name
from farmkm.scada.reading import Rows, read_pieces, read_rows
from farmkm.scada.selection import Spans
from farmkm.scada.series import Series, clean_series
from farmkm.storage import Folder, Listed


@dataclass(frozen=True)
class Source:
    """All that it takes to read one turbine-month."""

    scada: Folder
    turbine_month: TurbineMonth
    settings: Settings
    events: Spans = ()

    @property
    def url(self) -> str:
        """What messages call it."""
        return self.scada.path(partition_name(self.turbine_month.turbine, self.turbine_month.month))

    def rows(self) -> Rows:
        """All of them at once."""
        return self._corrected(read_rows(self.scada, self.turbine_month, self.settings.dialect))

    def pieces(self, files: list[Listed] | None = None) -> Iterator[Rows]:
        """The rows of all its files, or of those given, in pieces of a bounded size."""
        chosen = self.turbine_month if files is None else replace(self.turbine_month, files=tuple(files))
        return map(self._corrected, read_pieces(self.scada, chosen, self.settings.dialect))

    def _corrected(self, rows: Rows) -> Rows:
        return corrected(rows, self.turbine_month.turbine, self.settings.cleaning, self.settings.dialect)

    def series(self, rows: Rows | None = None) -> Series:
        """Of all its rows, or of those given."""
        rules = rules_of(self.settings, self.events)
        return clean_series(rows or self.rows(), self.turbine_month.month, rules, self.url)


def take_samples(source: Source) -> list[Sample]:
    """One for each piece of the month that has a usable row."""

    def sample(rows: Rows) -> Sample | None:
        series = source.series(rows)
        return sample_of(series, source.settings) if series.tally.counts["rows_used"] else None

    try:
        samples = [sample(rows) for piece in source.pieces() for rows in piece.by_step()]
    except DataError:  # A check that some of the rows fail may pass with all of them.
        samples = [*map(sample, source.rows().by_step())]
    return [sample for sample in samples if sample]


@dataclass(frozen=True)
class Summarise:
    """The task of summarising one turbine-month into the file `name`."""

    source: Source
    calibration: Calibration
    store: Store
    name: str
    suite: Suite
    earlier: str | None = None
    """A summary of the same month, from before some of its files came."""


@dataclass(frozen=True)
class Written:
    """What the driver learns of a summary, which itself stays in the store."""

    empty: bool
    """Whether no row was usable."""
    notes: tuple[str, ...] = ()
    resumed: bool = False
    """Whether an interrupted run had written it already."""


def write_summary(task: Summarise) -> Written:
    """From the earlier summary and the new files if that can be done, or else from all the files."""
    source, month = task.source, task.source.turbine_month
    summariser = Summariser(
        month.month, source.url, source.settings, task.calibration, task.suite, source.events
    )
    summary, notes = (
        _with_new_files(task, summariser) or _in_pieces(source, summariser) or summariser.whole(source.rows())
    )
    if summary.notes:
        summary.notes.update(files=[*map(_file_name, month.files)], events=fingerprint(source.events))
    later(task.store.write_summary, task.name, summary.to_bytes())
    return Written(not counts_of(summary)["rows_used"], notes)


def sound_summary(store: Store, name: str) -> Summary | None:
    """None if it is missing or damaged."""
    try:
        return load_summary(store, name)
    except StorageError:
        raise
    except FarmkmError:
        return None


def _with_new_files(task: Summarise, summariser: Summariser) -> Noted | None:
    """The earlier summary brought up to date, if files have only been added and they continue the month."""
    before = sound_summary(task.store, task.earlier) if task.earlier else None
    if before is None or before.notes.get("events") != fingerprint(task.source.events):
        return None
    files, known = task.source.turbine_month.files, set(before.notes["files"])
    new = [file for file in files if _file_name(file) not in known]
    if not new or len(files) - len(new) != len(known):
        return None
    return summariser.continued((before, ()), task.source.pieces(new), wins=list(files[-len(new) :]) == new)


def _in_pieces(source: Source, summariser: Summariser) -> Noted | None:
    """None if the pieces do not continue each other, or one of them is refused."""
    with suppress(DataError):
        pieces = source.pieces()
        return summariser.continued(summariser.whole(next(pieces)), pieces, wins=True)
    return None


def _file_name(file: Listed) -> str:
    return fingerprint(file.name, file.size, file.version)
