"""Small farms on disk, run in this process."""

import numpy as np
import pandas as pd
import yaml

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.scada.layout import partition_name
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather

DAY = 86400
RATED_KW = 2000


def simulated(days, turbine=None, *, turbulence=0.1, seed=0, mean_wind=None, **options):
    """Power and wind at 1 Hz."""
    rng = np.random.default_rng(seed)
    samples = round(days * DAY)
    mean_wind = weather(samples, rng) if mean_wind is None else np.broadcast_to(mean_wind, samples)
    wind = gusty(mean_wind, turbulence, rng)
    return {"power": (turbine or Turbine()).power(wind, rng, **options), "wind_speed": wind}


def timed(signals, start="2024-01-01", step="1s"):
    length = len(next(iter(signals.values())))
    return pd.DataFrame({"time": pd.date_range(start, periods=length, freq=step, unit="us"), **signals})


def write_rows(folder, frame, turbine="T1", month="2024-01", name="part.parquet"):
    path = folder / "scada" / partition_name(turbine, month) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_parquet(path, index=False)
    return path


def write_catalog(folder, output="results", **farm):
    farm = {"scada": "scada", "rated_power_kw": RATED_KW} | farm
    document = {"output": output, "farms": {"north": {k: v for k, v in farm.items() if v is not None}}}
    (folder / "catalog.yaml").write_text(yaml.safe_dump(document))
    return folder / "catalog.yaml"


def run_farm(folder, **farm):
    return update(Request(load_catalog(write_catalog(folder, **farm)), "north"), Workers(0))


def analyse(folder, frame, **farm):
    """The results of one turbine-month."""
    write_rows(folder, frame)
    return run_farm(folder, **farm).results


def overall(results, table, query="period == 'all'", turbine="all"):
    return results.table(table, turbine=turbine, period="all").query(query)
