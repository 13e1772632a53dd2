import pandas as pd
import pytest

ZONE = "Europe/Berlin"
AUTUMN = pd.date_range("2024-10-26 23:00", "2024-10-27 03:00", freq="10min", tz="UTC")
SPRING = pd.date_range("2024-03-31 00:00", "2024-03-31 02:00", freq="10min", tz="UTC")


def export(utc, zone=ZONE):
    """Power is the true time in minutes, so that a row in the wrong place shows."""
    rows = pd.DataFrame(
        {"time": utc.tz_convert(zone).tz_localize(None), "power": minutes(utc), "wind_speed": 2}
    )
    return pd.concat([rows.assign(turbine=turbine) for turbine in "AB"]).sort_index(kind="stable")


def minutes(utc):
    return list(utc.hour * 60 + utc.minute)


@pytest.mark.parametrize(
    "arrange",
    [
        pytest.param(lambda rows: rows, id="in order"),
        pytest.param(lambda rows: rows[::-1], id="newest first"),
        pytest.param(lambda rows: rows.sort_values("time", kind="stable"), id="sorted by wall clock"),
        pytest.param(lambda rows: rows.sort_values("turbine", kind="stable"), id="turbine after turbine"),
        pytest.param(lambda rows: rows[rows.power.between(80, 200)], id="starts in the second pass"),
        pytest.param(lambda rows: rows[~rows.power.between(40, 200)], id="ends in the first pass"),
    ],
)
def test_both_changes_of_the_clocks(site, small_blocks, arrange):
    rows = arrange(export(AUTUMN))
    files = site.file(rows.to_csv(index=False)), site.file(export(SPRING).to_csv(index=False), "spring.csv")
    site.ingest(*files, timezone=ZONE)
    stored = site.rows()
    assert len(stored) == len(rows) + 2 * len(SPRING)
    assert stored.power.tolist() == minutes(pd.DatetimeIndex(stored.time))


def test_each_autumn_of_a_long_file_is_resolved_on_its_own(site):
    utc = (AUTUMN - pd.Timedelta(days=364)).append(AUTUMN)
    site.ingest(site.file(export(utc).to_csv(index=False)), timezone=ZONE)
    assert site.rows().time.tolist() == 2 * list(utc)


def test_a_time_that_spring_skips_is_shown_and_not_moved(site):
    rows = "time,power,wind_speed\n2024-03-31 01:50,1,2\n2024-03-31 02:10,1,2\n2024-03-31 02:10+00:00,1,2\n"
    account = site.ingest(site.file(rows), turbine="A", timezone=ZONE)
    [(line, reason)] = account.files[0].skipped.examples
    assert line == 3
    assert "does not exist in Europe/Berlin" in reason
    assert site.rows().time.dt.strftime("%H:%M").tolist() == ["00:50", "02:10"]


def test_a_repeated_hour_that_comes_only_once_is_pointed_out(site):
    account = site.ingest(site.file(export(AUTUMN.delete(range(12, 18))).to_csv(index=False)), timezone=ZONE)
    assert "only once" in account.files[0].notes[0]


def test_epoch_numbers_are_utc_in_any_zone(site):
    site.ingest(site.file("time,power,wind_speed\n1710288000,1,2\n"), turbine="A", timezone=ZONE)
    assert site.rows().time[0] == pd.Timestamp("2024-03-13", tz="UTC")
