"""What results show, draw and write."""

import inspect
import pickle
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot

import farmkm
from farmkm.errors import UsageError
from farmkm.report import figures
from tests.fixtures import released_store

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    pyplot.close("all")


def test_the_examples_hold_what_their_docstring_says(fast_results, year_results):
    alerts = year_results.table("alerts", period="2024-12")
    assert set(zip(alerts.turbine, alerts.cause, alerts.since, strict=True)) == {
        ("T02", "anemometer", "2024-11"),
        ("T03", "turbine", "2024-10"),
    }
    for results, curtailed, stopped in ((fast_results, "T02", "T03"), (year_results, "T04", "T05")):
        losses = results.table("energy_losses", period="all").set_index("turbine").drop("all")
        assert list(losses.index[losses.curtailed_mwh > 1]) == [curtailed]
        assert list(losses.index[losses.stopped_mwh > 1]) == [stopped]
    with pytest.raises(UsageError, match="1 and of 600"):
        farmkm.example(10)


def test_the_summary_has_the_energy_the_alerts_and_the_tables(year, year_results):
    produced = year.power[year.turbine == "T01"].astype(float).sum() / 6000
    for shown in (repr(year_results), year_results._repr_html_()):
        for part in ("6 turbines, 2024-01 to 2024-12", f"{produced:,.1f}", "T03: It has made", "wakes"):
            assert part in shown


def test_users_text_stays_text_in_the_summary(year):
    frame = year[:500].assign(turbine="<img src=x>\x1b[2J")
    with pytest.warns(UserWarning, match="position for <img|Sampling"):
        results = farmkm.analyse(frame, farm="<script>")
    assert "<img" not in results._repr_html_()
    assert "<script" not in results._repr_html_()
    assert "&lt;img src=x&gt;" in results._repr_html_()
    assert "\x1b" not in repr(results)


def test_every_figure_is_a_method_that_pyplot_shows(fast_results, year_results):
    names = set(figures.__all__) - {"of_type", "reason_shown"}
    assert set(fast_results.figures) == {f"plot_{name}" for name in names} <= set(dir(fast_results))
    alert = year_results.table("alerts").iloc[0]
    for name in sorted(names):
        results = year_results if name.startswith("alert") else fast_results
        method = getattr(results, f"plot_{name}")
        assert method.__doc__.startswith(getattr(figures, name).__doc__.splitlines()[0])
        given = {"turbine": "T03", "alert": alert, "metric": alert["metric"], "month": alert["period"]}
        needed = [
            one.name for one in inspect.signature(method).parameters.values() if one.default is one.empty
        ]
        ax = method(*(given[name] for name in needed))
        assert pyplot.gcf() is ax.figure
        assert ax.has_data() or figures.reason_shown(ax), name
        pyplot.close()


def test_a_figure_takes_axes_and_a_type_and_a_failure_leaves_none_open(year):
    kinds = {"old": ["T01", "T02"], "new": ["T03", "T04"]}
    types = {name: {"rated_power_kw": 2000, "turbines": ids} for name, ids in kinds.items()}
    results = farmkm.analyse(year.query("turbine <= 'T04' and time < '2024-01-20T00Z'"), turbine_types=types)
    with pytest.raises(UsageError, match="several turbine types"):
        results.plot_fleet_curves()
    assert not pyplot.get_fignums()
    ax = pyplot.subplots()[1]
    assert results.plot_fleet_curves(turbine_type="new", ax=ax) is ax
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels & {"T01", "T02", "T03", "T04"} == {"T03", "T04"}
    with pytest.raises(AttributeError, match="plot_nothing"):
        results.plot_nothing()


def test_the_report_is_written_and_replaced_and_other_files_stay(year, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for turbine in ("T01", "T02"):
        index = farmkm.analyse(year[year.turbine == turbine][:2000]).write_report(tmp_path)
        assert turbine in Path(index).read_text("utf-8")
        assert [page.stem for page in tmp_path.glob("*/*.html")] == [turbine]
    with pytest.raises(UsageError, match="takes a folder"):
        farmkm.analyse(year[:2000]).write_report(tmp_path / "notes.txt")


def test_results_in_memory_can_be_pickled_and_say_that_they_have_no_files(fast_results):
    copy = pickle.loads(pickle.dumps(fast_results))
    pd.testing.assert_frame_equal(copy.table("jumps"), fast_results.table("jumps"))
    with pytest.raises(UsageError, match="no files"):
        copy.paths("jumps")


def test_dir_lists_the_top_level_functions():
    assert [name for name in dir(farmkm) if not name.startswith("_")] == sorted(farmkm.__all__)
    assert all(callable(getattr(farmkm, name)) for name in farmkm.__all__)


@pytest.mark.parametrize("farm", ["north", "slow"])
def test_what_an_earlier_release_stored_has_a_summary_too(farm, tmp_path):
    results = farmkm.open_results(released_store(tmp_path), farm)
    assert f"{farm}: {len(results.turbines)} turbines" in repr(results)
    assert "Hours used" in results._repr_html_()
