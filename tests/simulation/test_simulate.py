"""`farmkm simulate` on published results, and the tables that it and the transition points come from."""

import numpy as np
import pandas as pd
import pytest

from farmkm import open_results
from farmkm.cli import main
from farmkm.errors import FarmkmError
from farmkm.pipeline.simulate import simulate
from farmkm.scada.clock import month_span
from farmkm.simulation.demo import as_parquet
from farmkm.simulation.request import SimulationRequest
from farmkm.simulation.wind import gusty, weather

ONE_TYPE = "output: results\nfarms: {hill: {scada: scada, rated_power_kw: 2000}}"


@pytest.fixture
def simulated(hill_catalog):
    return lambda **options: simulate(hill_catalog, None, SimulationRequest("small", **options))


@pytest.fixture
def command(hill_catalog, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        with pytest.raises(SystemExit) as ended:
            main(["simulate", "--catalog", str(hill_catalog), *arguments.split()])
        return ended.value.code, "".join(capsys.readouterr())

    return run


def ratios(simulation):
    table = simulation.comparison.dropna(subset="measured").fillna({"lag_s": 0})
    table = table.set_index(["statistic", "lag_s"])
    return table["simulated"] / table["measured"]


def wind_file(path, wind, step_s=1, **columns):
    time = pd.date_range("2030-06-01", periods=len(wind), freq=f"{step_s}s", tz="UTC")
    table = pd.DataFrame({"time": time, "wind_speed": wind, **columns})
    table.to_csv(path, index=False) if path.suffix == ".csv" else table.to_parquet(path)
    return str(path)


def well_sampled(results, name, turbine):
    rows = results.table(name, turbine=turbine, period="all").query("state == 0")
    rows = rows.query("method == 'cumulant'") if name == "jumps" else rows
    return rows.set_index("wind_speed_ms").loc[5.5:11]


def test_the_published_fits_and_transition_points_are_the_true_ones(hill, true_turbine):
    fits = well_sampled(hill, "polynomial_fits", "small")
    assert np.allclose(fits["alpha_per_s"], 0.2, rtol=0.05)
    assert np.allclose(fits["beta_kw2_s"], (200 + 0.03 * 60**2) / 2, rtol=0.12)
    assert np.allclose(fits["steady_power_kw"], true_turbine.curve(fits["mean_wind_speed_ms"]), atol=4)
    points = hill.table("transition_points", turbine="small").set_index("point")
    at_lowest_speed = 1000 * (9 / 16) ** 3
    assert points["speed_rpm"][["T1", "T2", "T3"]].tolist() == pytest.approx([900, 1600, 1600], rel=0.01)
    assert true_turbine.curve(points["wind_speed_ms"][["P1", "P2"]]).tolist() == pytest.approx(
        [at_lowest_speed, 1000], rel=0.06
    )
    assert points["wind_speed_ms"]["P3"] == pytest.approx(12, abs=0.1)


@pytest.mark.parametrize("by_state", [False, True])
def test_the_jump_diffusion_matches_the_measured_statistics(simulated, hill, by_state):
    found = simulated(model="jump-diffusion", by_state=by_state)
    ratio = ratios(found)
    assert np.allclose(ratio[["mean_kw", "std_kw", "autocorrelation", "increment_std_kw"]], 1, atol=0.02)
    assert np.allclose(ratio["increment_kurtosis"], 1, atol=0.1)
    if by_state:
        series = found.series.to_pandas().set_index("time")
        epochs = hill.table("epochs", turbine="small")
        assert series["state"][epochs["start"]].tolist() == epochs["state"].tolist()


def test_the_langevin_model_has_the_variance_and_lacks_the_tails(simulated):
    ratio = ratios(simulated())
    assert ratio["increment_std_kw", 1] == pytest.approx(1, abs=0.02)
    assert ratio["increment_kurtosis", 1] < 0.85


def test_the_markov_chain_keeps_the_distribution(simulated):
    ratio = ratios(simulated(model="markov"))
    assert np.allclose(ratio[["mean_kw", "std_kw", "percentile_50_kw"]], 1, atol=0.03)


def test_estimating_from_a_simulation_returns_the_model(command, hill, publish, tmp_path):
    """A whole month, since a few days make the estimator overstate the jump rate."""
    rng = np.random.default_rng(1)
    wind_file(tmp_path / "w.parquet", gusty(weather(30 * 86400, rng, time_scale_s=5400), 0.12, rng))
    code, printed = command(
        "--turbine small --model jump-diffusion --wind w.parquet --out a.parquet --comparison b.csv"
    )
    assert code == 0
    assert f"{pd.read_csv('b.csv')['simulated'][0]:,.1f}" in printed
    files = {("copy", "2030-06"): (tmp_path / "a.parquet").read_bytes()}
    again = open_results(publish(tmp_path, ONE_TYPE, files))
    fits, refits = (
        well_sampled(hill, "polynomial_fits", "small"),
        well_sampled(again, "polynomial_fits", "copy"),
    )
    assert np.allclose(refits["steady_power_kw"], fits["steady_power_kw"], atol=4)
    assert np.allclose(refits["alpha_per_s"], fits["alpha_per_s"], rtol=0.05)
    assert np.allclose(refits["beta_kw2_s"], fits["beta_kw2_s"], rtol=0.12)
    jumps, rejumps = well_sampled(hill, "jumps", "small"), well_sampled(again, "jumps", "copy")
    for column in ("jump_rate_per_s", "jump_variance_kw2", "jump_contribution_kw2_s"):
        assert (rejumps[column] / jumps[column]).median() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    "options", [{}, {"model": "markov"}, {"noise": "turbulent"}, {"noise": "correlated", "noise_time_s": 5}]
)
def test_the_seed_decides_the_series(simulated, options):
    first, same, other = (simulated(last_month="2024-01", seed=n, **options).series for n in (1, 1, 2))
    assert len(first) * (first["time"][1].value - first["time"][0].value) == 3 * 86400e6
    assert first == same
    assert first["power"] != other["power"]


