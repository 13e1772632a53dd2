"""A farm whose raw records can be spoilt again and again, redoing only the months that a fault reaches.

Every verdict of a day uses no later day, so a run up to a month's end has in `raised` the night on which each
incident would have been told. The months go through the product's own reading, cleaning and farm analyses.
"""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import farmkm
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.farm.month import Site, SiteChange
from farmkm.analysis.farm.running import MonthViews, compared
from farmkm.analysis.farm.summaries import month_from_summaries
from farmkm.analysis.reduction import summarise
from farmkm.analysis.settings import Settings
from farmkm.analysis.suite import Suite, in_order_of_inputs
from farmkm.incidents.declared import with_incidents
from farmkm.incidents.kind import IncidentKind
from farmkm.incidents.lifecycle import all_incidents, one_for_each_fault
from farmkm.pipeline.worker.turbine_month import Source
from farmkm.scada.layout import list_scada, partition_name
from farmkm.storage import Folder

FOR_GOOD = pd.Timestamp("2200-01-01", tz="UTC")


@dataclass(frozen=True)
class Scaled:
    """A signal of one turbine, or of all, times `factor`. With `yearly`, that is the factor per year."""

    turbine: str | None
    start: pd.Timestamp
    end: pd.Timestamp = FOR_GOOD
    factor: float = 1.0
    signal: str = "power"
    yearly: bool = False
    most: float = np.inf
    """A gain ends at this value."""

    def applied(self, rows: pd.DataFrame) -> pd.DataFrame:
        hit = rows.time.between(self.start, self.end, "left")
        hit &= self.turbine is None or rows.turbine == self.turbine
        times = (rows.time - self.start) / pd.Timedelta(days=365.25) if self.yearly else 1
        values = rows[self.signal]
        scaled = (values * self.factor**times).clip(upper=values.clip(lower=self.most))
        return rows.assign(**{self.signal: values.where(~hit, scaled)})


class Replay:
    """`rows` have the standard columns and a `month`. It runs the `wanted` analyses and their inputs."""

    def __init__(
        self, rows: pd.DataFrame, rated_power_kw: float, wanted: tuple[str, ...], calibrated: int = 3
    ):
        self.rows = dict(iter(rows.groupby(["turbine", "month"], observed=True)))
        self.turbines, self.months = sorted(rows.turbine.unique()), sorted(rows.month.unique())
        self.settings = Settings(rated_power_kw)
        with warnings.catch_warnings(action="ignore"):  # The calibration is that of a first night.
            first = rows[rows.month.isin(self.months[:calibrated])]
            first = farmkm.analyse(first.drop(columns="month"), rated_power_kw)
        self.calibration = Calibration.model_validate(first.commit.calibrations["default"].calibration)
        self.analyses = in_order_of_inputs([one for one in with_incidents(Suite()) if one.name in wanted])
        self._summaries, self._untouched = {}, {}

    def site(self, changes: tuple[SiteChange, ...] = ()) -> Site:
        each = np.ones(len(self.turbines))
        numbers = self.settings.rated_power_kw * each, self.settings.cut_in_ms * each, np.nan * each
        places, types = np.full((len(each), 2), np.nan), ("default",) * len(each)
        return Site(
            tuple(self.turbines),
            types,
            *numbers,
            places,
            changes=changes,
            settings={"default": self.settings},
        )

    def month(
        self, name: str, faults: tuple[Scaled, ...] = (), changes: tuple[SiteChange, ...] = (), until=FOR_GOOD
    ):
        logged = (
            (turbine, self.rows[turbine, name]) for turbine in self.turbines if (turbine, name) in self.rows
        )
        so_far = ((turbine, rows[rows.time < until]) for turbine, rows in logged)
        summaries = (
            (turbine, self._summary(turbine, name, rows, faults)) for turbine, rows in so_far if len(rows)
        )
        return month_from_summaries(name, self.site(changes), summaries, {"default": self.calibration})

    def _summary(self, turbine: str, month: str, rows: pd.DataFrame, faults: tuple[Scaled, ...]):
        for fault in faults:
            rows = fault.applied(rows)
        key = (
            turbine,
            month,
            *(hash(rows[name].to_numpy().tobytes()) for name in rows.select_dtypes("number")),
        )
        if key not in self._summaries:
            folder, content = Folder.in_memory("scada"), io.BytesIO()
            rows.drop(columns=["turbine", "month"]).to_parquet(content, index=False)
            folder.write(f"{partition_name(turbine, month)}/rows.parquet", content.getvalue())
            source = Source(folder, list_scada(folder).turbine_months[0], self.settings)
            self._summaries[key] = summarise(source.series(), self.settings, self.calibration)
        return self._summaries[key]

    def memories(
        self, faults: tuple[Scaled, ...] = (), until: str = "9999", changes: tuple[SiteChange, ...] = ()
    ):
        """What each analysis has left after the month `until`."""
        first = min((f"{fault.start:%Y-%m}" for fault in faults), default="9999")
        memories = {}
        for name in (month for month in self.months if month <= until):
            if name >= first or changes:
                memories = self.next(self.month(name, faults, changes), memories)
                continue
            if name not in self._untouched:
                self._untouched[name] = self.next(self.month(name), memories)
            memories = self._untouched[name]
        return memories

    def next(self, month, earlier):
        left = {}
        views = MonthViews(month, self.analyses, left.__getitem__)
        for analysis in self.analyses:
            given = [earlier.get(analysis.name, {}), *(left[one.name] for one in analysis.after)]
            if analysis.needs.tables:  # The comparison of whole months' curves is left out.
                left[analysis.name] = {"judged": np.zeros(0, str), "last_day": month.days[-1]}
            else:
                left[analysis.name] = compared(analysis, views.seen_by(analysis), given, {})[1]
        return left

    def incidents(self, faults: tuple[Scaled, ...] = (), until: str = "9999") -> pd.DataFrame:
        """As the table `incidents` has them after the month `until`."""
        return self.incidents_in(self.memories(faults, until))

    def nights(self) -> Iterator[pd.DataFrame]:
        """The incidents after each day of data, with that day's month read and cleaned only up to there."""
        memories = {}
        for name in self.months:
            days = {
                day
                for (_, month), rows in self.rows.items()
                if month == name
                for day in rows.time.dt.ceil("D").unique()
            }
            for day in sorted(days)[1:]:
                yield self.incidents_in(self.next(self.month(name, until=day), memories))
            memories = self.memories(until=name)

    def incidents_in(self, memories) -> pd.DataFrame:
        kinds = [analysis for analysis in self.analyses if isinstance(analysis, IncidentKind)]
        incidents = [incident for kind in kinds for incident in all_incidents(memories[kind.name])]
        incidents = one_for_each_fault(incidents, {kind.name: kind.explains for kind in kinds})
        columns = [
            "id",
            "kind",
            "turbine",
            "status",
            "onset_us",
            "raised_us",
            "end_us",
            "change",
            "cause",
            "part",
            "signal",
            "energy_mwh",
            "details",
        ]
        rows = pd.DataFrame(map(vars, incidents), columns=columns)
        times = {
            name: pd.to_datetime(rows.pop(f"{name}_us"), unit="us", utc=True)
            for name in ("onset", "raised", "end")
        }
        return rows.assign(**times)
