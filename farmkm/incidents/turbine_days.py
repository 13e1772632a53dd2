"""The table `turbine_days`: where each day's energy went, and how the day stands against the first months.

An incident is dated back to its onset, and may be withdrawn. So the last months' days wait in the memory and
are written by the conclusion. A day goes into a month's piece once nothing can revise it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmRows, Memory, recalled
from farmkm.analysis.farm.ice import ICE
from farmkm.analysis.farm.losses import ENERGIES, LOSSES
from farmkm.analysis.farm.month import DAY_US, FarmMonth, Site
from farmkm.incidents.day_watch import DAY_WATCH
from farmkm.incidents.sentences import percent
from farmkm.results.tables import tables_named
from farmkm.scada.layout import POOLED

_SUMMED = (*ENERGIES, "icing_mwh", "underperformance_mwh", "stopped_in_ice")
_INDICES = ("power_index_percent", "curve_index_percent")
_ICING, _UNDERPERFORMANCE, _STOPPED_IN_ICE = range(len(ENERGIES), len(_SUMMED))


def compare(month: FarmMonth, memory: Memory, losses: Memory, watch: Memory, ice: Memory) -> Compared:
    """Add the month's days to those that wait, and write those that the watch has let go."""
    count, earlier = len(month.site), memory.get("days", np.zeros(0, int))
    days, first = np.concatenate([earlier, month.days]), len(earlier)
    energies = recalled(memory, "energies", (count, len(_SUMMED), len(days)))
    index, counted = (
        recalled(memory, "index", (2, count + 1, len(days))),
        recalled(memory, "counted", (count, len(days)), False),
    )
    energies[:, :_ICING, first:], counted[:, first:] = losses["energies"], losses["counted_days"]
    energies[:, _ICING, first:] = ice["daily_mwh"]
    energies[:, _STOPPED_IN_ICE, first:] = month.daily_sums(losses["stopped_lost_mwh"] * ice["iced"])
    revised = np.searchsorted(days, watch["days"])
    energies[:, _UNDERPERFORMANCE, revised], index[..., revised] = (
        watch["underperformance_mwh"],
        watch["index"],
    )
    waiting = {"days": days, "energies": energies, "index": index, "counted": counted}
    final = days < watch["days"][0]
    yield from _rows(month.site, {name: array[..., final] for name, array in waiting.items()})
    return {name: array[..., ~final] for name, array in waiting.items()}


def conclude(site: Site, memory: Memory, *_: Memory) -> Iterator[FarmRows]:
    """Write the days that still wait."""
    return _rows(site, memory) if memory else iter(())


def _rows(site: Site, kept: Memory) -> Iterator[FarmRows]:
    counted, index, count = kept["counted"], percent(kept["index"]), len(kept["counted"])
    energies, types = np.where(counted[:, None], kept["energies"], np.nan), np.array(site.types[:count])
    subjects = [(site.turbines[n], types[n], np.arange(count) == n, n + 1) for n in range(count)]
    subjects += [(POOLED, kind, types == kind, 0) for kind in sorted(set(types))]
    months = kept["days"].astype("datetime64[D]").astype("datetime64[M]").astype(str)
    for turbine, kind, members, place in subjects:
        if (shown := counted[members].any(axis=0)).any():
            own = energies[members][..., shown]
            totals = np.where(np.isfinite(own).any(axis=0), np.nansum(own, axis=0), np.nan)
            rows: dict[str, Any] = {
                "turbine": turbine,
                "turbine_type": str(kind),
                "period": months[shown].tolist(),
            }
            rows |= {"day": kept["days"][shown] * DAY_US, **dict(zip(_SUMMED, totals, strict=True))}
            known = np.isfinite(totals[_ICING]) & (rows["stopped_mwh"] > 0)
            in_ice = rows.pop("stopped_in_ice") / np.where(known, rows["stopped_mwh"], np.nan)
            rows["ice_share_of_stops"] = in_ice.clip(0, 1)
            yield "turbine_days", rows | dict(zip(_INDICES, index[:, place, shown], strict=True))


TURBINE_DAYS = FarmAnalysis(
    name="turbine_days",
    version=2,
    after=(LOSSES, DAY_WATCH, ICE),
    tables=tables_named("turbine_days"),
    gives=(),
    compare=compare,
    conclude=conclude,
)
