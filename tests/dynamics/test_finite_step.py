"""The finite-step correction, on an Ornstein-Uhlenbeck process that is sampled exactly."""

import numpy as np
import pytest
from scipy.signal import lfilter

from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.km_maps import km_map
from farmkm.dynamics.kramers_moyal.recipe import Recipe

RATE, DIFFUSION = 0.2, 2000.0


def mapped(step_s, recipe):
    kept = np.exp(-RATE * step_s)
    kicks = np.random.default_rng(0).normal(0, np.sqrt(DIFFUSION / RATE * (1 - kept**2)), 400_000)
    power = 1000 + lfilter([1], [1, -kept], kicks)
    cells = sum_increments(power, np.full(len(power), 9.0), Grid(0.5, 2000), step_s, (1,)).by_state()[0]
    return km_map(cells, recipe)


@pytest.mark.parametrize("recipe", [Recipe(), Recipe("rectangular", 0, 0), Recipe("gaussian", 2, 0.05)])
@pytest.mark.parametrize("step_s", [1, 5])
def test_the_corrected_coefficients_are_the_true_ones_at_any_step(step_s, recipe):
    found = mapped(step_s, recipe)
    full = found.samples > 5000
    assert found.corrected_diffusion[full] == pytest.approx(DIFFUSION, rel=0.07)
    assert found.corrected_drift[full] == pytest.approx(RATE * (1000 - found.mean_value[full]), abs=2)
    assert found.diffusion[full].min() < 0.9 * DIFFUSION


def test_a_process_that_settles_within_a_step_is_not_corrected():
    found = mapped(20, Recipe())
    assert np.isnan(found.corrected_diffusion[found.samples > 1000]).all()