def test_correlated_noise_takes_its_time_scale_from_the_measured_power(simulated, tmp_path):
    made = simulated(first_month="2024-02", noise="correlated", noise_time_s=1).series.to_pandas()
    given = wind_file(tmp_path / "made.parquet", made["wind_speed"], power=made["power"])
    assert "correlation of 0.3" in "".join(simulated(wind=given, noise="correlated").notes)
    assert "0.00 from step to step" in "".join(simulated(noise="correlated").notes)


def test_a_file_in_local_time_with_the_catalogs_names_gaps_and_decimal_commas(simulated, tmp_path):
    time = pd.date_range("2030-06-01 12:00", periods=2000, freq="s")
    wind = np.where(np.arange(2000) == 500, -9999, 9.125)
    table = pd.DataFrame({"time": time, "WS": wind}).drop(range(100, 200))[::-1]
    table.to_csv(tmp_path / "wind.csv", sep=";", decimal=",", index=False)
    found = simulated(wind=str(tmp_path / "wind.csv"))
    series = found.series.to_pandas()
    assert list(series) == ["time", "wind_speed", "power"]
    assert (len(series), series["time"][0]) == (1899, pd.Timestamp("2030-06-01 10:00Z"))
    assert series["power"].mean() == pytest.approx(2000 * (9.125**3 - 27) / (12**3 - 27), abs=10)
    assert "measured" not in found.comparison
    assert "1 of 1,900 rows" in found.notes[0]


def test_slow_wind_is_joined_by_lines_and_a_storm_is_noted(simulated, tmp_path):
    found = simulated(wind=wind_file(tmp_path / "slow.csv", [6.0, 8.0, 45.0], step_s=600), by_state=True)
    assert found.series["wind_speed"].to_numpy()[[0, 300, 1200]].tolist() == [6, 7, 45]
    assert [note.split()[-1] for note in found.notes] == ["gusts.", "bin's.", "history.", "compare."]


def test_a_file_may_give_the_states(simulated, tmp_path):
    given = wind_file(tmp_path / "states.csv", np.full(6, 8.0), state=[1, 1, 2, 2, 0, 3])
    assert simulated(wind=given, by_state=True).series["state"].to_pylist() == [1, 1, 2, 2, 0, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Choose one, as in --turbine large"),
        ("--turbine smal", "Did you mean 'small'"),
        ("--turbine all", "pools 2 turbine types"),
        ("--turbine small --model jump", "There is no model 'jump'"),
        ("--turbine small --model markov --by-state", "neither a noise term nor states"),
        ("--turbine small --noise correlated --noise-time-s nan", "must be a positive number"),
        ("--turbine small --white-share 0.5", "needs --noise turbulent"),
        ("--turbine small --from 2024-13", "is not a month"),
        ("--turbine small --from 2025-01", "has no wind"),
        ("--turbine small --out a.xlsx", "Cannot tell the format"),
        ("--turbine small --wind a.csv --out a.csv", "would be overwritten"),
        ("--turbine small --wind absent.csv", "absent.csv"),
    ],
)
def test_a_wrong_call_says_what_to_do(command, arguments, message):
    code, printed = command(arguments)
    assert (code, message in printed) == (2, True), printed


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("time,wind_sped|T0,8|T1,8", "", "no column 'wind_speed'. Did you mean 'wind_sped'"),
        ("time,wind_speed|T0,8|T1,8|T2,8|T3,gusty", "", "'gusty' in line 5 is not a number"),
        ("time,wind_speed|T0,8|T1,8|T2,8|noon,8", "", "the time 'noon' in line 5"),
        ("time,wind_speed|T0,8|T1,8|T0,9", "", "lines 2 and 4 have the same time"),
        ("time,wind_speed|T0,800|T1,800", "", "fewer than two wind speeds"),
        ("time,wind_speed,state|T0,8,1|T1,8,9", "--by-state", "there is no state 9"),
        ("time,wind_speed|T0,8|T1,8", "--noise correlated", "Give --noise-time-s"),
        ("time,wind_speed|T0,8|T1,8", "--model markov", "has no wind that fills a step"),
    ],
)
def test_a_bad_wind_file_is_refused(command, tmp_path, rows, options, message):
    (tmp_path / "w.csv").write_text(rows.replace("|", "\n").replace("T", "2030-01-01 00:00:0") + "\n")
    code, printed = command(f"--turbine small --wind w.csv --out a.csv {options}")
    assert (code > 0, message in printed) == (True, True), printed
    assert not (tmp_path / "a.csv").exists()


