"""The whole job with default settings, on simulated turbines whose truth is known."""

from itertools import accumulate

import numpy as np
import pandas as pd
import pytest

import farmkm
from farmkm.simulation import demo
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty
from tests import naive
from tests.farms import DAY, RATED_KW, analyse, overall, simulated, timed


def jump_share(jumps):
    jumps = jumps.dropna(subset="jump_contribution_kw2_s")  # Under the verdict `steps` there is no split.
    from_jumps = jumps.jump_contribution_kw2_s @ jumps.samples
    return from_jumps / (from_jumps + jumps.diffusion_contribution_kw2_s @ jumps.samples)


def cumulants(results):
    return overall(results, "jumps", "method == 'cumulant' and state == 0 and 4 <= wind_speed_ms <= 16")


def rms_error(results, method):
    curve = overall(results, "power_curves", f"method == '{method}' and 4 <= wind_speed_ms <= 16")
    assert len(curve) == 25
    return np.sqrt(np.mean((curve.power_kw - Turbine().curve(curve.mean_wind_speed_ms)) ** 2)) / RATED_KW


@pytest.mark.parametrize(("turbulence", "limit"), [(0.1, 0.007), (0.2, 0.012)])
def test_a_month_gives_the_true_curve_no_false_points_and_no_jumps(tmp_path, turbulence, limit):
    results = analyse(tmp_path, timed(simulated(30, turbulence=turbulence, seed=5)))

    assert rms_error(results, "langevin") <= limit
    assert rms_error(results, "iec") > 2 * rms_error(results, "langevin")
    points = overall(results, "fixed_points")
    assert points.stable.all()
    assert not points.duplicated(["state", "wind_speed_ms"]).any()
    assert (abs(points.power_kw - Turbine().curve(points.mean_wind_speed_ms)) < 0.04 * RATED_KW).all()
    well_filled = points.query("state == 0 and samples > 20000")
    assert well_filled.drift_slope_per_s.median() == pytest.approx(-0.2, rel=0.02)
    assert well_filled.diffusion_kw2_s.median() == pytest.approx(100, rel=0.02)
    assert jump_share(cumulants(results)) < 0.05
    assert overall(results, "quality").wind_window_s.item() == 0
    own = overall(results, "fixed_points", "state == 0 and stable and 4 <= wind_speed_ms <= 16")
    assert (
        pd.Series(Turbine().curve(own.mean_wind_speed_ms)).between(own.power_low_kw, own.power_high_kw).mean()
        >= 0.85
    )
    assert (own.power_high_kw - own.power_kw).median() < 0.002 * RATED_KW


