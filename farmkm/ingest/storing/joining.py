"""Signals that come in several tables, such as grid and weather, joined on their times."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.scada.limits import ESSENTIAL

SOURCE = "source"
"""A column that numbers the exports in the order in which they were read."""


@dataclass
class Matches:
    """By signal: how many times the partial tables `offered`, and how many of them `met` power and wind."""

    offered: Counter[str] = field(default_factory=Counter)
    met: Counter[str] = field(default_factory=Counter)


def joined(
    whole: list[pa.Table], partial: list[pa.Table], shared: list[pa.Table], matches: Matches
) -> pa.Table | None:
    """The rows of `whole`, and one for each other time at which `partial` has power or wind speed.

    Each takes the signals that it lacks from `partial`, or else from the farm's `shared` weather.
    Of values for one time, the last counts.
    """
    known = np.concatenate([np.zeros(0, np.int64), *(rows["time"].to_numpy() for rows in whole)])
    essential = [rows["time"].to_numpy() for rows in partial if set(ESSENTIAL) & set(rows.column_names)]
    added = np.setdiff1d(np.concatenate([known[:0], *essential]), known)
    own = {name for rows in partial for name in rows.column_names} - {"time", SOURCE}
    partial = [*partial, *(rows.drop_columns(sorted(own & {*rows.column_names})) for rows in shared)]
    source = max(rows[SOURCE][0].as_py() for rows in partial)
    empty = pa.nulls(len(added), pa.float64())
    new = pa.table(
        {"time": added, "power": empty, "wind_speed": empty, SOURCE: np.full(len(added), source, np.int32)}
    )
    rows, time = pa.concat_tables([*whole, new], promote_options="default"), np.concatenate([known, added])
    found = {}
    for signal in dict.fromkeys(
        name for one in partial for name in one.column_names if name not in ("time", SOURCE)
    ):
        offers = pa.concat_tables(
            one.select(["time", signal]) for one in partial if signal in one.column_names
        )
        offered, last = np.unique(offers["time"].to_numpy()[::-1], return_index=True)
        at = np.minimum(np.searchsorted(offered, time), len(offered) - 1)
        found[signal] = offered[at] == time
        lacking = np.repeat(
            [*(signal not in one.column_names for one in whole), True], [*map(len, whole), len(added)]
        )
        values = offers[signal].take(pa.array(len(offers) - 1 - last[at], mask=~(found[signal] & lacking)))
        if signal in rows.column_names:
            values, rows = pc.coalesce(rows[signal], values), rows.drop_columns(signal)
        rows = rows.append_column(signal, values)
        matches.offered[signal] += len(offered)
    complete = (np.arange(len(time)) < len(known)) | (
        found.get("power", False) & found.get("wind_speed", False)
    )
    matches.met.update({signal: len(np.unique(time[hit & complete])) for signal, hit in found.items()})
    return rows if len(rows) else None
