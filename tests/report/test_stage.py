"""Which pages are drawn, written and deleted, and how a failure is told."""

import json
import shutil

import pytest
from farmkm.report.changes import changes_in
from hypothesis import given
from hypothesis import strategies as st

from farmkm import open_results
from farmkm.cli import main
from farmkm.errors import FarmkmError
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.report import report
from farmkm.report import figures, turbine_page
from farmkm.report.manifest import FILE, read_manifest
from farmkm.report.markup import page_name
from farmkm.report.pages import fingerprints
from farmkm.storage import Folder, s3
from tests.fixtures import released_store
from tests.report.farms import MONTHS, run, write_catalog, write_month, write_records

PAGES = {"index.html", "turbines/A.html", "turbines/B.html"}


def folder_of(catalog):
    return catalog.parent / "results" / "north" / "report"


def versions(folder):
    return {file.name: file.version for file in Folder(str(folder)).files()}


def rewritten(catalog):
    """The files that a run with its report writes."""
    before = versions(folder_of(catalog))
    assert run(catalog, report=True).reported.error is None
    return {name for name, version in versions(folder_of(catalog)).items() if before.get(name) != version}


@pytest.fixture
def cli(capsys):
    def call(catalog, *arguments):
        with pytest.raises(SystemExit) as exit_:
            main([*map(str, arguments), "--catalog", str(catalog)])
        return exit_.value.code, "".join(capsys.readouterr())

    return call


def test_with_nothing_new_it_starts_no_cluster_and_writes_nothing(slow):
    before = versions(folder_of(slow))
    with Workers(1) as workers:
        workers.start = workers.client = lambda: pytest.fail("A cluster was started")
        assert report(open_results(slow), Folder(str(folder_of(slow))), workers).drawn == 0
    assert versions(folder_of(slow)) == before
    assert set(before) == {*PAGES, FILE}


def test_new_data_redraws_only_its_turbine_and_leaves_no_page_stale(slow, tmp_path):
    write_records(slow.parent, "B", "2024-01", seed=1)
    assert rewritten(slow) == {"index.html", "turbines/B.html", FILE}
    report(open_results(slow), Folder(str(tmp_path / "anew")), Workers(0))
    for name in PAGES:
        assert (folder_of(slow) / name).read_bytes() == (tmp_path / "anew" / name).read_bytes()


def test_a_new_setting_redraws_every_page(slow):
    before = fingerprints(open_results(slow))
    after = fingerprints(run(write_catalog(slow.parent, rated_power_kw=2000, cut_out_ms=20)).results)
    assert all(before[page] != after[page] for page in before)


def test_an_alert_is_open_until_a_later_month_is_compared_and_follows_its_peers(tmp_path):
    for turbine in "ABCD":
        for month in ("2023-12", *MONTHS):
            write_records(tmp_path, turbine, month, 0.9 if turbine == "A" and month >= "2024-03" else 1)
    first = run(catalog := write_catalog(tmp_path)).results

    def alerts(results):
        return changes_in(results).alerts[["turbine", "since", "period", "open"]].to_numpy().tolist()

    assert alerts(first) == [["A", "2024-03", "2024-04", True]]

    write_records(tmp_path, "B", "2024-01", seed=1)
    before, after = fingerprints(first), fingerprints(run(catalog).results)
    assert all(before[page] != after[page] for page in before), "Each one's index rests on B's first month"

    for records, expected in ((12, ["2024-05", True]), (2000, ["2024-04", False])):
        for turbine in "ABCD":
            write_records(tmp_path, turbine, "2024-05", records=records)
        assert alerts(run(catalog).results) == [["A", "2024-03", *expected]]


def test_a_deleted_turbine_loses_its_page_and_nothing_else_is_touched(slow):
    folder, own = folder_of(slow), ("notes.txt", "turbines/mine.html")
    for name in own:
        (folder / name).write_text("mine")
    manifest = json.loads((folder / FILE).read_text())
    manifest["pages"] |= {"notes.txt": "x", "turbines/../notes.txt": "x"}
    (folder / FILE).write_text(json.dumps(manifest))
    shutil.rmtree(slow.parent / "scada" / "turbine=B")
    run(slow, report=True, allow_loss=True)
    assert set(versions(folder)) == {"index.html", "turbines/A.html", FILE, *own}
    assert "turbines/B.html" not in (folder / "index.html").read_text()


def test_a_lost_page_or_a_damaged_manifest_is_mended(slow):
    (folder_of(slow) / "turbines/A.html").unlink()
    assert rewritten(slow) == {"turbines/A.html", FILE}
    (folder_of(slow) / FILE).write_text("{")
    assert rewritten(slow) == {*PAGES, FILE}


def test_a_manifest_of_a_later_release_is_refused(slow):
    (folder_of(slow) / FILE).write_text('{"format": 99}')
    with pytest.raises(FarmkmError, match="Upgrade farmkm"):
        read_manifest(Folder(str(folder_of(slow))))


