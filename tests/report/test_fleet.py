"""All farms at once: the fleet's page, and the tables for other programs."""

import json
import re
import shutil
from html import unescape
from urllib.parse import unquote

import pandas as pd
import pytest
import yaml

from farmkm import open_results
from farmkm.catalog import load_catalog
from farmkm.cli import main
from farmkm.pipeline import fleet_files
from farmkm.report import fleet_page
from farmkm.storage import Folder
from tests.incidents.farms import deliver, scaled, simulated_farm, utc

PLAIN = ("--no-prefect", "--workers", "0")
SOUTH = "Süd <i>/2"
FARMS = {
    "north": {"scada": "north/scada", "rated_power_kw": 2000, "price_per_mwh": 50, "currency": "EUR"},
    SOUTH: {"scada": "south/scada", "rated_power_kw": 2000, "price_per_mwh": 500, "currency": "EUR"},
}


def command(folder, *arguments, catalog="catalog.yaml"):
    with pytest.raises(SystemExit) as exit_:
        main([*map(str, arguments), "--catalog", str(folder / catalog)])
    return exit_.value.code


def write_catalog(folder, farms, name="catalog.yaml"):
    (folder / name).write_text(yaml.safe_dump({"output": "results", "farms": farms}))


def text_of(path):
    html = re.sub(r"(?s)<(script|style)>.*?</\1>|<[^>]+>", " ", path.read_text("utf-8"))
    return " ".join(unescape(html).split())


@pytest.fixture(scope="module")
def frames():
    """The data ends on the 3rd of a month. One turbine of each farm stands still by then."""
    frame = simulated_farm(count=2, days=34).scada[["time", "turbine", "power", "wind_speed"]]
    return {
        "north": scaled(frame, "T01", "2024-01-29", power=0),
        "south": scaled(frame, "T02", "2024-02-02", power=0),
    }


