import numpy as np
import pytest
from scipy.signal import lfilter

from farmkm.dynamics.two_dimensional.joint import joint_dynamics, sum_joint_increments

RATED, CUT_OUT, STEP = 2000.0, 25.0, 600.0
CENTRE = np.array([9.0, 1000.0])


def linear_pair(g, samples=400_000, seed=0):
    """The paper's eq. 5, with a drift that is linear and noise of variance rate 2."""
    noise = np.sqrt(2 * STEP) * np.array(g) @ np.random.default_rng(seed).normal(size=(2, samples))
    wind = lfilter([0, 1], [1, -0.9], noise[0])
    power = lfilter([0, 1], [1, -0.7], noise[1] + 50 * wind)
    return power + CENTRE[1], wind + CENTRE[0]


def estimate(power, wind, **options):
    return joint_dynamics(power, wind, step_s=STEP, rated_power_kw=RATED, cut_out_ms=CUT_OUT, **options)


@pytest.mark.parametrize("central", [True, False])
def test_coefficients_are_those_of_a_naive_loop(central):
    power, wind = linear_pair([[0.01, 0], [1, 1]], 3000)
    power[::17], wind[::23], power[5], wind[7] = np.nan, np.nan, np.inf, -3
    cells = {}
    for i in range(len(power) - 1):
        if np.isfinite([*power[i : i + 2], *wind[i : i + 2]]).all():
            step = (wind[i + 1] - wind[i], power[i + 1] - power[i])
            cells.setdefault((round(wind[i] * 2) / 2, round(power[i] / 50) * 50), []).append(step)
    cells = {centre: np.array(steps) for centre, steps in sorted(cells.items()) if len(steps) >= 30}
    found = estimate(power, wind, central=central)
    assert len(cells) > 10
    assert list(map(tuple, found.centre)) == list(cells)
    for cell, steps in enumerate(cells.values()):
        second = np.cov(steps.T) if central else steps.T @ steps / len(steps)
        assert found.samples[cell] == len(steps)
        assert found.drift[cell] == pytest.approx(steps.mean(axis=0) / STEP)
        assert found.diffusion[cell] == pytest.approx(second / (2 * STEP))


def test_drift_diffusion_and_g_of_a_known_process():
    scales = np.array([[CUT_OUT], [RATED]])
    g = scales * np.array([[6.0, 2.0], [2.0, 7.0]]) * 1e-4
    found = estimate(*linear_pair(g), min_samples=1000)
    wind, power = (found.mean - CENTRE).T
    truth = np.column_stack([-0.1 * wind, -0.3 * power + 50 * wind]) / STEP
    misses = (found.drift - truth) / found.drift_error
    assert len(misses) > 50
    assert misses.std(axis=0) == pytest.approx([1, 1], abs=0.2)
    assert np.abs(misses.mean(axis=0)).max() < 0.3
    assert np.average(found.diffusion, 0, found.samples) == pytest.approx(g @ g.T, rel=0.03)
    assert np.average(found.g, 0, found.samples) == pytest.approx(g, rel=0.03)
    assert found.g @ found.g.transpose(0, 2, 1) == pytest.approx(found.diffusion)


@pytest.mark.parametrize("degrees", [-60, 10, 45, 80])
def test_axes_of_a_rotated_ellipse(degrees):
    angle = np.radians(degrees)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    g = np.array([[CUT_OUT], [RATED]]) * rotation @ np.diag([1e-3, 4e-4])
    found = estimate(*linear_pair(g, 200_000), min_samples=500)
    # The drift differs between the samples of a cell, which at a finite step counts as noise too.
    across_cell = np.array([[-0.1, 0], [50, -0.3]]) * [0.5, 50] / np.sqrt(12 * 2 * STEP)
    scaled = np.hstack([g, across_cell]) / [[CUT_OUT], [RATED]]
    minor, major = np.linalg.svd(scaled, compute_uv=False)[::-1] ** 2
    assert np.median(found.eigenvalues, axis=0) == pytest.approx([minor, major], rel=0.02)
    assert np.median(found.eigenvalue_ratio) == pytest.approx(minor / major, rel=0.02)
    assert np.degrees(np.median(found.major_direction)) == pytest.approx(degrees, abs=1)


def test_where_power_is_a_function_of_wind_the_ellipse_is_the_curves_tangent():
    wind = 8 + lfilter([0.1], [1, -0.998], np.random.default_rng(1).normal(size=200_000))
    found = estimate(wind**3, wind, min_samples=500)
    assert len(found.samples) > 20
    # All that is left across the tangent is the curve's bend, over one step and over one cell.
    bend = (6 * found.mean[:, 0] * CUT_OUT / RATED) ** 2 * (0.1**2 / 2 + 0.5**2 / 12)
    assert (found.eigenvalue_ratio < bend).all()
    assert found.major_slope == pytest.approx(3 * found.mean[:, 0] ** 2, rel=0.03)


def test_a_cell_in_which_nothing_moves_has_no_direction():
    found = estimate(np.full(100, 2000.0), np.full(100, 15.0))
    assert not found.g.any()
    assert np.isnan([found.eigenvalue_ratio, found.major_direction, found.major_slope]).all()


@pytest.mark.parametrize("samples", [0, 1, 10])
def test_too_few_samples_give_no_cells(samples):
    found = estimate(np.full(samples, 500.0), np.full(samples, 6.0))
    assert found.g.shape == (0, 2, 2)
    assert found.major_slope.shape == (0,)


def test_sums_add():
    power, wind = linear_pair([[0.01, 0], [1, 1]], 3000)
    whole = sum_joint_increments(power, wind, RATED)
    early, late = (sum_joint_increments(power[s], wind[s], RATED) for s in (slice(1001), slice(1000, None)))
    assert np.array_equal((early + late).keys, whole.keys)
    assert (early + late).values == pytest.approx(whole.values)
