"""Months of a farm's records made from arrays, and farm analyses run on them with no store."""

import numpy as np

from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.dynamics.operation.modes import NO_MODE, PARTIAL_LOAD, STOPPED
from farmkm.scada.clock import month_span


def month_of(name, power, wind_speed=8.0, **site):
    """`power` is by turbine and 10-minute record. A record with none is a stop."""
    count, records = power.shape
    blank, each = np.full(power.shape, np.nan), np.ones(count)
    turbines = tuple(f"T{n}" for n in range(count))
    place = Site(turbines, ("default",) * count, 2000 * each, 4 * each, np.nan * each, blank[:, :2], **site)
    mode = np.select([np.isnan(power), power <= 0], [NO_MODE, STOPPED], PARTIAL_LOAD)
    time_us = month_span(name)[0] + 600 * 10**6 * np.arange(records)
    wind = np.broadcast_to(wind_speed, power.shape)
    return FarmMonth(
        name, place, time_us, 600, power, wind, blank, blank, blank, mode, np.zeros(power.shape, int)
    )


def compared(analysis, month, *memories):
    """Its rows by table, and the memory that it leaves."""
    tables, found = {}, analysis.compare(month, *memories)
    while True:
        try:
            table, rows = next(found)
        except StopIteration as end:
            return tables, end.value
        tables.setdefault(table, []).append(rows)
