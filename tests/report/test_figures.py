"""The figure functions: what they draw is what the tables hold, or what the simulation put in."""

import inspect
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from farmkm.errors import UsageError
from farmkm.report import figures
from farmkm.report.captions import SECTIONS
from farmkm.report.figures.canvas import literal
from farmkm.report.fleet import METHODS, fleet_of
from farmkm.simulation import demo
from tests.report.farms import BROKEN, LONE, LOSS, MONTHS, STOPPED, WEAK

OF_A_TURBINE = [getattr(figures, chart.__name__) for entries in SECTIONS.values() for chart, _, _ in entries]
OF_A_FLEET = [
    figures.ranking,
    figures.heat_map,
    figures.coverage,
    figures.fleet_curves,
    figures.fleet_differences,
]
OF_A_FARM = [figures.farm_map, figures.energy_losses, figures.monthly_losses, figures.wake_map]
OF_A_FARM += [figures.neighbour_days, figures.neighbour_comparison, figures.wakes]


def line(ax, label):
    (found,) = [one for one in ax.lines if one.get_label() == label]
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


def alert_of(results, turbine, metric):
    alerts = results.table("alerts", turbine=turbine, period=results.months[-1])
    return alerts[alerts.metric == metric].iloc[0]


@pytest.mark.parametrize("draw", OF_A_TURBINE + OF_A_FLEET, ids=lambda draw: draw.__name__)
def test_each_figure_draws_on_the_given_axes_and_labels_them(fast, draw):
    ax = Figure().add_subplot()
    assert draw(fast, *["T05"] * (draw in OF_A_TURBINE), ax=ax) is ax
    assert figures.reason_shown(ax) is None
    assert ax.has_data()
    assert any(each.get_xlabel() or each.get_ylabel() for each in (ax, *ax.child_axes))


def test_every_public_figure_is_tested_here():
    others = {"alert_days", "alert_profile", "alert_trend", "of_type", "reason_shown"}
    assert {draw.__name__ for draw in OF_A_TURBINE + OF_A_FLEET + OF_A_FARM} | others == set(figures.__all__)


@pytest.mark.parametrize("name", sorted(set(figures.__all__) - {"reason_shown"}))
def test_a_figure_takes_the_results_first_and_documents_every_parameter(name):
    function = getattr(figures, name)
    parameters = list(inspect.signature(function).parameters)
    assert parameters[0] == "results"
    assert re.findall(r"(?m)^([a-z_]+)\n    ", inspect.getdoc(function).split("Returns\n")[0]) == parameters


def test_the_drawn_curve_is_the_published_one(fast):
    rows = fast.table("power_curves", turbine="T01", period="all").query("preferred")
    ax = figures.power_curve(fast, "T01")
    first, *others = (text.get_text() for text in ax.get_legend().get_texts())
    assert (first, "Normalised IEC" in others) == (METHODS[rows.method.iloc[0]], True)
    wind, power = line(ax, first)
    np.testing.assert_array_equal(wind, rows.mean_wind_speed_ms)
    np.testing.assert_array_equal(power, rows.power_kw)


def test_a_map_shows_each_node_at_its_own_wind_and_power(fast):
    nodes = fast.table("km_maps", turbine="T01").query("state == 0")
    image = figures.drift_map(fast, "T01").images[0]
    (left, right, bottom, top), values = image.get_extent(), image.get_array()
    rows = ((nodes.power_kw - bottom) / (top - bottom) * values.shape[0]).astype(int)
    columns = ((nodes.wind_speed_ms - left) / (right - left) * values.shape[1]).astype(int)
    np.testing.assert_array_equal(values.filled(np.nan)[rows, columns], nodes.drift_kw_s)
    assert values.count() == nodes.drift_kw_s.count()


def test_the_timeline_shows_each_epoch_at_its_time(fast):
    epochs = fast.table("epochs", turbine="T01", period="2024-04")
    slots = (epochs.start - epochs.start.min().normalize()).dt.total_seconds() // 1800
    drawn = figures.state_timeline(fast, "T01").images[0].get_array()[1]
    np.testing.assert_array_equal(drawn[slots.astype(int)], epochs.state)


def test_an_ellipse_leans_as_its_diffusion_matrix_does(fast):
    cell = fast.table("joint_dynamics", turbine="all").sort_values("samples", kind="stable").iloc[-1]
    outlines = figures.drift_field(fast).collections[-1].get_paths()[0].vertices.reshape(-1, 25, 2)[:, :-1]
    centre = [cell.mean_wind_speed_ms, cell.mean_power_kw]
    (outline,) = [own for own in outlines if np.allclose(own.mean(axis=0), centre)]
    shape = np.cov(outline.T)
    expected = (
        np.array([cell.cross_diffusion_kw_ms_s, cell.power_diffusion_kw2_s]) / cell.wind_diffusion_ms2_s
    )
    np.testing.assert_allclose(shape[1] / shape[0, 0], expected, rtol=1e-6)


def test_the_picture_of_a_power_loss_shows_the_simulated_size(fast):
    loss = 100 * (demo.FAULTS["T03", "2024-05"].efficiency - 1)
    alert = alert_of(fast, "T03", "power_curve")
    by_month = line(figures.alert_trend(fast, alert), "T03")[1]
    assert by_month[:-1] == pytest.approx([0, 0], abs=0.5)
    assert alert.change_low <= by_month[-1] <= alert.change_high
    wind, gap_kw = line(figures.alert_profile(fast, alert), "2024-05")
    sound = fast.table("power_curves", turbine="T01", period="all").query("method == 'langevin'")
    partial = (wind >= 6) & (wind <= 9)
    expected_kw = loss / 100 * np.interp(wind[partial], sound.mean_wind_speed_ms, sound.power_kw)
    assert gap_kw[partial].sum() == pytest.approx(expected_kw.sum(), rel=0.15)


