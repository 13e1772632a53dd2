"""A Series with gaps in its index gives what the same data gives with NaN in those gaps."""

import numpy as np
import pandas as pd
import pytest

from farmkm import km_map
from farmkm.dynamics.regular import on_regular_grid
from tests.farms import simulated, timed


@pytest.fixture(scope="module")
def gappy():
    whole = timed(simulated(1 / 12, mean_wind=8.0))
    return whole[whole.index % 100 < 20]


@pytest.mark.parametrize(
    "indexed",
    [
        lambda rows: rows,
        lambda rows: rows.set_index("time"),
        lambda rows: rows.set_index("time").tz_localize("Europe/Berlin"),
        lambda rows: rows.set_index("time").sample(frac=1, random_state=0),
        lambda rows: rows.set_index("time").to_period("s"),
        lambda rows: rows.set_index(rows.time - rows.time[0]),
        lambda rows: rows.set_index(rows.time.astype(str)),
        lambda rows: rows.set_index(rows.time + pd.to_timedelta(rows.index % 3 * 100, unit="ms")),
    ],
)
def test_any_index_gives_its_gaps(gappy, indexed):
    rows, filled = indexed(gappy), gappy.set_index("time").asfreq("s")
    power, wind, nothing = on_regular_grid(rows.power, rows.wind_speed.to_numpy(), None, step_s=1)
    np.testing.assert_array_equal([power, wind], [filled.power, filled.wind_speed])
    assert nothing is None


def test_km_map_crosses_no_gap(gappy):
    rows = gappy.set_index("time")
    filled = rows.asfreq("s").to_numpy().T
    pd.testing.assert_frame_equal(
        km_map(rows.power, rows.wind_speed, step_s=1, rated_power_kw=2000),
        km_map(*filled, step_s=1, rated_power_kw=2000),
    )


def test_series_with_gaps_of_their_own_are_aligned():
    power, wind = on_regular_grid(pd.Series([1, 2, 4], [0, 1, 3]), pd.Series([6, 7, 8], [1, 2, 3]))
    np.testing.assert_array_equal([power, wind], [[1, 2, np.nan, 4], [np.nan, 6, 7, 8]])


def test_a_step_that_the_index_contradicts_is_refused(gappy):
    with pytest.raises(ValueError, match="step of 1 s, but step_s is 10"):
        on_regular_grid(gappy.set_index("time").power, step_s=10)


def test_a_gap_of_years_costs_no_memory():
    times = pd.to_datetime(["1970-01-01 00:00:00", *(f"2024-01-01 00:00:0{n}" for n in range(9))])
    [laid] = on_regular_grid(pd.Series(1.0, times), step_s=1)
    assert (len(laid), np.nansum(laid)) == (3609, 10)
