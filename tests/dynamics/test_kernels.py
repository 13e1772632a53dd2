"""The compiled kernels against naive loops."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farmkm.dynamics.jump_diffusion.rotation import speed_increments, torque_knm
from farmkm.dynamics.kramers_moyal.increments import (
    BINS,
    COUNT,
    LEVELS,
    ONE,
    SUM_D,
    SUM_X,
    XD,
    XX,
    ZERO_LEVEL,
    Grid,
    X,
    sum_increments,
    sum_with_and_without,
)
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.means import Means
from farmkm.dynamics.sums import Sums
from tests import naive

GRID = Grid(0.5, 2000)


def holey(rng, values):
    values[rng.random(len(values)) < 0.1] = np.nan
    return values


@given(
    st.integers(0, 2**32), st.integers(0, 2500), st.sampled_from([(1,), (1, 600), (1, 2, 3), (2, 5, 9, 40)])
)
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


def test_the_epochs_products_equal_a_naive_loop():
    rng, edges = np.random.default_rng(0), np.array([0, 700, 701, 1900, 3000])
    power, wind = holey(rng, rng.uniform(0, 150, 3000)), holey(rng, rng.uniform(0, 2, 3000))
    states, steps = np.array([1, 0, -1, 1]), np.append(np.diff(power), np.nan)
    expected = np.zeros((2, BINS, 7, 7))
    for epoch, b in product((0, 1, 3), range(5)):
        own = np.arange(edges[epoch], edges[epoch + 1])
        own = own[(np.floor(2 * wind[own] + 0.5) == b) & np.isfinite(steps[own])]
        u, x, d = wind[own], power[own], steps[own]
        totals = [len(own) > 0, len(own), u.sum(), x.sum(), d.sum(), (d**2).sum(), (d**4).sum()]
        expected[states[epoch], b] += np.outer(totals, totals)
    found = sum_increments(power, wind, GRID, 1, (1, 2), edges, states).epochs.dense(2 * BINS)
    np.testing.assert_allclose(found.reshape(expected.shape), expected, rtol=1e-9)


@given(st.integers(0, 2**32), st.integers(0, 2500), st.booleans(), st.sampled_from([0, 0.3, 1]))
def test_one_pass_gives_what_a_second_one_without_the_marked_samples_would(seed, samples, at_ends, share):
    rng = np.random.default_rng(seed)
    power, wind = holey(rng, rng.uniform(-50, 150, samples)), holey(rng, rng.uniform(0, 2, samples))
    marks, edges = rng.random(samples) < share, np.linspace(0, samples, 4).astype(int)
    how = GRID, 1, (1, 2, 7), edges, rng.integers(-1, 3, 3)
    found = sum_with_and_without(power, wind, *how, marks, marks if at_ends else None)
    gaps = np.where(marks, np.nan, 0)
    expected = (
        sum_increments(power, wind, *how),
        sum_increments(power + gaps if at_ends else power, wind + gaps, *how),
    )
    for one, other in zip(found, expected, strict=True):
        for own, truth in ((one.cells, other.cells), (one.epochs, other.epochs)):
            np.testing.assert_array_equal(own.keys, truth.keys)
            np.testing.assert_allclose(own.values, truth.values, rtol=1e-7)


def test_too_few_marks_are_refused():
    with pytest.raises(ValueError, match="a mark for each value"):
        sum_with_and_without(np.ones(9), np.ones(9), GRID, 1, (1,), None, None, np.ones(8, bool))


def test_speed_sums_are_the_general_ones_under_no_condition():
    rng = np.random.default_rng(0)
    speed, edges = holey(rng, rng.uniform(900, 1600, 5000)), np.array([0, 1800, 3600, 5000])
    grid = Grid(1, 2000)
    speed[::50] = 9000  # Off the grid.
    both = (
        speed_increments(speed, grid, 1, 2, edges),
        sum_increments(speed, np.zeros(5000), grid, 1, (2,), edges),
    )
    terms = np.ix_(*[[ONE, COUNT, SUM_X, SUM_D]] * 2)
    np.testing.assert_allclose(*(own.epochs.values.reshape(7, 7)[terms] for own in both), rtol=1e-9)
    lean, general = (own.cells for own in both)
    columns = [0, 1, 2, X, XX, XD]
    np.testing.assert_array_equal(lean.keys, general.keys)
    np.testing.assert_allclose(lean.values[:, columns], general.values[:, columns], rtol=1e-9)


def test_torque_is_power_over_angular_speed():
    torque = torque_knm(np.array([2000.0, 5.0]), np.array([1500.0, 0.0]))
    np.testing.assert_allclose(torque, [2000 / (2 * np.pi * 25), np.nan])


@pytest.mark.parametrize(("half", "samples"), [(1, 2048), (7, 2500), (100, 3300), (400, 600), (3, 1)])
def test_the_wind_window_is_centred(half, samples):
    rng = np.random.default_rng(half)
    wind = holey(rng, rng.uniform(0, 20, samples))
    np.testing.assert_allclose(centred_mean(wind, 4 * half, step_s=2), naive.centred_mean(wind, half))


@given(st.sampled_from([1, 2, 3]), st.integers(0, 25_000), st.sampled_from([1, 9, 21, 31, 3000]))
def test_means_follow_the_clock_as_pandas_does(step_s, start_ms, samples):
    rng = np.random.default_rng(start_ms)
    values = holey(rng, rng.normal(size=samples).astype(np.float32))
    times = pd.to_datetime(start_ms + 1000 * step_s * np.arange(samples), unit="ms")
    grouped = pd.Series(values, times, float).resample("10s")
    means = Means(1000 * start_ms, step_s * 10**6, {"x": values}).averaged(10, coverage=0.8)
    assert means.start_us == start_ms // 10_000 * 10**7
    np.testing.assert_allclose(means.signals["x"], grouped.mean().where(grouped.count() >= 8 // step_s))


@given(st.lists(st.integers(-5, 5)), st.sampled_from([1, 2**59]))
def test_rows_are_grouped_whether_their_keys_lie_close_or_far(keys, apart):
    found = Sums.grouped(apart * np.array(keys, int), np.ones((len(keys), 1)))
    assert list(zip(found.keys // apart, found.values[:, 0], strict=True)) == sorted(Counter(keys).items())


@given(st.lists(st.lists(st.tuples(st.integers(0, 9), st.integers(-99, 99))), min_size=1, max_size=4))
def test_sparse_sums_add_like_dense_ones(groups):
    arrays = [np.array(group, int).reshape(-1, 2) for group in groups]
    parts = [Sums.grouped(array[:, 0], array[:, 1:]) for array in arrays]
    keys, values = np.concatenate(arrays).T
    np.testing.assert_array_equal(sum(parts[1:], parts[0]).dense(10)[:, 0], np.bincount(keys, values, 10))