def test_the_picture_of_more_jumps_shows_the_simulated_factor(fast):
    factor = demo.FAULTS["T05", "2024-05"].jump_rate_per_s / demo.HEALTHY.jump_rate_per_s
    by_month = line(figures.alert_trend(fast, alert_of(fast, "T05", "jump_contribution")), "T05")[1]
    assert by_month[-1] / by_month[:-1].mean() == pytest.approx(factor, rel=0.3)


@pytest.mark.parametrize("reference", ["history_and_peers", "history", "peers"])
@pytest.mark.parametrize("metric", ["power_curve", "relaxation_rate", "diffusion", "state_share"])
def test_every_kind_of_alert_has_a_picture(fast, metric, reference):
    alert = {**alert_of(fast, "T03", "power_curve"), "metric": metric, "reference": reference, "state": 4}
    assert np.isfinite(line(figures.alert_profile(fast, alert), "2024-05")[1]).sum() >= 3
    assert np.isfinite(line(figures.alert_trend(fast, alert), "T03")[1]).all()


@pytest.mark.parametrize(
    ("metric", "method", "column"),
    [
        ("jump_contribution", "local", "jump_contribution_kw2_s"),
        ("diffusion", "cumulant", "diffusion_contribution_kw2_s"),
    ],
)
def test_an_alert_on_the_noise_shows_the_method_that_raises_it(fast, metric, method, column):
    rows = fast.table("jumps", turbine="T05", period="2024-05").query("state == 0 and method == @method")
    alert = {**alert_of(fast, "T05", "jump_contribution"), "metric": metric}
    np.testing.assert_array_equal(
        line(figures.alert_profile(fast, alert), "2024-05")[1], rows[column].dropna()
    )


def test_the_jumps_shown_are_the_largest_published_events(fast):
    sizes = fast.table("jump_events", turbine="T05").size_kw
    drawn = line(figures.jump_events(fast, "T05"), "The 300 largest jumps")[1]
    np.testing.assert_array_equal(np.abs(drawn), sizes.abs().nlargest(300))


def test_the_relaxation_rate_shown_is_the_simulated_one(fast):
    wind, rate = figures.relaxation_rate(fast, "T01").lines[0].get_data()
    assert np.median(rate[(wind > 6) & (wind < 11)]) == pytest.approx(demo.HEALTHY.relaxation_per_s, rel=0.2)


def test_curtailment_that_the_fleet_shares_ranks_no_sound_turbine_low(fast):
    energy = fleet_of(fast).energy[fast.months].stack()
    assert energy.pop(("T03", "2024-05")) < -1
    assert energy.abs().max() < 0.5


def test_the_ranking_measures_a_known_loss(odd):
    fleet = fleet_of(figures.of_type(odd[0], "<u>many"))
    assert fleet.ranked.index[0] == WEAK
    last = fleet.energy[MONTHS[-1]].copy()
    assert last.pop(WEAK) == pytest.approx(-100 * LOSS, abs=0.2)
    assert set(last.index[last.isna()]) == {STOPPED, BROKEN}
    assert last.abs().max() < 0.2


def test_a_missing_analysis_shows_the_published_reason(odd):
    reasons = odd[0].table("omissions", turbine=LONE, period="all").set_index("analysis").reason
    for draw, analysis in ((figures.drift_map, "km_maps"), (figures.state_timeline, "states")):
        assert figures.reason_shown(draw(odd[0], LONE)) == reasons[analysis]
    assert "two turbines" in figures.reason_shown(figures.ranking(figures.of_type(odd[0], "one")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (figures.power_curve, "several turbine types"),
        (figures.ranking, "several turbine types"),
        (lambda results: figures.power_curve(results, "0007"), "Did you mean '007'"),
        (lambda results: figures.of_type(results, "ones"), "Did you mean 'one'"),
        (
            lambda results: figures.fleet_curves(figures.of_type(results, "one"), period="May"),
            "no period 'May'",
        ),
    ],
)
def test_a_wrong_call_says_what_to_do(odd, call, message):
    with pytest.raises(UsageError, match=message):
        call(odd[0])


@pytest.mark.parametrize("name", ["$x$", r"$\frac{$", r"a\$b$", "_hidden", "bell\a"])
def test_an_id_is_neither_a_formula_nor_hidden(name):
    ax = Figure().add_subplot()
    ax.plot([0, 1], label=literal(name))
    (text,) = ax.legend().get_texts()
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert text._preprocess_math(text.get_text()) == (name.replace("\a", " ").replace("_", " _"), False)


def test_pages_load_no_matplotlib_and_figures_no_pyplot(slow):
    script = (
        "import sys, farmkm; from farmkm.report.pages import Page, draw;"
        "results = farmkm.open_results(sys.argv[1]);"
        "assert [draw(Page(results, turbine)).error for turbine in (None, 'A')] == [None, None];"
        "assert 'matplotlib' not in sys.modules;"
        "from farmkm.report import figures; figures.power_curve(results, 'A');"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, str(slow)], check=True)
