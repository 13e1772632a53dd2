"""What a worker does with one turbine-month's raw files. Each task may run twice with no harm."""

from dataclasses import dataclass

from farmkm.analysis.calibration import Calibration, Sample, sample_of
from farmkm.analysis.reduction import summarise
from farmkm.analysis.settings import Settings
from farmkm.results.store import Store
from farmkm.scada.layout import TurbineMonth, partition_name
from farmkm.scada.reading import read_rows
from farmkm.scada.series import Rules, Series, Spans, clean_series
from farmkm.storage import Folder


@dataclass(frozen=True)
class Source:
    """All that it takes to read one turbine-month."""

    scada: Folder
    turbine_month: TurbineMonth
    settings: Settings
    events: Spans = ()

    @property
    def url(self) -> str:
        return self.scada.path(partition_name(self.turbine_month.turbine, self.turbine_month.month))

    def series(self) -> Series:
        settings = self.settings
        rows = read_rows(self.scada, self.turbine_month, settings.dialect)
        rules = Rules(settings.rated_power_kw, settings.cleaning, settings.analysis.resample_s, self.events)
        return clean_series(rows, self.turbine_month.month, rules, self.url)


def take_sample(source: Source) -> Sample | None:
    """None if the month has no usable row."""
    series = source.series()
    return sample_of(series, source.settings) if series.tally.counts["rows_used"] else None


@dataclass(frozen=True)
class Summarise:
    source: Source
    calibration: Calibration
    store: Store
    name: str


@dataclass(frozen=True)
class Written:
    empty: bool
    """Whether no row was usable."""
    notes: tuple[str, ...] = ()
    resumed: bool = False


def write_summary(task: Summarise) -> Written:
    series = task.source.series()
    task.store.write_summary(task.name, summarise(series, task.source.settings, task.calibration).to_bytes())
    return Written(not series.tally.counts["rows_used"], series.tally.notes)
