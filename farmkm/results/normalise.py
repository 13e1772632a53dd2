"""Tables scaled by each quantity's maximum, as Lin et al. do (section II A), so that they can be shared."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.catalog.farm import DEFAULT_TYPE
from farmkm.results.reader import Results
from farmkm.results.schema import KEY, Column
from farmkm.results.tables import table_named
from farmkm.scada.layout import POOLED

_UNITS = {"kw": "pmax", "mwh": "pmax_h", "ms": "umax", "rpm": "nmax", "knm": "tmax"}
UNIT_IN_NAME = re.compile(rf"(?<=_)({'|'.join(_UNITS)})(?=\d?(_|$))")
_FIGURE = re.compile(r"(\b20\d\d-[01]\d\b|\d[\d.]*(?:%| s\b))|\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?")


def normalised(table: pa.Table, name: str, results: Results) -> pa.Table:
    """Rows of the table `name` in units of `maxima`, and with those units in the columns' names.

    Figures in sentences are masked and turbine types numbered, since either may give a rating away.
    Columns that this release does not declare are left out, because their scale is unknown.
    """
    by_type = maxima(results)
    of_row = pc.index_in(table["turbine_type"], pa.array(list(by_type))).to_numpy()
    labels = [kind if kind == DEFAULT_TYPE else f"type_{n}" for n, kind in enumerate(by_type, 1)]
    columns = {key.name: table[key.name] for key in KEY} | {"turbine_type": pa.array(labels).take(of_row)}
    for column in table_named(name).columns:
        if column.name not in table.column_names:
            continue
        values = table[column.name]
        if column.scale:
            units = np.array([_unit(column, own) for own in by_type.values()])[of_row]
            scaled = pc.divide(values.cast(pa.float64()), pa.array(units, from_pandas=True))
            columns[UNIT_IN_NAME.sub(lambda unit: _UNITS[unit[1]], column.name)] = scaled
        else:
            columns[column.name] = _masked(values) if column.kind is str else values
    return pa.table(columns)


def maxima(results: Results) -> dict[str, dict[str, float]]:
    """By turbine type: rated power, the highest wind bin with data, top speed, and the torque of both.

    They are the same for every table, turbine and period of a commit. NaN stands for unknown.
    """
    nodes = results.table("state_densities", turbine=POOLED, period=POOLED)
    top_wind = nodes[nodes["samples"] > 0].groupby("turbine_type")["wind_speed_ms"].max()
    found = {}
    for kind, settings in sorted(results.settings.items()):
        calibrated = results.commit.calibrations.get(kind)
        speed = (calibrated.calibration.get("top_speed_rpm") if calibrated else None) or math.nan
        power, wind = settings["rated_power_kw"], top_wind.get(kind) or settings["cut_out_ms"]
        found[kind] = {"power": power, "wind": wind, "speed": speed, "torque": power / (speed * math.pi / 30)}
    return found


def _unit(column: Column, maxima: dict[str, float]) -> float:
    factors = (term.partition("^") for term in column.scale.split())
    unit = math.prod(maxima[quantity] ** int(exponent or 1) for quantity, _, exponent in factors)
    return unit / 1000 if column.name.endswith("_mwh") else unit


def _masked(texts: pa.ChunkedArray) -> pa.Array:
    """Single words are labels, such as `P1`, and stay. So do months, percentages and seconds."""
    distinct = pc.unique(texts)
    masked = [
        _FIGURE.sub(lambda figure: figure[1] or "#", text) if text and " " in text else text
        for text in distinct.to_pylist()
    ]
    return pa.array(masked, pa.string()).take(pc.index_in(texts, distinct))
