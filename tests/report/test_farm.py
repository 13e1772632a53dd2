"""The farm's figures and page, on a simulated farm whose faults and layout are known."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from farmkm.errors import UsageError
from farmkm.report import figures
from farmkm.report.markup import number
from farmkm.report.pages import Page, draw, fingerprints
from farmkm.results.attention import in_a_line
from farmkm.simulation import faults
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout
from tests.incidents.farms import deliver, utc
from tests.report.farms import run, write_catalog, write_simulated_farm
from tests.report.test_figures import alert_of, line

FARM = SimulatedFarm(
    Layout.rows(6),
    start="2024-01-01",
    days=213,
    seed=1,
    direction_offset_deg=20,
    differences=0.5,
    faults=(
        faults.PowerLoss("T03", "2024-06-10", share=0.1),
        faults.AnemometerError("T02", "2024-06-05", gain=1.04),
        faults.Curtailment("T04", "2024-07-03", "2024-07-28", limit_kw=500),
        faults.Stop("T05", "2024-03-04", "2024-03-08"),
        faults.DirectionStep("T06", "2024-04-09", change_deg=60),
    ),
)
REPAIR = {"turbine": "T05", "start": "2024-03-04", "end": "2024-03-08", "reason": "<gearbox>"}


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    return run(
        write_simulated_farm(tmp_path_factory.mktemp("farm"), FARM, cleaning={"events": [REPAIR]})
    ).results


def text_of(page):
    drawn = draw(page)
    assert drawn.error is None
    html = re.sub(r"(?s)<(script|style)>.*?</\1>|<[^>]+>", " ", drawn.content.decode())
    return " ".join(unescape(html).split())


def dots_of(ax):
    (dots,) = ax.collections
    return np.asarray(dots.get_offsets()), dots.get_facecolors()


@pytest.mark.parametrize(
    "name",
    [
        "farm_map",
        "energy_losses",
        "monthly_losses",
        "wake_map",
        "neighbour_days",
        "neighbour_comparison",
        "wakes",
    ],
)
def test_each_figure_draws_on_the_given_axes(farm, name):
    ax = Figure().add_subplot()
    assert getattr(figures, name)(farm, *["T03"] * name.startswith(("neighbour", "wakes")), ax=ax) is ax
    assert (figures.reason_shown(ax), ax.has_data()) == (None, True)
    ax.figure.draw_without_rendering()


def test_the_map_is_to_scale_and_a_loss_is_red_but_a_faulty_anemometer_is_not(farm):
    places, colours = dots_of(figures.farm_map(farm))
    true = np.array(list(FARM.layout.places_m.values()))
    np.testing.assert_allclose(places - places[0], true - true[0], atol=5)
    red = dict(zip(farm.turbines, colours[:, 2] < 0.5, strict=True))
    assert [turbine for turbine in red if red[turbine]] == ["T03"]  # Nor is the curtailed T04.


@pytest.mark.parametrize("placed", [0, 1, 4])
def test_turbines_without_coordinates_get_places_of_their_own(farm, placed):
    positions = dict(list(farm.commit.positions.items())[:placed])
    places, _ = dots_of(
        figures.farm_map(replace(farm, commit=farm.commit.model_copy(update={"positions": positions})))
    )
    assert len(np.unique(places, axis=0)) == 6
    assert (places[placed:, 1, None] < places[:placed, 1]).all()


def test_the_bars_show_the_energy_that_the_simulation_lost(farm):
    ax, truth = figures.energy_losses(farm), FARM.records("T04").losses
    assert ax.get_yticklabels()[0].get_text() == "T04"
    stops, curtailed, *_ = (bars[0].get_width() for bars in ax.containers)
    assert (stops, curtailed) == pytest.approx((0, truth.curtailed_mwh.sum()), rel=0.1, abs=0.5)


@pytest.mark.parametrize(("turbine", "power_falls"), [("T03", True), ("T02", False)])
def test_the_days_tell_a_loss_from_an_anemometer(farm, turbine, power_falls):
    alert = alert_of(farm, turbine, "power_curve")
    ax = figures.alert_days(farm, alert)
    (onset, _), _ = line(ax, f"Onset, {alert.onset:%Y-%m-%d}")
    (day, power), (_, curve) = line(ax, "Power, over 7 days"), line(ax, "Power curve, over 7 days")
    assert day[-1] - onset == pytest.approx((pd.Timestamp("2024-08-01", tz="UTC") - alert.onset).days, abs=3)
    before, after = day < onset - 4, day > onset + 4
    assert np.median([power[before], curve[before]], axis=1) == pytest.approx([0, 0], abs=2)
    assert np.median([power[after], curve[after]], axis=1) == pytest.approx([-10 * power_falls, -10], abs=3)


def test_an_alert_from_the_neighbours_has_the_other_two_pictures(farm):
    alert = alert_of(farm, "T03", "power_curve")
    month = farm.table("neighbour_comparison", turbine="T03", period="2024-07").iloc[0]
    assert line(figures.alert_trend(farm, alert), "Both together")[1][-1] == pytest.approx(
        month.change_percent
    )
    assert line(figures.alert_profile(farm, alert), "2024-07")[1].min() < -50


def test_a_wake_lies_on_its_neighbours_bearing(farm):
    ax = figures.wakes(farm, "T02")
    direction, ratio = line(ax, "T01, 410 m")
    assert direction[np.nanargmin(ratio)] == pytest.approx(270, abs=10)
    cells = figures.wake_map(farm).images[0].get_array()
    assert cells[1, 54] < 0.8 < 0.9 < cells[0, 54]


def test_the_page_tells_each_fault_with_its_cause_onset_and_cost(farm):
    text = text_of(Page(farm))
    assert "2 open incidents" in text
    rows = farm.table("incidents").set_index("turbine")
    for turbine, title in (("T03", "Less power"), ("T02", "Anemometer reads high, curve lower")):
        advice = re.escape(rows.advice[turbine])
        assert re.search(
            f"{turbine} {title} .*?{advice} [^T]*Since {rows.onset[turbine]:%Y-%m-%d}",
            text,
        )
        assert all(sentence in text for sentence in rows.message[turbine].split(". "))
    assert re.search(r"T04 Curtailment cost [\d.]+ MWh in the last 30 days", text)
    assert re.search(r"T06 stepped by \+(5\d|6\d)° on 2024-04-(08|09|10)", text)
    assert "<gearbox> 96.0" in text


def test_one_fault_has_one_size_and_its_energy_is_among_the_losses(farm):
    row = farm.table("incidents", turbine="T03").query("status == 'open'").iloc[0]
    size, html = f"{-row.change:.1f}", draw(Page(farm)).content.decode()
    assert f"Less power \N{MINUS SIGN}{size}%" in text_of(Page(farm))
    assert f"{size}% less power" in in_a_line(farm.arrow("incidents", turbine="T03").to_pylist()[-1])
    on_the_map = html.partition('aria-label="Where they stand"')[2].partition("</figure>")[0]
    assert re.findall(r">([+\N{MINUS SIGN}][\d.]+)</text>", on_the_map) == [f"\N{MINUS SIGN}{size}"]
    assert f"\N{MINUS SIGN}{size}" in [text.get_text() for text in figures.farm_map(farm).texts]

    sound, spoilt = (
        one.records("T03").scada.set_index("time").power for one in (replace(FARM, faults=()), FARM)
    )
    shown = re.search(r"Lost to underperformance [\d.]+ ([\d.]+)", text_of(Page(farm)))[1]
    assert float(shown) == pytest.approx((sound - spoilt)["2024-07-02":].sum() / 6000, rel=0.25)


def test_a_faulty_anemometer_is_not_ranked(farm):
    ranked = [label.get_text() for label in figures.ranking(farm).get_yticklabels()]
    assert (ranked[0], "T02" in ranked) == ("T03", False)
    assert "T02 not ranked" in text_of(Page(farm))


def test_a_turbines_page_begins_with_its_production_and_says_in_one_line_what_is_lacking(farm):
    text, made = text_of(Page(farm, "T05")), farm.table("energy_losses", turbine="T05", period="all").iloc[0]
    assert f"Produced in all months {made.produced_mwh:,.0f} MWh" in text.partition("Incidents")[0]
    assert re.search(r"2024-03-04 \d\d:\d\d \d+ hours [\d.]+ MWh <gearbox>", text)
    assert text.index("Its index over the years") < text.index("Power against wind")
    assert "Data with a step of 10 minutes gives no steady curve, drift maps, jumps" in text
    assert "not shown" not in text.lower()


def test_a_turbine_whose_data_has_stopped_is_not_called_well_and_its_page_is_drawn_anew(tmp_path):
    three = replace(FARM, layout=Layout.rows(3), days=127, faults=())
    rows = three.records().scada
    changes = [{"turbine": "T01", "date": "2024-03-20", "name": "<Blade> repair"}]
    late = utc(rows.time) >= utc("2024-05-05")
    deliver(tmp_path, rows[~late], "first")
    catalog = write_catalog(tmp_path, **three.catalog_keys(), changes=changes)
    before = run(catalog).results
    effect = before.table("change_effects").energy_change_percent.item()
    assert f"<Blade> repair: {number(effect, 1, '%', signed=True)} energy" in text_of(Page(before, "T01"))
    assert before.table("incidents").empty, "A change of nothing starts a new reference, and raises nothing"
    assert "No open incident." in text_of(Page(before, "T02"))

    deliver(tmp_path, rows[late & (rows.turbine == "T01")], "second")
    after = run(catalog).results
    assert fingerprints(before)["T02"] != fingerprints(after)["T02"]
    assert "No open incident, but 2 turbines could not be judged in full" in text_of(Page(after))
    text = text_of(Page(after, "T02"))
    assert ("No data after 2024-05-04." in text, "No open incident" in text) == (True, False)


def test_a_pair_gets_a_whole_page(tmp_path):
    pair = replace(FARM, layout=Layout.rows(2), days=125, faults=())
    text = text_of(Page(run(write_simulated_farm(tmp_path, pair)).results))
    assert "No open incident" in text
    assert "in the deepest wakes" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: figures.farm_map(results, month="2024-7"), "Did you mean '2024-07'"),
        (lambda results: figures.energy_losses(results, period="May"), "no period 'May'"),
        (lambda results: figures.wakes(results, "T011"), "Did you mean 'T01'"),
    ],
)
def test_a_wrong_call_says_what_to_do(farm, call, message):
    with pytest.raises(UsageError, match=message):
        call(farm)
