"""A published farm of two types. The large turbine's power is exactly twice the small one's."""

import numpy as np
import pytest

from farmkm import open_results
from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.demo import as_parquet
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather
from farmkm.storage import Folder

CATALOG = """\
output: results
farms:
  hill:
    scada: scada
    timezone: Europe/Berlin
    columns: {wind_speed: WS}
    turbine_types:
      M-2000: {rated_power_kw: 2000, turbines: [small]}
      M-4000: {rated_power_kw: 4000, turbines: [large]}
"""


@pytest.fixture(scope="session")
def publish():
    def run(folder, catalog, files):
        """`files` holds Parquet content by turbine and month."""
        for (turbine, month), content in files.items():
            Folder(str(folder / "scada")).write(f"{partition_name(turbine, month)}/0.parquet", content)
        (folder / "catalog.yaml").write_text(catalog)
        loaded = load_catalog(folder / "catalog.yaml")
        with Workers(0) as workers:
            update(Request(loaded, loaded.farm_name(None)), workers)
        return folder / "catalog.yaml"

    return run


@pytest.fixture(scope="session")
def true_turbine():
    return Turbine(jump_rate_per_s=0.03, jump_variance_kw2=60.0**2, jumps_from_ms=4.75)


@pytest.fixture(scope="session")
def hill_catalog(tmp_path_factory, publish, true_turbine):
    rng, files = np.random.default_rng(0), {}
    for month in ("2024-01", "2024-02"):
        signals = true_turbine.scada(gusty(weather(3 * 86400, rng, time_scale_s=5400), 0.12, rng), rng)
        for turbine, factor in (("small", 1), ("large", 2)):
            scaled = signals | {"power": factor * signals["power"]}
            files[turbine, month] = as_parquet(month_span(month)[0], scaled)
    return publish(tmp_path_factory.mktemp("hill"), CATALOG, files)


@pytest.fixture(scope="session")
def hill(hill_catalog):
    return open_results(hill_catalog)
