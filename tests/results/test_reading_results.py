"""`open_results` and `export`."""

import csv

import pandas as pd
import pyarrow.parquet as pq
import pytest

import farmkm
from farmkm.cli import main
from farmkm.errors import FarmkmError
from farmkm.results.tables import TABLES
from farmkm.storage import Folder
from tests.farms import run_farm, simulated, timed, write_catalog, write_rows

TURBINES = ("007", "=1+1", "-A", "Süd,3")


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    for turbine in TURBINES:
        write_rows(folder, timed(simulated(0.1, mean_wind=8.0)), turbine)
    run_farm(folder)
    return folder / "catalog.yaml"


def export(catalog, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["export", *map(str, arguments), "--catalog", str(catalog)])
    return ended.value.code


def test_every_table_opens_with_its_declared_columns(catalog):
    results = farmkm.open_results(catalog, "north")
    for name, table in TABLES.items():
        assert results.arrow(name).schema == table.schema
        assert list(results.table(name))[:4] == ["farm", "turbine", "turbine_type", "period"]


def test_a_filter_gives_the_same_rows_as_pandas(catalog):
    results = farmkm.open_results(catalog)
    expected = results.table("jumps").query("turbine == '007' and period == '2024-01'").reset_index(drop=True)
    assert len(expected)
    pd.testing.assert_frame_equal(results.table("jumps", turbine="007", period="2024-01"), expected)
    with pytest.raises(FarmkmError, match=r"no turbine '07'. Did you mean '007'"):
        results.table("jumps", turbine="07")


def test_the_paths_hold_the_whole_table(catalog):
    results = farmkm.open_results(catalog)
    assert pq.read_table(results.paths("fixed_points")).num_rows == len(results.table("fixed_points"))


def test_a_parquet_export_is_the_table(catalog, tmp_path):
    assert export(catalog, "power_curves", "--out", tmp_path / "new" / "curves.parquet") == 0
    exported = pd.read_parquet(tmp_path / "new" / "curves.parquet")
    pd.testing.assert_frame_equal(exported, farmkm.open_results(catalog).table("power_curves"))


def test_a_csv_export_keeps_text_from_becoming_a_formula_and_numbers_as_they_are(catalog, tmp_path):
    assert export(catalog, "fixed_points", "--out", tmp_path / "points.csv") == 0
    with (tmp_path / "points.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["turbine"] for row in rows} == {"007", "'=1+1", "'-A", "Süd,3", "all"}
    slopes = farmkm.open_results(catalog).table("fixed_points").drift_slope_per_s
    assert [float(row["drift_slope_per_s"]) for row in rows] == list(slopes)


@pytest.mark.parametrize(
    ("table", "out", "message"),
    [("power_curve", "x.csv", "Did you mean 'power_curves'"), ("jumps", "x.xls", ".parquet or .csv")],
)
def test_a_wrong_export_exits_with_2(catalog, tmp_path, capsys, table, out, message):
    assert export(catalog, table, "--out", tmp_path / out) == 2
    assert message in capsys.readouterr().err


def test_no_results_yet(tmp_path):
    with pytest.raises(FarmkmError, match=r"no results .* yet. Compute them with 'farmkm run'"):
        farmkm.open_results(write_catalog(tmp_path))


def test_data_and_results_on_s3_give_what_the_disk_gives(catalog, s3_url, tmp_path):
    local = Folder(str(catalog.parent / "scada"))
    for file in local.files():
        Folder(f"{s3_url}/scada").write(file.name, local.read(file.name))
    remote = run_farm(tmp_path, scada=f"{s3_url}/scada", output=f"{s3_url}/results").results
    pd.testing.assert_frame_equal(
        remote.table("fixed_points"), farmkm.open_results(catalog).table("fixed_points")
    )
    assert export(tmp_path / "catalog.yaml", "jumps", "--out", f"{s3_url}/jumps.csv") == 0
    assert Folder(s3_url).read("jumps.csv").startswith(b'"farm","turbine"')
