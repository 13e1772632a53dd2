"""Turbines against their neighbours, in simulated farms with known faults and in real ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import farmkm
from farmkm.side_by_side.neighbourhood import NEIGHBOURS, with_neighbours
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.faults import AnemometerError, PowerLoss
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.site import Layout
from tests.farms import run_farm, write_rows

FARM = SimulatedFarm(Layout.rows(6), days=244, seed=3)
FAULTS = (
    PowerLoss("T03", "2024-05-10", share=0.05, end="2024-08-01"),
    AnemometerError("T05", "2024-06-01", gain=1.04, end="2024-07-01"),
)


@cache
def records(count=6, faults=FAULTS, days=244):
    return replace(FARM, layout=Layout.rows(count), faults=faults, days=days).records().scada


def analysed(frame, **farm):
    return farmkm.analyse(frame, **{"rated_power_kw": 2000} | farm)


@pytest.fixture(scope="module")
def results():
    return analysed(records())


def named(results, *columns):
    rows = results.table("alerts").query("reference != 'peers'")
    return [tuple(row) for row in rows[["turbine", "period", *columns]].to_numpy()]


def test_each_fault_has_one_row_a_month_with_its_cause_and_none_after_the_repair(results):
    loss = [("T03", month, "neighbours", "2024-05") for month in ("2024-05", "2024-06", "2024-07")]
    assert named(results, "reference", "since") == [*loss, ("T05", "2024-06", "neighbours", "2024-06")]
    assert results.table("alerts", period="2024-06").cause.tolist() == ["turbine", "anemometer"]


def test_a_loss_has_its_size_onset_and_cost(results):
    rows = results.table("alerts", turbine="T03").set_index("period")
    assert rows.onset.nunique() == 1
    assert abs(rows.onset.iloc[0] - pd.Timestamp("2024-05-10", tz="UTC")) <= pd.Timedelta(days=3)
    june = rows.loc["2024-06"]
    assert june.change_low < -5 < june.change_high
    truth = replace(FARM, faults=FAULTS).records("T03").losses.power_loss_mwh.iloc[5]
    assert june.energy_mwh == pytest.approx(-truth, rel=0.3)
    misread = results.table("alerts", turbine="T05").iloc[0]
    assert np.isnan(misread.energy_mwh)
    assert float(misread.message.split("reads about ")[1].split("%")[0]) == pytest.approx(4, abs=0.7)


def test_every_month_from_the_third_has_its_limit_and_its_days_add_up(results):
    rows = results.table("neighbour_comparison")
    assert rows.groupby("period").detection_limit_percent.count().to_dict() == {
        f"2024-0{month}": 6 for month in range(3, 9)
    }
    days = results.table("neighbour_days", turbine="T03", period="2024-06")
    month = rows.query("turbine == 'T03' and period == '2024-06'").curve_change_percent.item()
    assert np.average(days.curve_change_percent, weights=days.records) == pytest.approx(month, abs=0.4)


def test_nights_agree_with_a_full_run_and_the_month_in_progress_is_judged(tmp_path, results):
    frame = records()
    for until in ("2024-05-25", "2024-09-01"):
        so_far = frame[frame.time < until]
        for (turbine, month), own in so_far.groupby(["turbine", so_far.time.dt.strftime("%Y-%m")]):
            if until < "2024-06" or month >= "2024-05":
                write_rows(tmp_path, own.drop(columns="turbine"), turbine, month)
        nightly = run_farm(tmp_path).results
        assert named(nightly)[0] == ("T03", "2024-05")
    for name in ("neighbour_comparison", "alerts", "energy_losses", "wakes"):
        pd.testing.assert_frame_equal(
            nightly.table(name).drop(columns="farm"), results.table(name).drop(columns="farm")
        )


def test_an_accepted_change_ends_its_alert_and_a_threshold_hides_a_small_one():
    frame = records(4, (PowerLoss("T03", "2024-05-01", share=0.06),))
    assert named(analysed(frame, alerts={"accepted": {"T03": "2024-06"}})) == [("T03", "2024-05")]
    assert named(analysed(frame, alerts={"power_curve_percent": 10})) == []


def test_an_accepted_change_follows_a_renamed_turbine():
    frame = records(4, (PowerLoss("T03", "2024-05-01", share=0.06),))
    results = analysed(frame, renamed={"T03": "T13"}, alerts={"accepted": {"T03": "2024-06"}})
    assert named(results) == [("T13", "2024-05")]


@pytest.mark.parametrize(("count", "cause"), [(2, "unclear"), (3, "turbine")])
def test_small_farms_with_nothing_but_power_and_wind(count, cause):
    frame = records(count, (PowerLoss("T02", "2024-05-01", share=0.12),), days=152)
    results = analysed(frame[["time", "turbine", "power", "wind_speed"]])
    assert named(results, "reference", "cause") == [("T02", "2024-05", "neighbours", cause)]
    assert ("names the pair" in results.table("alerts").caveat.item()) == (count == 2)
    assert (
        "wind_direction"
        in results.table("omissions", period="2024-05").query("analysis == 'wakes'").reason.iloc[0]
    )


def test_a_lone_turbine_is_told_what_it_lacks():
    omissions = analysed(records(1, (), days=31)).table("omissions", period="2024-01").set_index("analysis")
    assert "2 turbines" in omissions.reason["neighbour_comparison"]


def test_types_and_steps_can_be_mixed():
    small = replace(
        FARM, layout=Layout.rows(4), days=152, faults=(PowerLoss("T04", "2024-05-01", share=0.08),)
    )
    large = replace(small, model=PhysicalTurbine(rated_power_kw=3000, rotor_diameter_m=110))
    slower = (
        large.records("T04")
        .scada.drop(columns=["turbine", "wind_direction"])
        .resample("20min", on="time")
        .mean()
    )
    frame = pd.concat([small.records("T01", "T02", "T03").scada, slower.reset_index().assign(turbine="T04")])
    types = {"small": {"rated_power_kw": 2000, "turbines": ["T01", "T02", "T03"]}}
    types["large"] = {"rated_power_kw": 3000, "turbines": ["T04"]}
    results = farmkm.analyse(frame, turbine_types=types)
    assert named(results, "turbine_type", "peers") == [("T04", "2024-05", "large", 3)]


@pytest.mark.parametrize("placed", [True, False])
def test_a_hundred_turbines_have_few_neighbours_each_and_those_are_near(placed):
    rng = np.random.default_rng(0)
    metres = 400.0 * np.stack(np.divmod(np.arange(100), 10), axis=1)
    apart = np.linalg.norm(metres[:, None] - metres, axis=2)
    load = 0.5 + 0.1 * np.linalg.cholesky(np.exp(-apart / 800)) @ rng.normal(size=(100, 2000))
    pairs = with_neighbours(np.zeros((0, 2), int), load, metres if placed else np.nan * metres)
    assert np.bincount(pairs.ravel()).min() >= NEIGHBOURS
    assert len(pairs) <= 100 * NEIGHBOURS
    assert apart[tuple(pairs.T)].max() < 1300
    assert with_neighbours(pairs, load, metres) is pairs