def test_a_users_own_index_is_not_overwritten(slow, tmp_path, cli):
    (tmp_path / "index.html").write_text("mine")
    code, said = cli(slow, "report", "--out", tmp_path, "--workers", 0)
    assert (code, (tmp_path / "index.html").read_text()) == (2, "mine")
    assert "is not a page of a farmkm report" in said


@pytest.mark.parametrize("out", ["", "ftp://127.0.0.1/report"])
def test_out_must_be_a_folder(slow, cli, out):
    code, said = cli(slow, "report", "--out", out)
    assert code == 2
    assert "--out takes a folder" in said


def test_run_draws_the_report_only_when_asked(slow, cli):
    (index := folder_of(slow) / "index.html").unlink()
    assert cli(slow, "run", "--no-prefect", "--workers", 0)[0] == 0
    assert not index.exists()
    code, said = cli(slow, "run", "--no-prefect", "--workers", 0, "--report")
    assert (code, index.exists()) == (0, True)
    assert f"Report: {index} (drew 1 of 3 pages)" in said


def test_a_report_that_cannot_be_written_is_not_told_as_nothing_published(slow, cli):
    shutil.rmtree(folder_of(slow))
    folder_of(slow).write_text("in the way")
    write_records(slow.parent, "A", "2024-02")
    code, said = cli(slow, "run", "--no-prefect", "--workers", 0, "--report")
    assert (code, open_results(slow).commit.number) == (3, 2)
    assert "The results are published, but the report" in said
    assert "Nothing was published" not in said


def test_a_page_that_fails_says_so_spares_the_others_and_is_tried_again(slow, monkeypatch):
    write_records(slow.parent, "A", "2024-01", seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(turbine_page, "turbine_page", lambda *_: 1 / 0)
        assert "turbines/A.html: ZeroDivisionError" in run(slow, report=True).reported.error
    assert "could not be drawn" in (folder_of(slow) / "turbines/A.html").read_text()
    assert "commit 2" in (folder_of(slow) / "index.html").read_text()
    assert rewritten(slow) == {"turbines/A.html", FILE}


def test_turbines_with_next_to_no_data_get_a_page_that_says_why(tmp_path):
    write_records(tmp_path, "few", "2024-01", records=3)
    write_records(tmp_path, "empty", "2024-01", efficiency=float("nan"))
    write_month(tmp_path, "broken", "2024-01", b"not Parquet")
    assert run(catalog := write_catalog(tmp_path), report=True).reported.error is None
    for turbine, reason in {
        "few": "No wind bin has",
        "empty": "No row is usable",
        "broken": "No file could",
    }.items():
        assert reason in (folder_of(catalog) / page_name(turbine)).read_text()


def test_a_page_that_kills_its_worker_spares_those_of_the_same_task(slow, tmp_path):
    class Frail(Workers):
        def map(self, function, tasks, label, lost=None):
            return [(lost if any(page.turbine == "A" for page in task) else function)(task) for task in tasks]

    reported = report(open_results(slow), Folder(str(tmp_path / "anew")), Frail(0))
    assert reported.error.startswith("1 page could not be drawn. turbines/A.html: It killed every worker")
    assert "Power against wind" in (tmp_path / "anew/turbines/B.html").read_text()


@pytest.mark.parametrize(
    ("farm", "shown"), [("north", ">Jumps and diffusion</h"), ("slow", "It stood still")]
)
def test_the_results_of_the_first_release_are_drawn_with_no_run(tmp_path, farm, shown):
    results = open_results(released_store(tmp_path), farm)
    assert report(results, Folder(str(tmp_path / "report")), Workers(0)).error is None
    assert shown in (tmp_path / "report/turbines/B.html").read_text()
    assert "The next run adds it" in (tmp_path / "report/index.html").read_text()
    assert figures.reason_shown(figures.power_curve(results, "A")) is None
    assert "An earlier farmkm" in figures.reason_shown(figures.wakes(results, "A"))


@pytest.mark.processes
def test_workers_draw_and_the_driver_writes_to_s3(slow, s3_url, cli):
    code, said = cli(slow, "report", "--farm", "north", "--out", s3_url, "--workers", 1)
    assert (code, f"Report: {s3_url}/index.html (drew 3 of 3 pages)" in said) == (0, True)
    for name in PAGES:
        assert Folder(s3_url).read(name) == (folder_of(slow) / name).read_bytes()
    assert s3().info(f"{s3_url}/index.html")["ContentType"].startswith("text/html")
    assert "(up to date)" in cli(slow, "report", "--out", s3_url)[1]


@given(st.text(min_size=1), st.text(min_size=1))
def test_page_names_are_harmless_and_distinct_whatever_the_case(one, other):
    ids = {one, other, one.upper(), one.lower(), "CON", "index", "..", "T1", "t1"}
    names = {page_name(turbine).lower() for turbine in ids}
    assert len(names) == len(ids)
    assert "turbines/con.html" not in names
    assert all(
        name.isascii() and name.count("/") == name.count(".") == 1 and len(name) < 80 for name in names
    )
