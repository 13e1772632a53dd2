import numpy as np
import pandas as pd
import pyarrow as pa

from farmkm.analysis.farm.month import RECORD_COLUMNS, Site, farm_month
from farmkm.dynamics.operation.modes import NO_MODE, PARTIAL_LOAD, STOPPED


def records(turbine, minutes, **columns):
    times = pd.date_range(
        "2024-02-01", periods=len(columns["power_kw"]), freq=f"{minutes}min", tz="UTC", unit="us"
    )
    rows = {
        "turbine": turbine,
        "time": times,
        "duration_s": 60.0 * minutes,
        "mode": "partial_load",
        "excluded": "",
    }
    return pa.Table.from_pandas(pd.DataFrame(rows | columns).reindex(columns=RECORD_COLUMNS))


def test_shorter_records_are_averaged_onto_the_slowest_clock():
    site = Site(("A", "B", "C"), ("default",) * 3, *np.ones((3, 3)), np.zeros((3, 2)))
    slow = records("C", 20, power_kw=[10.0, 20.0], wind_direction_deg=[90.0, 180.0])
    fast = records(
        "A",
        10,
        power_kw=[1.0, 3.0, np.nan, 8.0],
        wind_direction_deg=[350.0, 30.0, 100.0, 120.0],
        mode=["stopped", *["partial_load"] * 3],
        excluded=["", "", "Service", ""],
    )
    month = farm_month("2024-02", site, [slow, fast])
    assert (month.step_s, len(month.time_us)) == (1200, 29 * 72)
    np.testing.assert_array_equal(month.power[:, :3], [[2, 8, np.nan], [np.nan] * 3, [10, 20, np.nan]])
    np.testing.assert_allclose(month.wind_direction[::2, :2], [[10, 110], [90, 180]], rtol=1e-6)
    assert month.mode[0, :3].tolist() == [STOPPED, PARTIAL_LOAD, NO_MODE]
    assert [month.reasons[place] for place in month.excluded[0, :2]] == ["", "Service"]