def test_gaps_make_no_jumps(tmp_path):
    frame, rng = timed(simulated(30, seed=6)), np.random.default_rng(0)
    absent = np.repeat(rng.random(len(frame) // 300) < 0.2, 300) | (rng.random(len(frame)) < 0.05)
    assert jump_share(cumulants(analyse(tmp_path, frame[~absent]))) < 0.05


@pytest.mark.parametrize(("rate", "size"), [(0.01, 100), (0.05, 60)])
def test_known_jumps_are_recovered(tmp_path, rate, size):
    turbine = Turbine(jump_rate_per_s=rate, jump_variance_kw2=size**2)
    results = analyse(tmp_path, timed(simulated(30, turbine, seed=7)))
    jumps = cumulants(results)
    assert jumps.significant.all()
    for column, truth, tolerance in (
        ("contribution_kw2_s", rate * size**2, 0.15),
        ("rate_per_s", rate, 0.35),
    ):
        assert np.average(jumps[f"jump_{column}"], weights=jumps.samples) == pytest.approx(
            truth, rel=tolerance
        )
        assert np.median(abs(jumps[f"jump_{column}"] / truth - 1)) < tolerance
    local = overall(results, "jumps", "method == 'local' and state == 0 and 4 <= wind_speed_ms <= 16")
    truths = {"rate{}_per_s": rate, "variance{}_kw2": size**2, "contribution{}_kw2_s": rate * size**2}
    for column, truth in truths.items():
        low, high = (local[f"jump_{column.format(end)}"] for end in ("_low", "_high"))
        assert ((low <= truth) & (truth <= high)).mean() >= 0.85, column
    assert overall(results, "jumps", "method == 'moment'").jump_rate_low_per_s.isna().all()
    ratio = jumps.diffusion_contribution_kw2_s / jumps.jump_contribution_kw2_s
    np.testing.assert_allclose(jumps.diffusion_to_jump_ratio, ratio)


@pytest.mark.parametrize(("limit_kw", "merged"), [(1000, False), (1960, True)])
def test_curtailed_and_normal_operation_have_their_own_states_and_points(tmp_path, limit_kw, merged):
    """Where the two branches lie close, all states together merge them (Wiedemann et al.)."""
    rng, seconds = np.random.default_rng(8), np.arange(6 * DAY)
    curtailed = seconds // 7200 % 2 == 0
    signals = Turbine(noise_kw2_s=400).scada(gusty(np.full(len(seconds), 16.0), 0.08, rng), rng)
    # Under curtailment this controller lets the rotor follow the wind, which is what marks the state.
    held = Turbine(noise_kw2_s=400).scada(signals["wind_speed"].astype(float), rng, limit_kw=limit_kw)
    held["rotor_speed"] = held["rotor_speed"] - 4 + 0.2 * held["wind_speed"]
    held["generator_speed"] = 100 * held["rotor_speed"]
    frame = timed({name: np.where(curtailed, held[name], signals[name]) for name in signals})

    results = analyse(tmp_path, frame, analysis={"states": 2})

    points = overall(results, "fixed_points", "wind_speed_ms == 16 and stable").sort_values("power_kw")
    assert (points.state == 0).sum() == (1 if merged else 2)
    by_state = points[points.state > 0].sort_values("samples").tail(2).sort_values("power_kw")
    np.testing.assert_allclose(by_state.power_kw, [limit_kw, RATED_KW], atol=5)
    epochs = results.table("epochs")
    expected = np.where(curtailed[::1800], *by_state.state)
    assert (epochs.state == expected).mean() > 0.98


def test_the_demo_controllers_curtailment_gets_a_state_of_its_own(tmp_path):
    rng, seconds = np.random.default_rng(9), np.arange(8 * DAY)
    wind = gusty(np.full(len(seconds), 9.5), 0.1, rng)
    limit_kw = np.where(seconds // 10800 % 3 == 0, 500, np.inf)
    results = analyse(tmp_path, timed(Turbine().scada(wind, rng, limit_kw=limit_kw)))
    points = overall(results, "fixed_points", "wind_speed_ms == 10 and stable and state > 0")
    main = points.sort_values("samples").groupby("state").last().power_kw
    curtailed, normal = abs(main - 500) < 20, abs(main - Turbine().curve(10.0)) < 40
    assert curtailed.any()
    assert normal.any()
    assert (curtailed | normal).all()


def test_forward_filled_rows_spare_the_drift_and_make_jumps_unless_treated(tmp_path):
    frame = timed(simulated(15, seed=10))
    stale = np.random.default_rng(0).random(len(frame)) < 0.25
    frame.loc[stale, ["power", "wind_speed"]] = np.nan
    frame = frame.ffill().dropna()

    treated = analyse(tmp_path / "auto", frame)
    kept = analyse(tmp_path / "keep", frame, cleaning={"repeated_rows": "keep"})

    assert rms_error(treated, "langevin") <= 0.007
    points = overall(treated, "fixed_points", "state == 0 and samples > 20000")
    assert points.drift_slope_per_s.median() == pytest.approx(-0.2, rel=0.15)
    assert jump_share(cumulants(treated)) < 0.05
    assert jump_share(cumulants(kept)) > 0.05, "untreated, the same data breaks that bound"
    assert cumulants(kept).significant.mean() > 0.5
    assert "25% of the rows repeat" in overall(treated, "quality").warnings.item()


@pytest.fixture(scope="module")
def controlled(tmp_path_factory):
    frame = timed(demo.turbine_month("T01", "2024-01", days=10))
    return frame, analyse(tmp_path_factory.mktemp("controlled"), frame)


def test_the_torque_curve_and_the_preferred_speeds_are_the_controllers(controlled):
    _, results = controlled
    curve = overall(results, "torque_curves", "1000 <= speed_rpm <= 1500")
    assert len(curve) == 21
    assert set(curve.speed_signal) == {"generator_speed"}
    power = 1000 * (curve.mean_speed_rpm / 1600) ** 3
    np.testing.assert_allclose(curve.torque_knm, power / (curve.mean_speed_rpm * np.pi / 30), rtol=0.03)
    preferred = overall(results, "speed_potential", "minimum and speed_rpm > 700").preferred_speed_rpm
    np.testing.assert_allclose(preferred, [900, 1600], rtol=0.05)
    assert len(overall(results, "torque_km_maps"))
    assert len(overall(results, "torque_jumps"))


def test_the_state_tables_agree_with_the_epochs(controlled):
    frame, results = controlled
    epochs, states = results.table("epochs"), overall(results, "states").set_index("state")
    means = frame.resample("30min", on="time").mean()
    np.testing.assert_allclose(epochs.mean_power_kw, means.power, rtol=1e-4, atol=1e-3)
    assert list(epochs.start) == list(means.index.tz_localize("UTC"))
    assert list(states.index) == [1, 2, 3, 4, 5]
    assert states.mean_wind_speed_ms.is_monotonic_increasing
    np.testing.assert_allclose(states.share_of_time, epochs.state.value_counts(normalize=True).sort_index())

    stay = epochs.groupby((epochs.state.diff() != 0).cumsum()).state.agg(["first", "size"])
    np.testing.assert_allclose(states.mean_dwell_s, 1800 * stay.groupby("first")["size"].mean())
    assert list(overall(results, "state_dwell_times").visits) == list(stay.value_counts().sort_index())
    pairs = (
        pd.DataFrame({"before": epochs.state, "after": epochs.state.shift(-1)}).value_counts().sort_index()
    )
    assert list(overall(results, "state_transitions").transitions) == list(pairs)


def test_km_map_on_arrays_is_the_published_map(controlled):
    frame, results = controlled
    direct = farmkm.km_map(frame.power, frame.wind_speed, step_s=1, rated_power_kw=RATED_KW)
    published = overall(results, "km_maps", "state == 0")[direct.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(direct, published, rtol=1e-6, atol=1e-6)


def test_the_binned_curves_are_what_pandas_gives(controlled, tmp_path):
    frame = controlled[0]
    results = analyse(tmp_path, frame, cleaning={"curtailment": "keep"})
    curves = overall(results, "power_curves", "8 <= wind_speed_ms <= 14").set_index("wind_speed_ms")
    records = frame.resample("10min", on="time").mean()
    for method, rows in (("iec", records), ("bin_mean", frame[:-1])):
        expected = rows.groupby(np.floor(rows.wind_speed * 2 + 0.5) / 2).power.agg(["mean", "size"]).loc[8:14]
        np.testing.assert_allclose(curves[curves.method == method].power_kw, expected["mean"], rtol=1e-4)
        assert list(curves[curves.method == method].samples) == list(expected["size"])
    at_ten = frame.power[abs(frame.wind_speed - 9) < 0.25]
    mode = (at_ten / 20).round().mode().item() * 20
    assert curves[curves.method == "max_density"].power_kw[9.0] == pytest.approx(mode, abs=10)


@pytest.mark.parametrize("preset", ["gottschall", "lin"])
def test_the_recipes_with_plain_bins_find_the_curve(tmp_path, preset):
    results = analyse(tmp_path, timed(simulated(10, Turbine(noise_kw2_s=2000))), analysis={"preset": preset})
    curve = overall(results, "power_curves", "method == 'langevin' and 5 <= wind_speed_ms <= 10")
    assert len(curve) == 11
    np.testing.assert_allclose(curve.power_kw, Turbine().curve(curve.wind_speed_ms), atol=0.03 * RATED_KW)
    assert results.settings["default"]["analysis"]["preset"] == preset


def test_wiedemanns_recipe_finds_the_zeros_of_its_own_printed_drift(tmp_path):
    frame = timed(simulated(10, Turbine(noise_kw2_s=2000)))
    results = analyse(tmp_path, frame, analysis={"preset": "wiedemann"})
    power, wind = frame.resample("10s", on="time").mean().to_numpy().T

    def drift(*node):
        return sum(
            naive.conditional_moment(power, wind, node, (100, 1), "epanechnikov", 1, m) / m for m in (1, 2, 3)
        )

    curve = overall(results, "power_curves", "method == 'langevin' and 5 <= wind_speed_ms <= 10")
    assert len(curve) == 11
    for point in curve.itertuples():
        assert (
            drift(point.power_kw - 15, point.wind_speed_ms)
            > 0
            > drift(point.power_kw + 15, point.wind_speed_ms)
        )


def test_power_pinned_at_rated_and_at_zero_gives_points_with_no_slope(tmp_path):
    """This controller aims beyond its limits in strong wind and in a calm, where they hold the power."""
    rng = np.random.default_rng(11)
    wind = gusty(np.linspace(1, 19, 4 * DAY), 0.1, rng)
    aim = np.where(wind < 2.5, -500, RATED_KW * (wind**3 - 27) / (12**3 - 27))
    pushes = 0.2 * aim + 14 * rng.standard_normal(len(wind))
    power = list(accumulate(pushes[:-1], lambda p, push: min(max(0.8 * p + push, 0), RATED_KW), initial=0))
    results = analyse(tmp_path, timed({"power": power, "wind_speed": wind}))
    curve = overall(results, "power_curves", "method == 'langevin'").set_index("wind_speed_ms").power_kw
    assert list(curve.loc[1.5:20].index) == list(np.arange(1.5, 20.1, 0.5))
    np.testing.assert_allclose(curve.loc[14.5:], RATED_KW)
    assert overall(results, "fixed_points", "wind_speed_ms >= 14.5").drift_slope_per_s.isna().all()