def test_ten_minute_data_gives_a_markov_chain_and_points_on_the_iec_curve(publish, true_turbine, tmp_path):
    wind = weather(4000, np.random.default_rng(0), step_s=600)
    content = as_parquet(
        month_span("2024-01")[0], {"wind_speed": wind, "power": true_turbine.curve(wind)}, 600
    )
    catalog = publish(tmp_path, ONE_TYPE, {("a", "2024-01"): content})
    with pytest.raises(FarmkmError, match=r"600 s is too slow.*Try --model markov"):
        simulate(catalog, None, SimulationRequest())
    assert ratios(simulate(catalog, None, SimulationRequest(model="markov")))["mean_kw", 0] == pytest.approx(
        1, abs=0.01
    )
    points = open_results(catalog).table("transition_points", turbine="a")
    assert points[["point", "method"]].to_numpy().tolist() == [["P1", "iec"], ["P3", "iec"]]
    assert points["wind_speed_ms"].tolist() == pytest.approx([3, 12], abs=0.2)


def test_the_real_turbine_is_simulated_as_well_as_the_docs_say(real_data, publish, tmp_path):
    names = "time: datetime, power: active power, wind_speed: wind speed"
    names += ", rotor_speed: rotor speed, pitch: pitch angle"
    catalog = f"""
    output: results
    farms: {{engie: {{scada: '{real_data}/engie-2s/scada', rated_power_kw: 2000, columns: {{{names}}}}}}}
    """
    request = SimulationRequest(model="jump-diffusion", by_state=True, noise="correlated")
    ratio = ratios(simulate(publish(tmp_path, catalog, {}), None, request))
    assert np.allclose(ratio[["mean_kw", "std_kw", "autocorrelation"]], 1, atol=0.05)
    assert np.allclose(ratio["increment_std_kw"], 1, atol=0.15)


@pytest.mark.parametrize(
    "options",
    [{}, {"by_state": True, "noise": "correlated"}, {"model": "markov"}],
    ids=lambda one: str(list(one)),
)
def test_a_synthetic_wind_is_new_and_has_the_statistics_of_the_measured_one(simulated, options):
    found = simulated(synthetic_wind="white", **options)
    series, ratio = found.series.to_pandas(), ratios(found)
    assert abs(series["power"].corr(series["measured_power"])) < 0.3
    assert np.allclose(ratio[["wind_mean_ms", "wind_std_ms", "wind_increment_std_ms"]], 1, atol=0.25)
    assert "rms_difference_kw" not in set(found.comparison["statistic"])


@pytest.mark.parametrize("noise", ["correlated --noise-time-s 3", "turbulent --white-share 0.5"])
def test_the_command_draws_days_of_wind_whose_noise_smooths_it(command, noise):
    code, printed = command(f"--turbine small --synthetic-wind {noise} --days 0.5 --out new.parquet")
    wind = pd.read_parquet("new.parquet")["wind_speed"]
    assert (code, len(wind)) == (0, 43200)
    assert "wind_increment_std_ms at 1 s" in printed
    assert wind.diff().autocorr() > 0.15


def test_a_synthetic_wind_needs_enough_wind_and_days_need_a_synthetic_wind(command, tmp_path):
    short = wind_file(tmp_path / "short.csv", np.linspace(5, 9, 3000))
    assert "Give more wind" in command(f"--turbine small --wind {short} --synthetic-wind white")[1]
    assert "--days needs --synthetic-wind" in command("--turbine small --days 3")[1]
