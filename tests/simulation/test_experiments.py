"""The claims of Gottschall and Peinke, on other seeds than the command's default."""

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from farmkm.cli import app
from farmkm.simulation import experiments as paper


@pytest.fixture(params=[1, 2])
def rng(request):
    return np.random.default_rng(request.param)


def test_turbulence_bends_the_iec_curve_and_hardly_moves_the_fixed_points(rng):
    calm, rough = paper.turbulence_bias(0.1, rng), paper.turbulence_bias(0.2, rng)
    assert len(rough["langevin"].error_percent(*paper.JUDGED_MS)) == 25
    assert rough["langevin"].rms_error_percent <= rough["iec"].rms_error_percent / 5
    assert rough["iec"].rms_error_percent > 2 * calm["iec"].rms_error_percent
    # Eq. 9: too high where the curve is convex, and too low at the knee.
    assert rough["iec"].error_percent(5, 8).min() > 0 > rough["iec"].error_percent(11.5, 14).max()


def test_a_step_in_the_diffusion_displaces_the_maximum_and_not_the_fixed_point(rng):
    found = paper.stepped_noise(rng)
    assert found.fixed_point == pytest.approx(paper.FIXED_POINT, abs=0.5)
    assert found.densest == pytest.approx(paper.STEP_AT, abs=1)
    assert paper.X[found.stationary.argmax()] == pytest.approx(paper.STEP_AT, abs=0.1)
    diffusion = np.interp([50, 60], found.estimate.value, found.estimate.diffusion)
    assert diffusion == pytest.approx([10, 1], rel=0.08)


def test_the_maximum_principle_overestimates_just_below_rated(rng):
    curves = paper.maximum_principle(rng)
    assert curves["max_density"].error_percent(10, 12).max() > 5
    assert curves["langevin"].error_percent(10, 12).max() < 0.5
    assert curves["langevin"].rms_error_percent < curves["max_density"].rms_error_percent / 3


def test_the_slope_over_lags_ignores_measurement_noise(rng):
    found = paper.noisy_measurement(rng)
    assert found.diffusion["slope"] == pytest.approx(paper.DIFFUSION, rel=0.05)
    assert found.relaxation["slope"] == pytest.approx(paper.RELAXATION, rel=0.08)
    inflated = paper.DIFFUSION + paper.MEASUREMENT_NOISE**2 / paper.STEP_S
    assert found.diffusion["single"] == pytest.approx(inflated, rel=0.03)
    assert found.relaxation["single"] > 1.5 * paper.RELAXATION


def test_the_command_writes_the_figures_and_prints_the_numbers(tmp_path):
    result = CliRunner().invoke(app, ["experiments", "--out", str(tmp_path / "new")], catch_exceptions=False)
    figures = sorted((tmp_path / "new").iterdir())
    assert [figure.name[:8] for figure in figures] == ["figure-1", "figure-2", "figure-3", "measurem"]
    assert all(imread(figure).std() > 0.05 for figure in figures)
    iec = paper.turbulence_bias(0.1, np.random.default_rng(0))["iec"]
    assert f"IEC {iec.rms_error_percent:.2f}%" in result.output
