"""The integrator, the stationary density (eq. 13) and the drift's error (eq. 7) of Gottschall and Peinke."""

import numpy as np
import pytest
from scipy import stats

from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.km_maps import km_map
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.reconstruction.langevin import Coefficients, integrate
from farmkm.dynamics.reconstruction.stationary import stationary_density

X = np.linspace(0, 100, 2001)


def test_linear_drift_and_flat_diffusion_settle_into_a_gaussian():
    density = stationary_density(X, -0.1 * (X - 50), 2.5)
    assert density == pytest.approx(stats.norm.pdf(X, 50, 5), abs=1e-9)


def test_diffusion_proportional_to_the_value_settles_into_a_gamma_density():
    x = X[1:]
    assert stationary_density(x, 10 - x, 2 * x) == pytest.approx(stats.gamma.pdf(x, 5, scale=2), abs=1e-5)


def test_a_deep_well_does_not_overflow():
    assert X[stationary_density(X, 50 - X, 0.01).argmax()] == 50


@pytest.mark.parametrize(
    ("value", "diffusion"), [([1, 2, 3], [1, 0, 1]), ([1, 2, 3], [1, np.nan, 1]), ([1, 3, 2], 1), ([1], 1)]
)
def test_coefficients_without_a_density_are_refused(value, diffusion):
    with pytest.raises(ValueError, match="stationary density needs"):
        stationary_density(value, 0, diffusion)


def test_the_integrator_equals_a_plain_loop_inside_and_beyond_its_table():
    rng = np.random.default_rng(0)
    kicks, push, nodes = rng.standard_normal(2000), rng.normal(size=2000), np.linspace(-1, 1, 5)
    expected = [0.3]
    for kick, extra in zip(kicks[:-1], push, strict=False):
        x = expected[-1]
        moved = x + (extra - 0.5 * x) * 0.2 + np.sqrt(2 * (2 + np.clip(x, -1, 1)) * 0.2) * kick
        expected.append(np.clip(moved, -2, 4))
    table = Coefficients.of(nodes, -0.5 * nodes, 2 + nodes)
    assert (min(expected), max(expected)) == (-2, 4)
    assert integrate(table, kicks, 0.2, 0.3, push=push, bounds=(-2, 4)) == pytest.approx(expected)


def test_a_row_that_the_table_lacks_is_refused():
    with pytest.raises(ValueError, match="only the rows 0 to 0"):
        integrate(Coefficients.of(X, -X, X), np.zeros(2), 1, 0, rows=np.array([0, 1]))


def test_a_simulation_settles_into_the_stationary_density():
    drift, diffusion = 50 - X, 30 + 25 * np.tanh((50 - X) / 5)
    kicks = np.random.default_rng(1).standard_normal(2_000_000)
    series = integrate(Coefficients.of(X, drift, diffusion), kicks, 0.01, 50)
    expected = np.cumsum(stationary_density(X, drift, diffusion)) * (X[1] - X[0])
    assert np.searchsorted(np.sort(series), X) / len(series) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("bandwidth", [0, 0.02])
def test_the_error_formula_gives_the_scatter_between_repeated_simulations(bandwidth):
    """The step is long, so that at the outer nodes the formula's term in the drift is large."""
    table, rng = Coefficients.of(X, 0.5 * (50 - X), 30 + 0 * X), np.random.default_rng(2)
    nodes, scores = np.array([32, 41, 50, 59, 68]), []
    for _ in range(300):
        series = integrate(table, rng.standard_normal(20_000), 1, 50)
        cells = sum_increments(series, np.zeros(len(series)), Grid(0.5, 100), 1, (1,)).by_state()[0]
        found = km_map(cells, Recipe(value_bandwidth=bandwidth))
        at = np.searchsorted(found.value, nodes)
        scores.append((found.drift[at] - 0.5 * (50 - found.mean_value[at])) / found.drift_error[at])
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.13)
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=0.02)
