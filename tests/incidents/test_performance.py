"""Losses of every shape and start, declines, and the effects of changes, in simulated and real farms."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import injection
from benchmarks.replay import Replay, Scaled
from farmkm.simulation.faults import PowerLoss
from tests.incidents.farms import analysed, incidents, listed, scaled, simulated_farm, utc, within

DAY = pd.Timedelta(days=1)


def plain(**farm):
    """Nothing but power and wind, as many exports have it."""
    return simulated_farm(**farm).scada[["time", "turbine", "power", "wind_speed"]]


@pytest.fixture(scope="module")
def replay():
    frame = simulated_farm(days=244, seed=5).scada
    rows = frame.assign(time=pd.to_datetime(frame.time, utc=True), month=frame.time.dt.strftime("%Y-%m"))
    return Replay(rows, 2000, ("performance", "icing"))


def raised_by(replay, *faults, until="9999"):
    rows = replay.incidents(faults, until)
    return rows[~rows.id.isin(replay.incidents().id)].reset_index(drop=True)


def test_a_deeper_loss_is_found_no_later_and_has_its_size_and_energy(replay):
    start, delays = utc("2024-05-31 03:00"), []
    for factor in (0.8, 0.6, 0.4, 0.2):
        fault = Scaled("T02", start, start + 6 * DAY, factor)
        [row] = raised_by(replay, fault, until="2024-06").itertuples()
        rows = pd.concat(replay.rows["T02", month] for month in ("2024-05", "2024-06"))
        assert (row.kind, row.turbine, row.status) == ("performance", "T02", "ended")
        assert max(abs(row.onset - fault.start), abs(row.end - fault.end)) <= DAY
        assert row.energy_mwh == pytest.approx(
            (fault.applied(rows).power - rows.power).sum() / 6000, rel=0.25
        )
        delays.append(row.raised)
    assert delays == sorted(delays, reverse=True)


def test_a_lasting_loss_stays_open_and_a_further_one_on_top_of_it_is_found(replay):
    first, second = (
        Scaled("T03", utc("2024-04-12"), factor=0.95),
        Scaled("T03", utc("2024-07-03"), utc("2024-07-25"), 0.9),
    )
    rows = raised_by(replay, first, second).query("turbine == 'T03'")
    assert listed(rows, "status", "cause") == [("open", "turbine"), ("ended", "turbine")]
    assert rows.change.tolist() == pytest.approx([-5, -10], abs=1)
    assert (rows.onset - [first.start, second.start]).abs().max() <= 3 * DAY


def test_a_loss_is_found_behind_a_lasting_fault_of_the_anemometer(replay):
    faults = (
        Scaled("T01", utc("2024-04-05"), factor=1.03, signal="wind_speed"),
        Scaled("T01", utc("2024-07-10"), factor=0.92),
    )
    rows = raised_by(replay, *faults).query("turbine == 'T01'")
    assert listed(rows, "status", "cause") == [("open", "anemometer"), ("open", "turbine")]


def test_a_gain_blames_no_neighbour(replay):
    assert raised_by(
        replay, Scaled("T04", utc("2024-05-10"), factor=0.93, signal="wind_speed"), until="2024-06"
    ).empty


def test_no_verdict_uses_a_later_day(replay):
    fault = Scaled("T02", utc("2024-06-08"), factor=0.93)
    [whole] = raised_by(replay, fault, until="2024-06").itertuples()
    before = replay.memories(until="2024-05")
    earlier, night = (
        replay.incidents_in(replay.next(replay.month("2024-06", (fault,), until=until), before))
        for until in (whole.raised - DAY, whole.raised)
    )
    assert (whole.id in set(earlier.id), whole.id in set(night.id)) == (False, True)


@pytest.mark.parametrize(("count", "turbine"), [(4, "all"), (1, "T01")])
def test_the_whole_farm_and_a_lone_turbine_are_judged_by_their_own_curves(count, turbine):
    frame = plain(count=count)
    spoilt = scaled(frame, None, "2024-05-09", power=0.8)
    results = analysed(spoilt)
    rows, days = incidents(results, "performance"), results.table("turbine_days", turbine=turbine)
    assert listed(rows, "turbine", "status", "cause") == [(turbine, "open", "unclear")]
    assert rows.raised[0] <= utc("2024-05-16")
    assert rows.energy_mwh[0] == pytest.approx((spoilt.power - frame.power).sum() / 6000, rel=0.25)
    assert days.underperformance_mwh.sum() == pytest.approx(-rows.energy_mwh[0])
    assert days.curtailed_mwh.sum() < 0.05 * days.underperformance_mwh.sum()
    assert days.curve_index_percent[days.day >= utc("2024-05-09")].median() == pytest.approx(-20, abs=4)
    assert days.power_index_percent.isna().all()
    assert (
        "earlier months"
        in results.table("omissions", period="2024-02").query("analysis == 'performance'").reason.iloc[0]
    )


def test_a_repair_ends_its_incident_and_is_measured_against_the_fault_and_the_index_runs_on():
    fault = PowerLoss("T03", "2024-04-01", "2024-06-10", share=0.08)
    farm, sound = simulated_farm(fault, days=244, seed=5), simulated_farm(days=244, seed=5)
    changes = [
        {"turbine": "T03", "date": "2024-06-10", "name": "Blade repair"},
        {"turbine": "T9", "date": "2024-01-01"},
    ]
    changes.append({"turbine": ["T01"], "date": "2024-12-01", "name": "Planned"})
    results = analysed(farm.scada, changes=changes)
    assert listed(incidents(results, "performance").query("turbine == 'T03'"), "status", "end") == [
        ("ended", utc("2024-06-10"))
    ]
    assert any("names 'T9'" in warning for warning in results.warnings)

    planned, repair = results.table("change_effects").itertuples()
    during = within(farm.scada, "T03", fault.start, fault.end)
    true_percent = 100 * (sound.scada.power[during].sum() / farm.scada.power[during].sum() - 1)
    assert repair.change_low < true_percent < repair.change_high < repair.change_low + 6
    assert (repair.days_before, repair.neighbours, np.isnan(planned.energy_change_percent)) == (
        pytest.approx(70, abs=3),
        3,
        True,
    )
    index = results.table("turbine_days", turbine="T03").groupby("period").curve_index_percent.median()
    assert index[["2024-03", "2024-05", "2024-08"]].tolist() == pytest.approx([0, -7.5, 0], abs=1.5)


def test_a_decline_is_a_trend_and_an_incident_and_a_step_is_no_decline():
    frame = plain(days=670)
    years = ((frame.time - frame.time.min()).dt.days / 365.25).where(frame.turbine == "T02", 0)
    results = analysed(scaled(frame.assign(power=frame.power * 0.97**years), "T04", "2024-11-10", power=0.94))
    trends = results.table("trends").set_index("turbine")
    assert trends.change_low["T02"] < -3 < trends.change_high["T02"] < -1
    assert trends.change_low["T01"] < 0 < trends.change_high["T01"]
    assert listed(incidents(results, "decline"), "turbine", "status", "unit") == [("T02", "open", "% a year")]
    assert ("T04", "open") in listed(incidents(results, "performance"), "turbine", "status")


@pytest.mark.parametrize(
    ("farm", "shape"),
    [(injection.LA_HAUTE_BORNE, "40% for four days"), (injection.SDWPF, "10% for a month")],
    ids=["la-haute-borne", "sdwpf"],
)
def test_losses_that_are_put_into_real_farms_are_found(real_data, farm, shape):
    rows = farm.rows(real_data)
    replay = Replay(
        rows[rows.month <= sorted(set(rows.month))[6]], farm.rated_power_kw, ("performance", "icing")
    )
    shape = injection.SHAPES[shape]
    figures = injection.summary(injection.trials(farm, replay, shape, count=8), shape)
    assert figures["found"] >= 7
    assert figures["anemometer"] == 0
    assert (replay.incidents().kind == "performance").sum() <= len(replay.turbines) * 7 / 12
