"""Smoothed maps against Wiedemann's formulas evaluated sample by sample, and against known dynamics."""

import numpy as np
import pandas as pd
import pytest

import farmkm
from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.km_maps import km_map
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.errors import DataError
from farmkm.simulation.turbine import Turbine
from tests import naive
from tests.farms import simulated

LAGS = (1, 2, 3)
# Each cell's samples are weighted at their centroid. A box's edge cuts through cells, so it is worst.
DRIFT_TOLERANCE = {"epanechnikov": 0.02, "gaussian": 0.02, "rectangular": 0.03}
DIFFUSION_TOLERANCE = 0.03


@pytest.fixture(scope="module")
def day():
    return simulated(1, Turbine(noise_kw2_s=2000), turbulence=0.2, mean_wind=8.0)


@pytest.mark.parametrize("kernel", naive.KERNELS)
@pytest.mark.parametrize("state", [0, 2])
def test_maps_agree_with_equations_11_13_and_18(day, kernel, state):
    """The drift's tolerance is a share of the increments' spread, and the diffusion's of itself."""
    power, wind = day["power"], day["wind_speed"]
    edges, states = np.arange(0, 86401, 1800), np.arange(48) % 2 + 1
    cells = sum_increments(power, wind, Grid(0.5, 2000), 1, LAGS, edges, states).by_state()[state]
    found = km_map(cells, Recipe(kernel, condition_bandwidth=2, value_bandwidth=0.05, lag_method="mean"))
    in_state = np.repeat(states, 1800) == state if state else None

    nodes = np.flatnonzero(found.samples > 3000)
    assert len(nodes) > 50
    for node in nodes[:: len(nodes) // 25]:
        place = found.value[node], found.condition[node]
        k1, k2 = (
            np.mean(
                [
                    naive.conditional_moment(power, wind, place, (100, 1), kernel, n, m, in_state) / m
                    for m in LAGS
                ]
            )
            for n in (1, 2)
        )
        assert found.drift[node] == pytest.approx(k1, abs=DRIFT_TOLERANCE[kernel] * np.sqrt(k2))
        assert found.diffusion[node] == pytest.approx(k2 / 2, rel=DIFFUSION_TOLERANCE)


@pytest.mark.parametrize("lag_method", ["single", "mean", "slope"])
def test_plain_bins_give_all_six_orders_exactly(day, lag_method):
    frame = pd.DataFrame(day)
    found = farmkm.km_map(**day, step_s=2, rated_power_kw=2000, power_bandwidth_kw=0, lag_method=lag_method)
    row = found.loc[found.samples.idxmax()]
    inside = (abs(frame.power - row.power_kw) < 10) & (abs(frame.wind_speed - row.wind_speed_ms) < 0.25)
    taus = 2 * np.array(LAGS)
    for order in range(1, 7):
        moments = np.array([((frame.power.shift(-m) - frame.power)[inside] ** order).mean() for m in LAGS])
        rates = {
            "single": moments[0] / 2,
            "mean": np.mean(moments / taus),
            "slope": np.polyfit(taus, moments, 1)[0],
        }
        assert row[f"k{order}"] == pytest.approx(rates[lag_method], rel=1e-9)


def test_drift_diffusion_and_potential_of_a_known_process():
    rng = np.random.default_rng(3)
    wind = np.full(400_000, 8.0)
    turbine = Turbine(noise_kw2_s=4000)
    found = farmkm.km_map(turbine.power(wind, rng), wind, step_s=1, rated_power_kw=2000, power_bandwidth_kw=0)
    found = found[found.samples > 1000]
    offset = found.mean_power_kw - turbine.curve(8.0)
    misses = (found.drift_kw_s + 0.2 * offset) / found.drift_error_kw_s
    assert 0.6 < misses.std() < 1.4
    assert abs(misses).max() < 4
    diffusion = (4000 + (0.2 * offset) ** 2) / 2
    assert (abs(found.diffusion_kw2_s - diffusion) < 4 * found.diffusion_error_kw2_s).all()
    np.testing.assert_allclose(found.potential, 0.1 * offset**2, rtol=0.05, atol=20)


def test_a_gap_is_no_jump():
    power = np.repeat([100.0, np.nan, 1900.0], [500, 1, 500])
    found = farmkm.km_map(power, np.full(1001, 9.0), step_s=1, rated_power_kw=2000)
    assert len(found)
    assert (found.k2 == 0).all()


def test_km_map_takes_lists_and_series_and_gives_no_rows_for_no_data(day):
    arrays = farmkm.km_map(**day, step_s=1, rated_power_kw=2000)
    others = farmkm.km_map(list(day["power"]), pd.Series(day["wind_speed"]), step_s=1, rated_power_kw=2000)
    pd.testing.assert_frame_equal(arrays, others)
    empty = farmkm.km_map([], [], step_s=1, rated_power_kw=2000)
    assert empty.empty
    assert list(empty) == list(arrays)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"wind_speed": [1.0]}, ValueError, "equally long"),
        ({"step_s": 0}, ValueError, "step_s must be a positive"),
        ({"kernal": "gaussian"}, ValueError, "Did you mean 'kernel'"),
        ({"rated_power_kw": 2}, DataError, "does not fit the rated"),
    ],
)
def test_km_map_explains_a_wrong_call(day, change, error, message):
    with pytest.raises(error, match=message):
        farmkm.km_map(**day | {"step_s": 1, "rated_power_kw": 2000} | change)
