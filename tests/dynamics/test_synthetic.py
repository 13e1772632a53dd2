"""Drift and diffusion from the Markov chain, and synthetic wind."""

import numpy as np
import pytest

from farmkm.dynamics.reconstruction.wind import fit_wind
from farmkm.dynamics.two_dimensional.markov import markov_chain
from farmkm.dynamics.two_dimensional.synthetic import chain_dynamics
from farmkm.simulation.comparison import autocorrelation
from farmkm.simulation.wind import gusty, ornstein_uhlenbeck, weather


@pytest.fixture(scope="module")
def chain():
    wind = 10 + 2 * ornstein_uhlenbeck(300_000, 10, np.random.default_rng(0))
    wind[::1000] = np.nan
    return markov_chain(100 * wind, wind, step_s=600, rated_power_kw=2000)


def test_the_chain_has_the_drift_of_the_process_and_its_diffusion_plus_that_of_rounding(chain):
    found, kept = chain_dynamics(chain, rated_power_kw=2000), np.exp(-0.1)
    wind, weights = found.centre[:, 0], found.samples
    # A box's centre misses the wind by a uniform error, at both ends of a step.
    rounding = 0.5**2 / 12
    slope = np.polyfit(wind, 600 * found.drift[:, 0], 1, w=np.sqrt(weights))[0]
    assert slope == pytest.approx(kept * 4 / (4 + rounding) - 1, rel=0.03)
    variance = 2 * 600 * np.average(found.diffusion[:, 1, 1], weights=weights)
    assert variance == pytest.approx(200**2 * (1 - kept**2) + (2000 / 64) ** 2 / 6, rel=0.02)
    assert np.median(found.major_slope) == pytest.approx(100, rel=0.05)


def test_a_long_synthetic_series_tends_to_the_endless_one_and_claims_no_more_samples(chain):
    endless, drawn = (
        chain_dynamics(chain, rated_power_kw=2000, samples=n, seed=0) for n in (None, 2_000_000)
    )
    assert np.array_equal(drawn.samples, endless.samples)
    assert 0 < np.abs((drawn.drift - endless.drift) / endless.drift_error).max() < 2
    full = endless.samples > 3000
    assert drawn.diffusion[full] == pytest.approx(endless.diffusion[full], rel=0.05)


@pytest.fixture(scope="module")
def wind():
    rng = np.random.default_rng(1)
    return gusty(weather(300_000, rng, step_s=10, time_scale_s=3 * 3600), 0.15, rng, step_s=10)


def test_synthetic_wind_has_the_distribution_the_gusts_and_the_weather_of_its_record(wind):
    record = np.where(np.arange(len(wind)) % 5000 < 200, np.nan, wind)
    drawn = fit_wind(record, step_s=10).synthesise(1_000_000, seed=0)
    assert np.percentile(drawn, [5, 50, 95]) == pytest.approx(np.percentile(wind, [5, 50, 95]), rel=0.08)
    for lag in (1, 6, 360):
        assert (drawn[lag:] - drawn[:-lag]).std() == pytest.approx((wind[lag:] - wind[:-lag]).std(), rel=0.1)
    assert autocorrelation(drawn, 360) == pytest.approx(autocorrelation(wind, 360), abs=0.05)


def test_correlated_noise_smooths_the_wind_and_keeps_its_spread(wind):
    model = fit_wind(wind.reshape(-1, 60).mean(axis=1), step_s=600)
    kicks = ornstein_uhlenbeck(100_000, 2, np.random.default_rng(2))
    white, smooth = model.synthesise(100_000, 0), model.synthesise(100_000, 0, kicks)
    assert smooth.std() == pytest.approx(white.std(), rel=0.1)
    assert autocorrelation(np.diff(smooth), 1) > 0.45 > 0 > autocorrelation(np.diff(white), 1)


@pytest.mark.parametrize("record", [np.zeros(0), np.full(9000, 8.0), np.full(9000, np.nan), np.arange(500.0)])
def test_a_wind_too_short_or_still_to_fit_is_refused(record):
    with pytest.raises(ValueError, match="10-minute means"):
        fit_wind(record, step_s=10)
