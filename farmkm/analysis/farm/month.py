"""What a farm analysis is given: the site, and one month of all its turbines' records on one clock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from farmkm.analysis.settings import Settings
from farmkm.catalog.alerts import Alerts
from farmkm.dynamics.operation.modes import CURTAILED, NO_MODE, PARTIAL_LOAD, RATED, STOPPED
from farmkm.scada.clock import SECOND_US, month_span
from farmkm.scada.faults import SignalFault
from farmkm.scada.selection import Spans
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import by_day

DAY_US = 86_400 * SECOND_US
_EARTH_RADIUS_M = 6_371_000
_STEADY_LOAD = 0.15


@dataclass(frozen=True)
class SiteChange:
    """Something that was done on purpose to these `turbines` of the site, on a `day` counted from 1970."""

    day: int
    name: str
    turbines: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Site:
    """The turbines that have had data so far, in order of their first month. So an index never changes."""

    turbines: tuple[str, ...]
    types: tuple[str, ...]
    rated_power_kw: np.ndarray
    cut_in_ms: np.ndarray
    rotor_diameter_m: np.ndarray
    """NaN where the catalog gives none, as in `degrees`."""
    degrees: np.ndarray
    """Latitude and longitude, by turbine."""
    thresholds: Alerts = field(default_factory=Alerts)
    farm: str = "farm"
    changes: tuple[SiteChange, ...] = ()
    retired_us: Mapping[str, int] = field(default_factory=dict)
    """By turbine, the time from which it is no longer a part of the farm."""
    price_per_mwh: float | None = None
    currency: str | None = None
    settings: Mapping[str, Settings] = field(default_factory=dict)
    """By turbine type. Only an analysis that needs `tables` is redone when they change."""

    def __len__(self) -> int:
        return len(self.turbines)

    @cached_property
    def restarts(self) -> list[tuple[int, int]]:
        """Each day on which `changes` or `accepted` give a turbine a new reference, and that turbine."""
        places = {turbine: n for n, turbine in enumerate(self.turbines)}
        accepted = self.thresholds.accepted.items()
        return sorted(
            {(month_span(month)[0] // DAY_US, places[name]) for name, month in accepted if name in places}
            | {(change.day, n) for change in self.changes for n in change.turbines}
        )

    @cached_property
    def metres(self) -> np.ndarray:
        """East and north of the first turbine that has coordinates, on a plane."""
        origin = self.degrees[np.isfinite(self.degrees[:, 0]).argmax()]
        north, east = np.radians((self.degrees - origin + 180) % 360 - 180).T * _EARTH_RADIUS_M
        return np.column_stack([east * np.cos(np.radians(origin[0])), north])


@dataclass(frozen=True, eq=False)
class FarmMonth:
    """Arrays are by turbine of the `site`, and then by record. NaN and `NO_MODE` stand for no record."""

    name: str
    site: Site
    time_us: np.ndarray
    """The start of each record of the month, whether or not a turbine has it."""
    step_s: float
    power: np.ndarray
    wind_speed: np.ndarray
    """Normalised for air density, where that is known."""
    wind_direction: np.ndarray
    pitch: np.ndarray
    temperature: np.ndarray
    mode: np.ndarray
    """Codes into `MODES`."""
    excluded: np.ndarray
    """Places in `reasons`. 0 for a record that the user has not excluded."""
    reasons: tuple[str, ...] = ("",)
    status: Mapping[str, str] = field(default_factory=dict)
    """`ok`, `stale` or `failed`, by turbine that has files in this month."""
    events: Mapping[str, Spans] = field(default_factory=dict)
    uptime_without_records: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Of the turbines whose summary an earlier release made: their `UPTIME`, from its counts."""
    speed: np.ndarray | None = None
    """The rotor's speed, or else the generator's. It is None if no turbine logs either."""
    speed_spread: np.ndarray | None = None
    """Its standard deviation within each record, over its mean. Only fast data has it."""
    trips: Mapping[int, np.ndarray] = field(default_factory=dict)
    """By turbine whose data is fast enough to show them: the times at which power fell to nothing at once."""
    signal_faults: Mapping[int, Sequence[SignalFault]] = field(default_factory=dict)
    """By turbine, what its own signals have shown. Those records are missing already, or lack that signal."""
    density_corrected: frozenset[int] = frozenset()
    """The turbines whose wind speed has been normalised, and so rests on their temperature too."""
    unfit: np.ndarray | None = None
    """Marks the records that an earlier analysis found unfit to compare, as in ice or on a wrong clock."""
    published: Callable[[str, list[str]], pa.Table] | None = None
    """Reads the given columns of one of the turbines' tables, for an analysis that needs `tables`."""

    @cached_property
    def present(self) -> np.ndarray:
        """Marks the turbines that have a record."""
        return (self.mode != NO_MODE).any(axis=1)

    @cached_property
    def load(self) -> np.ndarray:
        """Power as a share of each turbine's rating."""
        return (self.power / self.site.rated_power_kw[:, None]).astype(np.float32)

    @cached_property
    def producing(self) -> np.ndarray:
        """Marks the records that show a turbine to be running, freely or not."""
        return (self.mode == PARTIAL_LOAD) | (self.mode == RATED) | (self.mode == CURTAILED)

    @cached_property
    def free(self) -> np.ndarray:
        """Marks the records in which a turbine was not stopped, curtailed, `unfit` or excluded."""
        running = (self.mode != NO_MODE) & (self.mode != STOPPED) & (self.mode != CURTAILED)
        return running & (self.excluded == 0) & (True if self.unfit is None else ~self.unfit)

    @cached_property
    def farm_load(self) -> np.ndarray:
        """By record, the median load of the turbines that run freely."""
        return median(np.where(self.free, self.load, np.nan))

    @cached_property
    def usual_pitch(self) -> np.ndarray:
        """Each turbine's pitch at partial load. It is NaN where there is none."""
        partial = self.free & (self.mode == PARTIAL_LOAD) & (self.load > _STEADY_LOAD)
        return median(np.where(partial, self.pitch, np.nan), axis=1, level=0.25)

    @cached_property
    def day(self) -> np.ndarray:
        """Of each record: its UTC day, counted from 1970."""
        return self.time_us // DAY_US

    @cached_property
    def days(self) -> np.ndarray:
        """The month's UTC days, counted from 1970. Arrays by day have a place for each."""
        return np.arange(self.day[0], self.day[-1] + 1)

    @cached_property
    def end_us(self) -> int:
        """When the farm's last record of the month ends, or the month's start if there is none."""
        logged = np.flatnonzero((self.mode != NO_MODE).any(axis=0))
        return int(self.time_us[logged[-1]] + self.step_s * SECOND_US if len(logged) else self.time_us[0])

    def time_of(self, record: int) -> int:
        """Give the start of a record in UTC microseconds, or of the one that would follow the last."""
        return int(self.time_us[0]) + int(record) * round(self.step_s * SECOND_US)

    def records_in(self, hours: float) -> int:
        """Count the records that make up so many hours. It is at least one."""
        return max(round(hours / self.hours_each), 1)

    def daily_sums(self, values: np.ndarray) -> np.ndarray:
        """Add up each day's records, which lie along the last axis."""
        return np.add.reduceat(values, np.searchsorted(self.day, self.days), axis=-1, dtype=float)

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """Split the last axis into days and their records. NaN fills up a day that has fewer than others."""
        return by_day(values, self.day)

    @property
    def hours_each(self) -> float:
        """The length of a record in hours."""
        return self.step_s / 3600

    def signal(self, name: str) -> np.ndarray:
        """`wind_direction`, `pitch` or `temperature`, by turbine and record."""
        return {"wind_direction": self.wind_direction, "pitch": self.pitch, "temperature": self.temperature}[
            name
        ]
