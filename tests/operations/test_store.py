"""Status, gc, and writers that meet each other."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

from farmkm.errors import StorageError, UsageError
from farmkm.pipeline.execution.job import retrying
from farmkm.pipeline.request import Backfill
from farmkm.results import leases
from farmkm.results.gc import collect
from farmkm.results.leases import EXPIRY_S, Lease
from farmkm.storage import Folder
from tests.operations.farms import PLAIN, Gate, SmallFarm, age, assert_same_tables, before_stage
from tests.servers import wait_until


def names(farm):
    return {file.name for file in farm.store.folder.files()}


def test_status_names_the_files_of_the_current_tables(farm, cli):
    farm.add("A", "2024-04")
    farm.update()
    paths = cli(farm, "status", "--paths", "power_curves").out.splitlines()
    order = [(name, "ascending") for name in ("turbine", "period", "method", "wind_speed_ms")]
    assert pq.read_table(paths).sort_by(order).equals(farm.tables()["power_curves"].sort_by(order))

    shown = cli(farm, "status")
    assert shown.code == 0
    for text in ("north: commit 2", "5 ok, 0 stale", "A: 2024-01 to 2024-02, 2024-04; 12 hours", paths[-1]):
        assert text in shown.out
    status = json.loads(cli(farm, "status", "--json").out)["farms"]["north"]
    assert (status["commits"], status["running"], status["tables"]["power_curves"]) == ([1, 2], False, paths)


def test_status_and_gc_leave_a_store_with_no_results_alone(tmp_path, cli):
    farm = SmallFarm(tmp_path)
    assert "no results" in cli(farm, "status").out
    assert cli(farm, "gc").code == 0
    assert not (tmp_path / "results").exists()


def test_gc_keeps_exactly_what_the_kept_commits_need(farm_anywhere, cli, published):
    farm = farm_anywhere
    farm.add("A", "2024-02", hours=5)
    farm.update()
    farm.update(refit=True)
    assert_same_tables(farm.tables(1), published.tables())
    own = {"report/index.html", "tables/notes.txt", "summaries/mine.npz"}
    for name in own:
        farm.store.folder.write(name, b"Not farmkm's")
    kept, before = [farm.tables(2), farm.tables(3)], names(farm)

    assert "would drop 1 of the commits" in cli(farm, "gc", "--keep", "2", "--dry-run").out
    assert names(farm) == before
    assert "dropped 1 of the commits" in cli(farm, "gc", "--keep", "2").out
    needed = farm.store.commit(2).files() | farm.store.commit(3).files()
    assert {name for name in names(farm) if not name.startswith(("commits", "calibrations"))} == needed | own
    assert_same_tables(farm.tables(2), kept[0])
    with pytest.raises(UsageError, match="no commit 1"):
        farm.results(1)

    assert len((farm.store.folder / "calibrations").files()) == 2
    assert cli(farm, "gc", "--keep", "1", "--grace-hours", "0").code == 0
    assert len((farm.store.folder / "calibrations").files()) == 1
    assert_same_tables(farm.tables(), kept[1])
    assert not farm.update().published


def test_gc_clears_what_a_dead_run_left_but_gives_it_time_to_resume(farm):
    before = names(farm)
    left = ["summaries/abc.npz", "calibrations/abc.json", f"tables/jumps/.{'0' * 32}.draft", "leases/abc.run"]
    for name in left:
        farm.store.folder.write(name, b"")
    assert collect(farm.store, 1, grace_s=0).gave_way
    age(farm.store.folder, EXPIRY_S + 1)
    collect(farm.store, 1, grace_s=3600)
    assert names(farm) - before == set(left[:2])
    age(farm.store.folder, 3600)
    collect(farm.store, 1, grace_s=3600)
    assert names(farm) == before


@pytest.mark.parametrize("stage", ["reserve", "estimate", "publish"])
def test_gc_spares_a_run_that_builds_on_an_older_commit(farm, with_march, stage):
    def overtake_and_collect():
        farm.update(backfill=Backfill(last="2024-02"))
        assert collect(farm.store, 1, grace_s=0).gave_way == (stage != "reserve")

    farm.add_march()
    farm.update(before_stage(stage, overtake_and_collect))
    assert_same_tables(farm.tables(), with_march)
    assert (farm.store.folder / "leases").files() == []


def test_a_run_that_stood_still_beyond_its_lease_publishes_no_broken_commit(farm, with_march, monkeypatch):
    def stand_still():
        age(farm.store.folder, EXPIRY_S + 1)
        assert collect(farm.store, 1, grace_s=0).files > 2

    monkeypatch.setattr(leases, "_RENEWAL_S", 3600)
    farm.add_march()
    farm.update(before_stage("publish", stand_still))
    assert farm.store.numbers() == [1, 2]
    assert_same_tables(farm.tables(), with_march)


def test_a_lease_is_renewed_while_its_run_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(leases, "_RENEWAL_S", 0.05)
    store = Folder(str(tmp_path))
    with Lease(store, "run") as lease, Lease(store, "gc") as other:
        lease.take_lease()
        first = max(file.modified for file in store.files())
        wait_until(
            lambda: max(file.modified for file in store.files() if file.name.endswith(".run")) > first,
            "a renewal",
        )
        assert leases.live("run", *other.renew())


def test_a_run_waits_for_gc_but_not_for_a_dead_one(farm):
    farm.store.folder.write("leases/abc.gc", b"")
    farm.add_march()
    before = farm.store.summaries()
    with ThreadPoolExecutor(1) as pool:
        run, seen = pool.submit(farm.update), set()

        def has_looked_twice():
            seen.update(file.version for file in farm.store.folder.files() if file.name.endswith(".run"))
            return len(seen) > 2

        wait_until(has_looked_twice, "the run to wait")
        assert farm.store.summaries() == before
        os.utime(farm.store.folder.path("leases/abc.gc"), (0, 0))
        assert run.result().published


def test_gc_stops_when_a_run_arrives(farm, monkeypatch):
    farm.update(backfill=Backfill())
    delete = Folder.delete

    def delete_as_a_run_arrives(folder, doomed):
        delete(folder, doomed)
        farm.store.folder.write("leases/abc.run", b"")

    monkeypatch.setattr(Folder, "delete", delete_as_a_run_arrives)
    first = farm.store.commit(1).files()
    assert collect(farm.store, 1, grace_s=0).gave_way
    assert farm.store.numbers() == [2], "A commit goes before its files"
    assert first & names(farm)


@pytest.mark.processes
@pytest.mark.parametrize(
    ("farm_anywhere", "slower"), [("disk", "backfill"), ("s3", "run")], indirect=["farm_anywhere"]
)
def test_a_backfill_and_a_nightly_run_at_once_both_survive(farm_anywhere, slower):
    farm = farm_anywhere
    gates = {"backfill": Gate(farm.add("A", "2023-12")), "run": Gate(farm.add("A", "2024-03"))}
    # The nightly run lists the files before the backfill's arrive, and the backfill's range leaves out March.
    hidden = gates["backfill"].path.parent
    hidden.rename(farm.folder / "hidden")
    with farm.start("run", *PLAIN) as nightly:
        nightly.until(gates["run"].reached, "the nightly run's file")
        (farm.folder / "hidden").rename(hidden)
        with farm.start("backfill", "--to", "2024-01", *PLAIN) as backfill:
            backfill.until(gates["backfill"].reached, "the backfill's file")
            for name in sorted(gates, key=lambda name: name == slower):
                gates[name].open()
                process = nightly if name == "run" else backfill
                assert process.wait() == 0, process.output
    partitions = farm.store.latest().partitions
    assert farm.store.numbers() == [1, 2, 3]
    assert list(partitions["A"]) == ["2023-12", "2024-01", "2024-02", "2024-03"]
    assert (partitions["B"]["2024-01"].revision, partitions["B"]["2024-02"].revision) == (1, 0)
    assert_same_tables(farm.tables(), farm.tables_from_scratch())


def test_of_two_commits_created_in_the_same_instant_neither_is_lost(farm_anywhere, monkeypatch):
    farm, create, both, met = farm_anywhere, Folder.create, threading.Barrier(2), []

    def create_together(folder, name, content):
        if name == "commits/00000002.json":
            met.append(both.wait(120))
        return create(folder, name, content)

    monkeypatch.setattr(Folder, "create", create_together)
    farm.add("A", "2024-03")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda span: farm.update(backfill=span), [None, Backfill(last="2024-01")]))
    partitions = farm.store.latest().partitions["A"]
    assert (len(met), farm.store.numbers()) == (2, [1, 2, 3])
    assert (partitions["2024-01"].revision, partitions["2024-03"].status) == (1, "ok")


def test_a_commit_whose_answer_was_lost_is_not_made_twice(farm, monkeypatch):
    create = Folder.create

    def create_and_fail(folder, name, content):
        create(folder, name, content)
        raise StorageError("The connection was reset.")

    monkeypatch.setattr(Folder, "create", create_and_fail)
    outcome = farm.update(retrying(1, print), backfill=Backfill(first="2024-02"))
    assert (outcome.published, farm.store.numbers()) == (True, [1, 2])
