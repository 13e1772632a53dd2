"""Small farms whose faults are known."""

import numpy as np
import yaml

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation import demo
from farmkm.storage import Folder

ODD_FARM = "<i>Nord & Süd"
ODD_IDS = ("007", "WTG 1/A", "Süd-3", "..", "index", "<b>", "$x$", "_风机")
LONE, STOPPED, BROKEN, WEAK = "index", "007", "..", "$x$"
LOSS = 0.08
MONTHS = ("2024-01", "2024-02", "2024-03", "2024-04")


def run(catalog, farm="north", **options):
    return update(Request(load_catalog(catalog), farm, **options), Workers(0))


def write_catalog(folder, name="north", **farm):
    document = {
        "output": "results",
        "farms": {name: {"scada": "scada", **(farm or {"rated_power_kw": 2000})}},
    }
    (folder / "catalog.yaml").write_text(yaml.safe_dump(document))
    return folder / "catalog.yaml"


def write_month(folder, turbine, month, content):
    Folder(str(folder / "scada")).write(f"{partition_name(turbine, month)}/part.parquet", content)


def write_records(folder, turbine, month, efficiency=1.0, records=2000, seed=0):
    """10-minute means whose power is `efficiency` times that of a sound turbine. All share the weather."""
    rng = np.random.default_rng([seed, *f"{turbine} {month}".encode()])
    wind = 8 * np.random.default_rng([*month.encode()]).weibull(2, records) * rng.normal(1, 0.02, records)
    power = efficiency * 2000 * np.clip((wind**3 - 27) / (12**3 - 27), 0, 1) + rng.normal(0, 5, records)
    signals = {"power": power, "wind_speed": wind}
    write_month(folder, turbine, month, demo.as_parquet(month_span(month)[0], signals, 600))


def write_fast_farm(folder):
    for turbine in demo.TURBINES:
        for month in demo.MONTHS[-3:]:
            signals = demo.turbine_month(turbine, month, days=1.5)
            write_month(folder, turbine, month, demo.as_parquet(month_span(month)[0], signals))
    return write_catalog(folder, rated_power_kw=2000, cut_in_ms=3.5)


def write_slow_farm(folder):
    for turbine in "AB":
        write_records(folder, turbine, "2024-01")
    return write_catalog(folder)


def write_simulated_farm(folder, farm, **keys):
    farm.records().write(Folder(str(folder / "scada")))
    return write_catalog(folder, **{**farm.catalog_keys(), **keys})


def write_odd_farm(folder):
    """In the last month WEAK loses LOSS, BROKEN's file is damaged and STOPPED has none."""
    for turbine in ODD_IDS:
        for month in MONTHS:
            last = month == MONTHS[-1]
            if last and turbine == BROKEN:
                write_month(folder, turbine, month, b"not Parquet")
            elif not (last and turbine == STOPPED):
                write_records(folder, turbine, month, 1 - LOSS * (last and turbine == WEAK))
    kinds = {
        "<u>many": {"rated_power_kw": 2000, "turbines": [name for name in ODD_IDS if name != LONE]},
        "one": {"rated_power_kw": 2000, "turbines": [LONE]},
    }
    return write_catalog(folder, ODD_FARM, turbine_types=kinds)
