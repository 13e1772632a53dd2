"""The events file and the turbines file read the same however they were saved."""

import io
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from farmkm.catalog import Farm
from farmkm.errors import UsageError
from farmkm.scada.events import events_in, load_events
from farmkm.scada.positions import load_positions

EVENTS = (
    "turbine,start,end,reason\nSüd 1,2024-03-12 06:00,2024-03-13 18:30,Blätter\n,2024-03-01,2024-03-02,\n"
)
POSITIONS = "turbine,latitude,longitude\nSüd 1,48.5,-5.25\n7,48.25,5.5\n"


def farm(folder, content, key, **keys):
    (folder / "list.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    given = {key: str(folder / "list.csv")}
    return Farm(
        scada=".", rated_power_kw=1, **({"cleaning": given} if key == "events_file" else given), **keys
    )


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def us(time):
    return pd.Timestamp(time, tz="Europe/Berlin").value // 1000


@pytest.mark.parametrize(
    "content",
    [
        EVENTS,
        EVENTS.encode("cp1252"),
        EVENTS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\nStops, March\n\n" + EVENTS.replace(",", ";").replace("Süd 1", "Süd\xa01") + ";;;\n",
        "Meldung;Von;Bis;Anlage;Grund\n;12.03.24 6:00;13.03.24 18:30;Süd 1;Blätter\n;1.3.24;2.3.24;;",
        "WTG,Time on,Time off,Message\nSüd 1,3/12/2024 6:00 AM,3/13/2024 6:30 "
        "PM,Blätter\n,3/1/2024,3/2/2024,",
        "turbine,Start (UTC),End (UTC),reason\nSüd 1,2024-03-12 5:00,2024-03-13 17:30,Blätter\n"
        ",1709247600,1709334000",
        "Turbine,Start date,Start time,End date,End time,Comment\n"
        "Süd 1,12/03/2024,06:00,13/03/2024,18:30,Blätter\n,01/03/2024,,02/03/2024,,",
        workbook(
            ["Stops"],
            ["Turbine", "Start", "End", "Reason"],
            ["Süd 1", datetime(2024, 3, 12, 6), datetime(2024, 3, 13, 18, 30), "Blätter"],
            [None, 20240301, 45353],
        ),
    ],
    ids=range(9),
)
def test_events(tmp_path, content):
    events = load_events(farm(tmp_path, content, "events_file", timezone="Europe/Berlin"))
    assert events == {
        "Süd 1": [(us("2024-03-12 06:00"), us("2024-03-13 18:30"), "Blätter")],
        None: [(us("2024-03-01"), us("2024-03-02"), "")],
    }


def test_an_event_finds_its_turbine_under_any_spelling(tmp_path):
    events = load_events(farm(tmp_path, "turbine,start,end\n7.0,2024-03-02,2024-03-03", "events_file"))
    assert [len(events_in(events, turbine, "2024-03")) for turbine in ("7", "7.0", "007")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,03/04/2024,03/05/2024", "'03/04/2024' can be read in more than one way.*ingest.date_order"),
        ("A,13/04/2024,14/04/2024\nA,04/13/2024,14/04/2024", "line 3: the start '04/13/2024' is not a time"),
        ("A,2024-03-01,", "line 2: the end '' is not a time"),
        ("A,12,13", "line 2: the start '12' is not a time"),
        ("A,45365,25,45365,5", "line 2: 5 fields instead of 3"),
        ('"A,2024-03-01,2024-03-02\nB,2024-03-01,2024-03-02', "line 2: a quote is not closed"),
    ],
)
def test_a_doubtful_event_is_refused(tmp_path, rows, message):
    with pytest.raises(UsageError, match=message):
        load_events(farm(tmp_path, f"turbine,start,end\n{rows}", "events_file"))


@pytest.mark.parametrize(
    "content",
    [
        POSITIONS,
        POSITIONS.replace(",", ";").replace(".", ",").encode("cp1252"),
        "Wind Farm,Title,Lon (deg),Lat (deg),Hub\nA,Süd 1,-5.25,48.5,80\nA,7.0,5.5E+00,48.25,80\nA,8,,,\n",
        "Name;Lat;Long\nSüd 1;48° 30' N;5° 15' 00\" W\n7;N 48.25°;5.5 E",
        workbook(["ID", "Latitude", "Longitude"], ["Süd 1", 48.5, -5.25], [7, 48.25, 5.5]),
    ],
    ids=range(5),
)
def test_positions(tmp_path, content):
    assert load_positions(farm(tmp_path, content, "turbines_file")) == {
        "Süd 1": (48.5, -5.25),
        "7": (48.25, 5.5),
    }


def test_the_catalogs_positions_win_and_ids_are_spelt_as_stored(tmp_path):
    given = farm(tmp_path, POSITIONS, "turbines_file", turbines={"7": {"latitude": 1, "longitude": 2}})
    assert load_positions(given, ["7.0"]) == {"Süd 1": (48.5, -5.25), "7.0": (1, 2)}


@pytest.mark.parametrize(
    ("row", "message"),
    [("8,5370000,690000", "not a latitude"), ("7,1,2", "another position"), ("8,1,", "longitude")],
)
def test_a_wrong_position_is_named_by_line(tmp_path, row, message):
    with pytest.raises(UsageError, match=f"line 4: .*{message}"):
        load_positions(farm(tmp_path, POSITIONS + row, "turbines_file"))


def test_la_haute_bornes_turbines(real_data):
    given = Farm(scada=".", rated_power_kw=1, turbines_file=str(real_data / "la-haute-borne/turbines.csv"))
    assert load_positions(given)["R80736"] == (48.4461, 5.5925)
