"""Each turbine's neighbours, and their power ratios by wind direction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmNeeds, FarmRows, Memory, recalled
from farmkm.analysis.farm.directions import DIRECTIONS, farm_direction
from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.dynamics.operation.modes import IDLE
from farmkm.results.tables import tables_named
from farmkm.side_by_side import wakes
from farmkm.side_by_side.neighbourhood import with_neighbours
from farmkm.side_by_side.wakes import BIN_DEG, SECTORS

_FEWEST_RECORDS = 10
"""In a bin, for a ratio."""
_BETTER_FIT = 1.15
"""Swapped coordinates mirror a layout. A row of turbines fits its mirror as well, and then nothing shows."""


def pairs_of(memory: Memory) -> np.ndarray:
    """The two turbines of each pair, from the memory that `WAKES` has left. Later months only add pairs."""
    return memory.get("pairs", np.zeros((0, 2), int))


def compare(month: FarmMonth, memory: Memory, directions: Memory) -> Compared:
    """Choose the neighbours, and add the month to their power ratios by direction."""
    # With no sound wind speed, a turbine that seems to idle may be stopped.
    load = np.where(month.free & (np.isfinite(month.wind_speed) | (month.mode != IDLE)), month.load, np.nan)
    pairs = with_neighbours(pairs_of(memory), load, month.site.metres)
    sums = recalled(memory, "sums", (len(pairs), 3, SECTORS + 1), 0.0)
    sums += wakes.ratio_sums(pairs, load, farm_direction(month, directions))
    yield from ()
    return {"pairs": pairs, "sums": sums.astype(np.float32)}


def conclude(site: Site, memory: Memory, _directions: Memory) -> Iterator[FarmRows]:
    """The ratios over all months, and north if the turbines have coordinates."""
    pairs = pairs_of(memory)
    if not len(pairs) or not memory["sums"][:, wakes.RECORDS, :-1].any():
        return
    bearing, distance = wakes.bearings(pairs, site.metres)
    offset = wakes.north_offset(memory["sums"], bearing, distance)
    swapped = wakes.bearings(pairs, replace(site, degrees=site.degrees[:, ::-1]).metres)
    depths = [wakes.wake_depth(memory["sums"], *layout) for layout in ((bearing, distance), swapped)]
    if mirrored := bool(
        depths[1] > _BETTER_FIT * depths[0] > 0 and not (np.abs(site.degrees[:, 1]) > 90).any()
    ):
        offset = np.nan
    if np.isnan(offset):
        why = (
            "The wakes do not show it clearly"
            if np.isfinite(distance).any()
            else "It takes the turbines' coordinates"
        )
        why = "The wakes fit the layout far better with latitude and longitude swapped" if mirrored else why
        reason = f"{why}, so the directions in 'wakes' are as the turbines log them."
        yield "omissions", {"turbine": list(site.turbines), "analysis": "north_offset", "reason": reason}
    binned = wakes.in_bins(memory["sums"].astype(float), float(np.nan_to_num(offset)))
    for pair, (records, *loads), towards, metres in zip(pairs, binned, bearing, distance, strict=True):
        bins = np.flatnonzero((records >= _FEWEST_RECORDS) & (np.minimum(*loads) > 0))
        for own in (0, 1):
            rows = {
                "turbine": site.turbines[pair[own]],
                "neighbour": site.turbines[pair[1 - own]],
                "wind_direction_deg": BIN_DEG * bins.astype(float),
                "power_ratio": loads[own][bins] / loads[1 - own][bins],
                "records": records[bins].astype(int),
            }
            yield (
                "wakes",
                rows
                | {
                    "bearing_deg": (towards + 180 * own) % 360,
                    "distance_m": metres,
                    "north_offset_deg": offset,
                },
            )


WAKES = FarmAnalysis(
    name="wakes",
    version=1,
    effort=7,
    needs=FarmNeeds(turbines=2, settings=("positions",)),
    after=(DIRECTIONS,),
    tables=tables_named("wakes"),
    compare=compare,
    conclude=conclude,
)
