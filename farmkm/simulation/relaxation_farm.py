"""Six relaxation-model turbines with known drift and jumps, two of which change in the last month."""

from dataclasses import replace

import numpy as np

from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.farm_data import parquet_bytes
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather
from farmkm.storage import Folder

TURBINES = ("T01", "T02", "T03", "T04", "T05", "T06")
MONTHS = ("2024-01", "2024-02", "2024-03", "2024-04", "2024-05")
DAYS = 3
"""Of 1 Hz data at the start of each month."""
HEALTHY = Turbine(jump_rate_per_s=0.01, jump_variance_kw2=100.0**2, jumps_from_ms=7.0)
FAULTS = {
    ("T03", MONTHS[-1]): replace(HEALTHY, efficiency=0.96),
    ("T05", MONTHS[-1]): replace(HEALTHY, jump_rate_per_s=4 * HEALTHY.jump_rate_per_s),
}
CURTAILED_KW = 1000.0
"""The whole farm is held to this from 00:00 to 03:00."""

CATALOG = """\
# The demo farm. Turbine T03 loses 4% of its power in 2024-05, and T05 jumps four times as often.
output: results
farms:
  demo:
    scada: scada
    rated_power_kw: 2000
    cut_in_ms: 3.5
"""


def write_farm(scada: Folder, turbines: tuple[str, ...] = TURBINES, months: tuple[str, ...] = MONTHS) -> None:
    """Write those of the turbine-months that `scada` lacks."""
    present = {file.name for file in scada.files()}
    for month in months:
        for turbine in turbines:
            if (name := f"{partition_name(turbine, month)}/part-0.parquet") not in present:
                scada.write(name, as_parquet(month_span(month)[0], turbine_month(turbine, month)))


def turbine_month(turbine: str, month: str, days: float = DAYS) -> dict[str, np.ndarray]:
    """One turbine's 1 Hz signals for the first `days` of a month, whose weather all turbines share."""
    seconds = np.arange(round(days * 86400))
    mean_wind = weather(len(seconds), np.random.default_rng(list(month.encode())))
    rng = np.random.default_rng(list(f"{turbine} {month}".encode()))
    wind = gusty(mean_wind * rng.uniform(0.97, 1.03), rng.uniform(0.08, 0.14), rng)
    limit_kw = np.where(seconds % 86400 < 3 * 3600, CURTAILED_KW, np.inf)
    return FAULTS.get((turbine, month), HEALTHY).scada(wind, rng, limit_kw=limit_kw)


def as_parquet(start_us: int, signals: dict[str, np.ndarray], step_s: float = 1.0) -> bytes:
    """A Parquet file of regular `signals` from `start_us`."""
    return parquet_bytes(start_us + round(step_s * 1e6) * np.arange(len(signals["power"])), signals)
