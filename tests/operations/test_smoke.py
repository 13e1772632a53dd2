"""From an export to a report, in one test that `make lowest` runs on the oldest dependencies."""

import io

import pandas as pd
import pytest

from tests.operations.farms import PLAIN, SmallFarm, scada_bytes


@pytest.mark.smoke
def test_an_export_becomes_tables_and_a_report(tmp_path, cli):
    farm = SmallFarm(tmp_path)
    farm.catalog.unlink()
    rows = pd.concat(
        pd.read_parquet(io.BytesIO(scada_bytes(id_, "2024-01"))).assign(turbine=id_) for id_ in "AB"
    )
    rows.to_csv(export := str(tmp_path / "export.csv"), index=False)
    for command in (
        ("init", export),
        ("ingest", export),
        ("run", "--report", *PLAIN),
        ("status",),
        ("export", "quality", "--out", str(tmp_path / "quality.csv")),
        ("gc",),
    ):
        done = cli(farm, *command)
        assert done.code == 0, done.err
    quality = pd.read_csv(tmp_path / "quality.csv").query("turbine == 'all' and period == 'all'")
    assert quality.rows_read.tolist() == [len(rows)]
    assert "<html" in next(tmp_path.rglob("index.html")).read_text("utf-8")
