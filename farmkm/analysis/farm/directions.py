"""Steps in each turbine's direction signal, and the farm's direction with them taken out."""

from collections.abc import Iterator

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmNeeds, FarmRows, Memory, recalled
from farmkm.analysis.farm.ice import ICE
from farmkm.analysis.farm.month import DAY_US, FarmMonth, Site
from farmkm.results.tables import tables_named
from farmkm.side_by_side import directions
from farmkm.side_by_side.directions import REMEMBERED_DAYS, circular_median, wrapped

_FEWEST_TURBINES = 3
"""Between two, nothing tells whose signal has moved."""


def compare(month: FarmMonth, memory: Memory, *_: Memory) -> Compared:
    """Leaves the farm's `direction` in each of this month's records, for the analyses after it."""
    count = len(month.site)
    # A turbine that does not produce need not face the wind.
    logged = np.where(month.producing, month.wind_direction, np.nan)
    offsets = directions.with_offsets(logged, recalled(memory, "offsets", (count,)))
    corrected = logged - offsets[:, None]
    angles = wrapped(corrected - circular_median(corrected))
    angles[:, np.isfinite(angles).sum(axis=0) < _FEWEST_TURBINES] = np.nan
    earlier = memory.get("days", np.zeros(0, int))
    days = np.concatenate([earlier, np.unique(month.day)])
    daily = np.hstack(
        [recalled(memory, "daily", (count, len(earlier))), directions.daily_angles(angles, month.day)]
    )
    steps = memory.get("steps", np.zeros((0, 3))).tolist()
    for turbine, own in enumerate(daily):
        seen = np.flatnonzero(np.isfinite(own))
        for first, size in directions.find_steps(own[seen]):
            # The step lies within the last day of the old offset, or the first of the new.
            last_old, first_new = days[seen[first - 1 : first + 1]]
            near = np.flatnonzero((month.day >= last_old) & (month.day <= first_new))
            time_us = first_new * DAY_US
            if len(near):
                at = directions.step_record(wrapped(angles[turbine, near]), own[seen[first - 1]], size)
                time_us = month.time_us[near[min(at, len(near) - 1)]]
            for series in (corrected, angles):
                series[turbine, month.time_us >= time_us] -= size
            own[seen[first] :] = wrapped(own[seen[first] :] - size)
            offsets[turbine] += size
            steps.append([turbine, time_us, size])
    if (having := np.isfinite(logged).any(axis=1)).sum() < _FEWEST_TURBINES:
        reason = f"It takes {_FEWEST_TURBINES} turbines with a direction to tell whose signal has moved."
        names = np.array(month.site.turbines)[having].tolist()
        yield "omissions", {"turbine": names, "analysis": "direction_changes", "reason": reason}
    kept = slice(-REMEMBERED_DAYS, None)
    found = {
        "offsets": offsets,
        "days": days[kept],
        "daily": daily[:, kept],
        "steps": np.reshape(steps, (-1, 3)),
    }
    return found | {"direction": circular_median(corrected), "month": np.array(month.name)}


def farm_direction(month: FarmMonth, memory: Memory) -> np.ndarray:
    """By record, from the memory that `DIRECTIONS` has left. NaN where no turbine gives one."""
    return memory["direction"] if memory.get("month") == month.name else np.full(len(month.time_us), np.nan)


def conclude(site: Site, memory: Memory, *_: Memory) -> Iterator[FarmRows]:
    """Every step that was found, by turbine and time."""
    for turbine, time_us, size in sorted(memory.get("steps", np.zeros((0, 3))).tolist()):
        yield (
            "direction_changes",
            {"turbine": site.turbines[int(turbine)], "time": int(time_us), "change_deg": size},
        )


DIRECTIONS = FarmAnalysis(
    name="directions",
    version=1,
    after=(ICE,),
    needs=FarmNeeds(signals=("wind_direction",)),
    tables=tables_named("direction_changes"),
    gives=("direction_changes", "wakes"),
    compare=compare,
    conclude=conclude,
    effort=15,
)