@pytest.fixture(scope="module")
def published(frames, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    for name, frame in frames.items():
        deliver(folder / name, frame, "first")
    write_catalog(folder, FARMS)
    assert command(folder, "run", "--report", "--export", *PLAIN) == 0
    return folder


@pytest.fixture
def folder(published, tmp_path):
    return shutil.copytree(published, tmp_path / "fleet")


def test_the_page_lists_who_stands_and_what_is_open_by_money_and_every_link_leads_somewhere(published):
    page = published / "results/index.html"
    text = text_of(page)
    north, south = (
        open_results(published / "catalog.yaml", farm).table("incidents").iloc[0] for farm in FARMS
    )
    assert (south.energy_mwh > north.energy_mwh, south.cost > north.cost) == (True, True)
    assert "2 open incidents" in text
    assert text.index(f"{SOUTH} T02 Stands still") < text.index("north T01 Stands still")
    assert f"Standing still now in north , as its data ends: T01 since {north.onset:%Y-%m-%d %H:%M}" in text
    assert text.count("2024-02-03 23:50 UTC") == 2
    links = re.findall(r'<a [^>]*href="([^"#]+)(?:#(\w+))?"', page.read_text("utf-8"))
    assert len(links) == 10
    for path, anchor in links:
        assert f'id="{anchor}' in (page.parent / unquote(path)).read_text("utf-8")


def test_the_last_days_energy_is_that_of_the_raw_rows_across_the_turn_of_the_month(published, frames):
    frame, page = frames["north"], text_of(published / "results/north/report/index.html")
    week, month = (
        frame.power[utc(frame.time) >= utc(day)].sum() / 6000 for day in ("2024-01-28", "2024-01-05")
    )
    shown = re.search(r"Last 7 days Last 30 days Produced ([\d.,]+) ([\d.,]+)", page).groups()
    assert [float(number.replace(",", "")) for number in shown] == pytest.approx([week, month], abs=0.51)
    assert f"{shown[0]} MWh" in text_of(published / "results/index.html")


def test_a_farm_that_runs_apart_renews_the_page_and_an_idle_run_writes_nothing(folder, frames):
    def versions():
        return {file.name: file.version for file in Folder(str(folder / "results")).files()}

    assert command(folder, "run", "--report", "--export", *PLAIN) == 0
    before = versions()
    assert command(folder, "run", "--report", "--export", *PLAIN) == 0
    assert versions() == before
    later = simulated_farm(count=2, days=35).scada[frames["north"].columns]
    deliver(folder / "north", later[utc(later.time) >= utc("2024-02-04")], "second")
    assert command(folder, "run", "--farm", "north", "--report", *PLAIN) == 0
    text = text_of(folder / "results/index.html")
    assert all(words in text for words in ("1 open incident", "2024-02-04 23:50", "2024-02-03 23:50"))
    assert "north T01 Stood still" in text.partition("Ended in the last 7 days")[2]


def test_catalogs_that_share_an_output_share_the_page_and_a_farm_that_is_dropped_leaves_it(folder):
    page = folder / "results/index.html"
    write_catalog(folder, {"north": FARMS["north"], "new": FARMS["north"]})
    assert command(folder, "report", "--workers", 0) == 0
    assert (SOUTH in text_of(page), "new It has no results yet" in text_of(page)) == (False, True)
    write_catalog(folder, {SOUTH: FARMS[SOUTH]}, "other.yaml")
    for catalog in ("other.yaml", "catalog.yaml"):
        assert command(folder, "report", "--workers", 0, catalog=catalog) == 0
        assert "2 open incidents" in text_of(page)


def test_a_writer_that_was_overtaken_writes_again(folder, monkeypatch):
    catalog, draw = load_catalog(folder / "catalog.yaml"), fleet_page.fleet_page
    incident = open_results(catalog, "north").table("incidents").id[0]

    def overtaken(entries):
        monkeypatch.undo()
        outdated = draw(entries)
        assert command(folder, "acknowledge", incident, "--note", "Crane ordered") == 0
        return outdated

    (folder / "results/index.html").unlink()
    monkeypatch.setattr(fleet_page, "fleet_page", overtaken)
    assert not fleet_files.refresh_page(catalog).failed
    assert "Crane ordered" in text_of(folder / "results/index.html")


def test_a_page_of_the_users_own_stays_and_fails_no_night(folder, capsys):
    (folder / "results/index.html").write_text("mine")
    (folder / "results" / fleet_files.PAGE_STAMP).unlink()
    assert command(folder, "run", "--report", *PLAIN) == 0
    assert "is not a page of a farmkm report" in capsys.readouterr().out
    assert (folder / "results/index.html").read_text() == "mine"


def test_reports_of_all_farms_go_to_a_folder_of_choice(folder, tmp_path):
    assert command(folder, "report", "--out", tmp_path / "out", "--workers", 0) == 0
    assert 'href="north/turbines/T01.html"' in (tmp_path / "out/index.html").read_text("utf-8")
    assert (tmp_path / "out/north/turbines/T01.html").exists()


@pytest.mark.parametrize(
    "file",
    ["turbine_days", "energy_losses"]
    + [f"totals/energy_losses_{level}" for level in ("by_turbine", "by_farm_and_month", "by_farm")],
)
def test_a_plain_sum_of_any_file_is_the_energy_of_the_raw_rows(published, frames, file):
    sums = pd.read_parquet(published / f"results/tables/{file}.parquet").groupby("farm").produced_mwh.sum()
    assert sums[[*FARMS]].tolist() == pytest.approx([frame.power.sum() / 6000 for frame in frames.values()])


def test_every_table_has_its_file_and_the_large_ones_only_on_request(folder, frames):
    tables, names = folder / "results/tables", set(open_results(folder / "catalog.yaml", "north").tables)
    large = {"ten_minute_records", "km_maps", "torque_km_maps"}
    assert {path.stem for path in tables.glob("*.parquet")} == names - large
    assert sorted(pd.read_parquet(tables / "incidents.parquet").farm) == sorted(FARMS)
    assert command(folder, "export", "--large", "--csv") == 0
    assert {path.stem for path in tables.glob("*.csv")} == names
    assert len(pd.read_csv(tables / "ten_minute_records.csv")) == sum(map(len, frames.values()))


def test_a_farm_that_cannot_be_read_fails_the_export_and_is_named_on_the_page(folder, capsys):
    before = (folder / "results/tables/turbine_days.parquet").read_bytes()
    (folder / "results/north/commits/00000001.json").write_text("{")
    assert command(folder, "run", "--farm", SOUTH, "--report", "--export", *PLAIN) == 3
    assert "00000001.json is damaged" in capsys.readouterr().err
    assert (folder / "results/tables/turbine_days.parquet").read_bytes() == before
    assert "00000001.json is damaged" in text_of(folder / "results/index.html")


def test_one_table_of_all_farms_is_one_file(published, tmp_path):
    assert command(published, "export", "stops", "--turbine", "T02", "--out", tmp_path / "stops.csv") == 0
    assert pd.read_csv(tmp_path / "stops.csv").query("end.isna()").farm.tolist() == [SOUTH]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "all.csv"], "Name the TABLE"),
        (["--farm", "north"], "need a TABLE"),
        (["stops"], "--out stops.csv"),
        (["stops", "--out", "x.csv", "--turbine", "T9"], "no turbine 'T9'"),
        (["stops", "--out", "x.csv", "--commit", "1"], "Pick one with --farm"),
    ],
)
def test_a_wrong_export_says_what_to_do(published, capsys, arguments, message):
    assert command(published, "export", *arguments) == 2
    assert message in capsys.readouterr().err


def test_the_stamp_of_a_later_release_is_respected(folder, capsys):
    (folder / "results/tables" / fleet_files.TABLES_STAMP).write_text(json.dumps({"format": 99}))
    assert command(folder, "export") == 1
    assert "Upgrade farmkm" in capsys.readouterr().err
