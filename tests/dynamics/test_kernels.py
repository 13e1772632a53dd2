"""The compiled kernels against naive loops."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farmkm.dynamics.jump_diffusion.rotation import speed_increments, torque_knm
from farmkm.dynamics.kramers_moyal.increments import BINS, LEVELS, XD, XX, ZERO_LEVEL, Grid, X, sum_increments
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.means import Means
from farmkm.dynamics.sums import Sums
from tests import naive

GRID = Grid(0.5, 2000)


def holey(rng, values):
    values[rng.random(len(values)) < 0.1] = np.nan
    return values


@given(st.integers(0, 2**32), st.integers(0, 2500), st.sampled_from([(1, 2, 3), (2, 5, 40)]))
def test_increment_sums_equal_a_naive_loop(seed, samples, lags):
    rng = np.random.default_rng(seed)
    power, wind = holey(rng, rng.uniform(-50, 150, samples)), holey(rng, rng.uniform(0, 2, samples))
    power[::97] = np.inf
    edges = np.sort(np.append(rng.integers(0, samples + 1, 2), [0, samples]))
    states = rng.integers(0, 4, 3)

    cells = sum_increments(power, wind, GRID, 1, lags, edges, states).cells

    state, column, level = np.unravel_index(cells.keys, (4, 2 * BINS, LEVELS))
    found = dict(zip(zip(state, column - 1, level - ZERO_LEVEL, strict=True), cells.values, strict=True))
    expected = naive.cell_sums(power, wind, np.repeat(states, np.diff(edges)), lags, 2000)
    assert found.keys() == expected.keys()
    for cell, sums in expected.items():
        np.testing.assert_allclose(found[cell], sums, rtol=1e-9)


def test_speed_sums_are_the_general_ones_under_no_condition():
    rng = np.random.default_rng(0)
    speed, edges = holey(rng, rng.uniform(900, 1600, 5000)), np.array([0, 1800, 3600, 5000])
    grid = Grid(1, 2000)
    lean = speed_increments(speed, grid, 1, 2, edges).cells
    general = sum_increments(speed, np.zeros(5000), grid, 1, (2,), edges).cells
    columns = [0, 1, 2, X, XX, XD]
    np.testing.assert_array_equal(lean.keys, general.keys)
    np.testing.assert_allclose(lean.values[:, columns], general.values[:, columns], rtol=1e-9)


def test_torque_is_power_over_angular_speed():
    torque = torque_knm(np.array([2000.0, 5.0]), np.array([1500.0, 0.0]))
    np.testing.assert_allclose(torque, [2000 / (2 * np.pi * 25), np.nan])


@pytest.mark.parametrize("half", [1, 7, 400])
def test_the_wind_window_is_centred(half):
    rng = np.random.default_rng(half)
    wind = holey(rng, rng.uniform(0, 20, 600))
    np.testing.assert_allclose(centred_mean(wind, 4 * half, step_s=2), naive.centred_mean(wind, half))


def test_means_follow_the_clock_as_pandas_does():
    rng = np.random.default_rng(1)
    values = holey(rng, rng.normal(size=1000))
    grouped = pd.Series(values, pd.to_datetime(7 + 2 * np.arange(1000), unit="s")).resample("10s")
    means = Means(7_000_000, 2_000_000, {"x": values}).averaged(10, coverage=0.8)
    assert means.start_us == 0
    np.testing.assert_allclose(means.signals["x"], grouped.mean().where(grouped.count() >= 4))


@given(st.lists(st.lists(st.tuples(st.integers(0, 9), st.integers(-99, 99))), min_size=1, max_size=4))
def test_sparse_sums_add_like_dense_ones(groups):
    arrays = [np.array(group, int).reshape(-1, 2) for group in groups]
    parts = [Sums.grouped(array[:, 0], array[:, 1:]) for array in arrays]
    keys, values = np.concatenate(arrays).T
    np.testing.assert_array_equal(sum(parts[1:], parts[0]).dense(10)[:, 0], np.bincount(keys, values, 10))
