"""A month of the whole farm, put together from the rows in time that its turbines' summaries hold."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from farmkm.analysis import format_1
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.declaration import Analysis, Subject
from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.analysis.farm.one_clock import on_one_clock
from farmkm.analysis.reduction import tabulate
from farmkm.analysis.settings import Settings
from farmkm.analysis.summary import Summary
from farmkm.analysis.turbine.local_jumps import LOCAL_JUMPS
from farmkm.analysis.turbine.records import RECORDS
from farmkm.analysis.turbine.signal_faults import SIGNAL_FAULTS
from farmkm.analysis.turbine.speed_spread import SPEED_SPREAD
from farmkm.analysis.uptime import uptime_of
from farmkm.dynamics.jump_diffusion.kinds import TRIP
from farmkm.results.schema import Columns
from farmkm.results.tables import TABLES
from farmkm.scada.faults import SignalFault


def month_from_summaries(
    name: str, site: Site, summaries: Iterable[tuple[str, Summary]], calibrations: Mapping[str, Calibration]
) -> FarmMonth:
    """Build the month from each turbine's summary of it. Only one summary is held at a time."""
    records, faults, trips, uptime = {}, {}, {}, {}
    spreads = {}
    for turbine, summary in summaries:
        n = site.turbines.index(turbine)
        settings, calibration = site.settings[site.types[n]], calibrations.get(site.types[n], Calibration())
        if own := summary.timelines_of(*RECORDS.editions).get("records"):
            records[n] = own
        for rows in _rows(SIGNAL_FAULTS, summary, settings, calibration):
            columns = (rows[column].tolist() for column in ("signal", "fault", "start", "end", "factor"))
            faults[n] = [SignalFault(*fault) for fault in zip(*columns, strict=True)]
        jumps = summary.timelines_of(*LOCAL_JUMPS.editions).get("events")
        if jumps is not None and "kind" in jumps.columns:  # Earlier releases did not tell trips apart.
            trips[n] = jumps.time[jumps.columns["kind"] == TRIP]
        if spread := summary.timelines_of(*SPEED_SPREAD.editions).get("records"):
            spreads[n] = spread
        if summary.months[format_1.edition("quality")]:
            uptime[turbine] = _counted_uptime(summary, settings, calibration)
    month = on_one_clock(name, site, records)
    speed_spread = np.full(month.power.shape, np.nan, np.float32) if spreads else None
    for n, spread in spreads.items():
        assert speed_spread is not None
        speed_spread[n, np.maximum(np.searchsorted(month.time_us, spread.time, "right") - 1, 0)] = (
            spread.columns["spread"]
        )
    month = replace(month, speed_spread=speed_spread)
    corrected = frozenset(
        n
        for n, own in records.items()
        if (np.abs(own.columns["wind_speed_ms"] - own.columns["normalised_wind_speed_ms"]) > 0).any()
    )
    return replace(
        month, signal_faults=faults, density_corrected=corrected, trips=trips, uptime_without_records=uptime
    )


def _rows(
    analysis: Analysis[None], summary: Summary, settings: Settings, calibration: Calibration
) -> list[Columns]:
    subject = Subject({}, summary.timelines_of(*analysis.editions), None, settings, calibration, False)
    return [finding[1] for finding in analysis.tabulate(subject) if isinstance(finding, tuple)]


def _counted_uptime(summary: Summary, settings: Settings, calibration: Calibration) -> np.ndarray:
    """A summary of format 1 has no records, but its tables count them."""
    rows = tabulate(summary, settings, calibration, overall=False)

    def table(name: str) -> pa.Table:
        parts = list[Columns]({"turbine": "", **part} for part in rows.get(name, []))
        return TABLES[name].build(parts) if parts else TABLES[name].no_rows

    return uptime_of(table("quality"), table("power_curves"), settings.cut_in_ms)[0]
