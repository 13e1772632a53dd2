from itertools import combinations

import numpy as np
import pytest

from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.means import Means
from farmkm.dynamics.operation.densities import density_map
from farmkm.dynamics.operation.signals import PAIRS, SIGNALS
from farmkm.dynamics.operation.states import epoch_correlations, fit_states, silhouette, stays, transitions
from tests import naive
from tests.farms import simulated


def blobs(spreads, sizes, seed=0):
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    centres = rng.uniform(-1, 1, (len(sizes), len(PAIRS)))
    return centres[labels] + np.array(spreads)[labels, None] * rng.normal(
        size=(len(labels), len(PAIRS))
    ), labels


def test_epochs_have_pearsons_matrix_over_the_signals_present():
    rng = np.random.default_rng(0)
    signals = {name: rng.normal(1000, 1, 540) for name in ("power", "wind_speed", "rotor_speed", "pitch")}
    signals["rotor_speed"] += signals["power"]
    signals["pitch"][:180] = 0.3
    signals["power"][[3, 200, *range(360, 460)]] = np.nan

    found = epoch_correlations(Means(0, 10_000_000, signals)).correlations

    for a, b in combinations(SIGNALS, 2):
        column = found[:, PAIRS.index((a, b))]
        if a in signals and b in signals:
            rows = [i for i in range(180, 360) if i != 200]
            assert column[1] == pytest.approx(np.corrcoef(signals[a][rows], signals[b][rows])[0, 1])
            assert (column[0] == 0) == (b == "pitch")
            assert np.isnan(column[2]), "less than half an epoch"
        else:
            assert np.isnan(column).all()


def test_known_clusters_are_found_and_numbered_by_mean_wind():
    points, labels = blobs([0.05] * 5, [200, 30, 80, 400, 50])
    wind = np.array([9.0, 3, 15, 6, 12])[labels]
    model = fit_states(points, wind, 5)
    np.testing.assert_array_equal(model.assign(points)[0], wind / 3)
    assert model.silhouette == pytest.approx(naive.silhouette(points, labels))
    shuffled = np.random.default_rng(1).permutation(len(points))
    np.testing.assert_allclose(fit_states(points[shuffled], wind[shuffled], 5).centroids, model.centroids)


def test_the_loosest_cluster_is_split_and_not_the_largest():
    points, labels = blobs([0.01, 0.2], [500, 60])
    states = fit_states(points, labels.astype(float), 3).assign(points)[0]
    assert [len(set(states[labels == label])) for label in (0, 1)] == [1, 2]


def test_too_few_epochs_give_fewer_states_or_none():
    points, labels = blobs([0.05, 0.05], [4, 4])
    assert len(fit_states(points, labels.astype(float), 5).centroids) == 2
    assert fit_states(points[:2], np.ones(2), 5) is None
    assert np.isnan(silhouette(points, np.zeros(8)))


def test_stays_and_transitions_end_at_a_gap():
    states = np.array([1, 1, 2, 0, 2, 2, 2, 1])
    np.testing.assert_array_equal(stays(states), [[1, 2, 2, 1], [2, 1, 3, 1]])
    np.testing.assert_array_equal(transitions(states), [[1, 1, 2, 2, 2], [1, 2, 2, 2, 1]])


def test_the_density_is_equation_a1():
    power, wind = simulated(1, mean_wind=8.0).values()
    cells = sum_increments(power, wind, Grid(0.5, 2000), 1, (1,)).by_state()[0]
    at_wind, at_power, density, samples = density_map(cells)
    assert samples.sum() == len(power) - 1
    gaussian = naive.KERNELS["gaussian"]
    for node in np.flatnonzero(density > 0.5 * density.max()):
        direct = gaussian((wind - at_wind[node]) / 0.25) @ gaussian((power - at_power[node]) / 20)
        assert density[node] == pytest.approx(direct, rel=0.07)
