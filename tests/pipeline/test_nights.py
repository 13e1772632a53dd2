"""A night adds its files to the month's sums, and the tables are those of a run over everything."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from farmkm import open_results
from farmkm.dynamics.kramers_moyal.recipe import Z95
from farmkm.results.commit import Commit
from farmkm.results.store import Store
from farmkm.scada import opening, reading
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import weather
from tests.farms import DAY, run_farm, timed, write_rows
from tests.fixtures import store_of_format_2

CUTS = (0, 76_000, DAY + 1234, DAY + 9000, 140_000)
"""The first file is long enough to go on from. The third is shorter than the tail that a summary keeps."""


@cache
def rows():
    rng, seconds = np.random.default_rng(4), np.arange(CUTS[-1])
    limit_kw = np.where((seconds > 72_000) & (seconds < 81_000), 700, np.inf)
    signals = PhysicalTurbine().scada(
        weather(len(seconds), rng, time_scale_s=3600), 0.14, rng, limit_kw=limit_kw
    )
    frame = timed({name: signals[name] for name in ("power", "wind_speed", "pitch", "rotor_speed")})
    frame["wind_direction"] = (seconds / 50 + rng.normal(0, 5, len(frame))) % 360
    return frame


def with_flaws(frame):
    rng = np.random.default_rng(0)
    frame = frame.assign(status=np.where(frame.index % 5000 < 200, "service", "run"))
    slow = frame.index % 600 == 0
    frame["temperature"] = np.where(slow, 10 + rng.normal(0, 1, len(frame)), np.nan)
    frame["pressure"] = np.where(slow, 990 + rng.normal(0, 1, len(frame)), np.nan)
    frame.loc[rng.random(len(frame)) < 0.2, ["power", "wind_speed"]] = np.nan
    frame[["power", "wind_speed"]] = frame[["power", "wind_speed"]].ffill()
    frame.loc[rng.random(len(frame)) < 0.01, "power"] = -9999
    return frame[rng.random(len(frame)) > 0.02]


@pytest.fixture
def opened(monkeypatch):
    """The names of the raw files that have been read."""
    names, open_file = [], reading.opened

    def watched(scada, file):
        names.append(file.name.rpartition("/")[2].removesuffix(".parquet"))
        return open_file(scada, file)

    monkeypatch.setattr(reading, "opened", watched)
    return names


def nights(folder, opened, files, **farm):
    """Run after each of `files`, check the last tables against a fresh run's, and return what each night
    read.
    """
    read = []
    for name, frame in files:
        write_rows(folder, frame, name=f"{name}.parquet")
        opened.clear()
        outcome = run_farm(folder, **farm)
        assert outcome.read == 1
        results = outcome.results
        read.append("".join(opened))
    assert_as_a_fresh_run(folder, results, **farm)
    return read[1:]


def assert_as_a_fresh_run(folder, results, **farm):
    Store.of(str(folder / "fresh"), "north").publish(
        Commit(number=1, calibrations=results.commit.calibrations)
    )
    fresh = run_farm(folder, output="fresh", **farm).results
    assert len(fresh.table("power_curves").query("method == 'steady'"))
    assert_alike(results, {name: fresh.table(name) for name in fresh.tables})


def assert_alike(results, tables, added=()):
    for name, expected in tables.items():
        found = results.table(name).drop(columns=list(added), errors="ignore")
        expected = expected.drop(columns=list(added), errors="ignore")
        # Each column to a billionth of its size. High moments are differences of far larger sums.
        scale = expected.select_dtypes(float).abs().max().replace(0, 1).fillna(1)
        found, expected = (t.assign(**(t[scale.index].astype(float) / scale)) for t in (found, expected))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-9, obj=name)


def part(frame, n, more=0):
    return "abcd"[n], frame.loc[CUTS[n] : CUTS[n + 1] - 1 + more]


def test_each_night_reads_only_its_own_file(tmp_path, opened):
    assert nights(tmp_path, opened, [part(rows(), n) for n in range(4)]) == ["b", "c", "d"]


def test_so_it_does_with_gaps_fill_weather_statuses_events_and_a_row_that_comes_twice(tmp_path, opened):
    events = [{"start": "2024-01-01 19:00", "end": "2024-01-01 20:00", "reason": "visit"}]
    files = [part(with_flaws(rows()), n, more=1) for n in range(3)]
    farm = {"cleaning": {"exclude_status": ["service"], "events": events}, "analysis": {"wind_window_s": 30}}
    assert nights(tmp_path, opened, files, **farm) == ["b", "c"]


def test_a_late_an_overlapping_and_a_replaced_file_have_the_month_read_again(tmp_path, opened):
    frame = rows()
    files = [
        part(frame, 0),
        part(frame, 3),
        part(frame, 1),
        ("e", frame[50_000:80_000]),
        ("d", frame[-9000:]),
    ]
    assert nights(tmp_path, opened, files) == ["d", "babd", "eabde", "abde"]


def test_a_month_of_format_2_is_read_once_more_and_nights_go_on_from_there(tmp_path, opened):
    released = open_results(store_of_format_2(tmp_path))
    before = {name: released.table(name) for name in released.tables}
    assert before["quality"].rows_used.tolist() == [76_000] * 4
    upgraded = run_farm(tmp_path).results
    assert set(opened) == {"a"}
    old, new = (one.commit.calibrations["default"].calibration for one in (released, upgraded))
    assert {key for key in old if old[key] != new[key]} == {"version", "labels"}
    # These hold the steady curve or the jumps, whose estimators have been corrected since.
    corrected = ("power_curves", "energy_yield", "transition_points", "omissions", "jumps", "torque_jumps")
    new_tables = ("turbine_days", "operating_days", "stops", "incidents", "trends")
    before = {name: rows for name, rows in before.items() if name not in (*corrected, *new_tables)}
    for name, column in (
        ("jump_events", "kind"),
        ("states", "label"),
        *(("torque_curves", f"torque_{end}_knm") for end in ("low", "high")),
    ):
        before[name][column] = upgraded.table(name)[column]
    # The interval of a fixed point was that of chance alone. It widens most at the torque curve's sharp knee.
    for name, column, widening in (
        ("fixed_points", "power{}_kw", 0.005),
        ("torque_fixed_points", "torque{}_knm", 0.05),
    ):
        old, new = before[name], upgraded.table(name)
        value, error, low, high = (column.format(end) for end in ("", "_error", "_low", "_high"))
        assert (old[high] - old[value]).tolist() == pytest.approx(Z95 * new[error], rel=1e-4, abs=1e-6)
        assert ((new[high] - old[high]) / new[value].max()).between(-1e-9, widening).all()
        old[[low, high]] = new[[low, high]]
    new_columns = ("rows_unsound", "revised_rows", "rotor_speed_rpm", "generator_speed_rpm")
    assert_alike(upgraded, before, added=(*new_columns, "power_error_kw", "torque_error_knm"))
    opened.clear()
    (tmp_path / "b.parquet").rename(next(tmp_path.rglob("a.parquet")).with_name("b.parquet"))
    results = run_farm(tmp_path).results
    assert opened == ["b"]
    assert_as_a_fresh_run(tmp_path, results)


def stuck_speed(frame):
    return frame.assign(rotor_speed=frame.rotor_speed.where(frame.index < 40_000, 12.0))


def filled_later(frame):
    return (
        frame[(frame.index < CUTS[1]) | (frame.index % 3 > 0)]
        .reindex(frame.index)
        .ffill()
        .assign(time=frame.time)
    )


def slower_later(frame):
    return frame[(frame.index < CUTS[1]) | (frame.index % 2 == 0)]


@pytest.mark.parametrize("change", [stuck_speed, filled_later, slower_later])
def test_a_night_that_changes_a_verdict_on_the_month_has_it_read_again(tmp_path, opened, change):
    frame = change(rows())
    assert nights(tmp_path, opened, [part(frame, 0), ("b", frame.loc[CUTS[1] :])]) == ["bab"]


@pytest.mark.parametrize(("order", "reads"), [(1, 2), (-1, 3)])
def test_a_long_file_is_read_in_pieces_unless_they_are_out_of_order(
    tmp_path, opened, monkeypatch, order, reads
):
    write_rows(tmp_path, with_flaws(rows())[::order], name="a.parquet")
    with monkeypatch.context() as small:
        small.setattr(reading, "PIECE_ROWS", 100_000)
        small.setattr(opening, "LARGE_BYTES", 0)
        results = run_farm(tmp_path).results
    assert len(opened) == reads  # One of them is the calibration's.
    assert_as_a_fresh_run(tmp_path, results)
