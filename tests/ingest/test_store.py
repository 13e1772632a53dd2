"""What is written, the overlap rule, and all or nothing."""

import gzip
import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from farmkm.errors import StorageError
from farmkm.scada.layout import INGESTED_KEY
from farmkm.storage import Folder


def export(minutes, power=500, turbine="A"):
    times = pd.Timestamp("2024-01-31 23:50") + pd.to_timedelta(list(minutes), "min")
    return pd.DataFrame({"time": times, "turbine": turbine, "power": power, "wind_speed": 7.5}).to_csv(
        index=False
    )


def test_files_are_by_utc_month_under_the_standard_names(site):
    rows = "Zeit,P,v,State,Other\n2024-02-01 00:59,1,2,007,x\n2024-02-01 01:00,,4,Run,y\n"
    columns = {"time": "Zeit", "power": "P", "wind_speed": "v", "status": "State"}
    site.ingest(site.file(rows), turbine="A", columns=columns, timezone="Europe/Berlin")
    folders = [file.name.rpartition("/")[0] for file in site.listing()]
    assert folders == ["turbine=A/year=2024/month=01", "turbine=A/year=2024/month=02"]
    schema = pq.read_schema(site.scada / site.listing()[0].name)
    assert schema.names == ["time", "power", "wind_speed", "status"]
    assert schema.field("time").type == pa.timestamp("us", "UTC")
    assert schema.metadata[INGESTED_KEY] == b"1"
    assert site.rows().status.tolist() == ["007", "Run"]


def test_the_same_rows_again_touch_nothing_in_whatever_form(site, small_blocks):
    rows = export(range(20)) + "2024-02-01 00:09:00,A,,7.5\n"
    site.ingest(site.file(rows))
    before = site.listing()
    account = site.ingest(
        site.file(rows), site.file(gzip.compress(rows.replace(",", ";").encode()), "again.gz")
    )
    assert site.listing() == before
    assert (account.turbines["A"].added, account.turbines["A"].known) == (0, 42)


@pytest.mark.parametrize("in_one_call", [False, True])
def test_overlaps_add_what_is_new_and_the_later_export_comes_last(site, small_blocks, in_one_call):
    files = [
        site.file(export(range(15)), "c.csv"),
        site.file(export(range(5, 30)), "b.csv"),
        site.file(export([8, 12], power=600), "a.csv"),
        site.file(export(range(15)), "c again.csv"),
    ]
    accounts = [site.ingest(*files)] if in_one_call else [site.ingest(file) for file in files]
    assert sum(account.turbines["A"].revised for account in accounts) == 2
    rows = site.rows()
    assert len(rows) == 32
    winners = rows.groupby("time").power.last().tolist()
    assert winners == [600 if minute in (8, 12) else 500 for minute in range(30)]


def test_repeats_within_a_file_are_kept_in_order_for_run_to_count(site):
    site.ingest(site.file(export([1, 0, 1, 1], power=[3, 1, 2, 2])))
    assert site.rows().power.tolist() == [1, 3, 2, 2]


def test_a_column_that_is_declared_later_arrives_with_the_same_file(site):
    file = site.file("time,turbine,power,wind_speed,Ba\n2024-03-12,A,1,2,3\n")
    site.ingest(file)
    site.ingest(file, columns={"pitch": "Ba"})
    assert site.rows().pitch.iloc[-1] == 3


@pytest.mark.parametrize("failure", [StorageError("The disk is full."), KeyboardInterrupt()])
def test_a_failure_while_writing_leaves_the_data_as_it_was(site, monkeypatch, failure):
    site.ingest(site.file(export(range(5))))
    before, create = site.listing(), Folder.create

    def create_all_but_february(folder, name, content):
        if "month=02" in name:
            assert len(site.listing()) == len(before) + 1
            raise failure
        return create(folder, name, content)

    monkeypatch.setattr(Folder, "create", create_all_but_february)
    with pytest.raises(type(failure)):
        site.ingest(site.file(export(range(20))))
    assert site.listing() == before


def test_the_users_own_files_are_left_alone_and_not_copied_onto_themselves(site):
    own = (
        pd.read_csv(io.StringIO(export(range(3))), parse_dates=["time"]).drop(columns="turbine").to_parquet()
    )
    path = site.file(own, "data/farm/turbine=A/year=2024/month=01/part-0.parquet")
    assert site.ingest(site.scada).files_written == 0
    site.ingest(site.file(export([4])))
    assert path.read_bytes() == own
    assert [time.minute for time in site.rows().time] == [50, 51, 52, 54]


def test_a_partitioned_folder_can_be_ingested_with_the_ids_of_its_paths(site, new_site):
    site.ingest(site.file(export(range(20), turbine="WTG 1/A")))
    other = new_site()
    other.ingest(site.scada, units={"power": "W"}, timezone="Asia/Tokyo")
    pd.testing.assert_frame_equal(other.rows(), site.rows())


@pytest.mark.processes
def test_from_s3_to_s3(site, s3_url):
    bucket = Folder(s3_url)
    bucket.write("exports/a [1].csv.gz", gzip.compress(export(range(15)).encode()))
    bucket.write("exports/b.parquet", pd.read_csv(io.StringIO(export(range(10, 20)))).to_parquet())
    assert site.ingest(f"{s3_url}/exports/a [1].csv.gz", scada=f"{s3_url}/scada").turbines["A"].added == 15
    assert site.ingest(f"{s3_url}/exports", scada=f"{s3_url}/scada").turbines["A"].added == 5
    before = bucket.files()
    site.ingest(f"{s3_url}/exports/", scada=f"{s3_url}/scada")
    assert bucket.files() == before
    site.ingest(f"{s3_url}/scada")
    assert len(site.rows()) == 20
