"""Real Dask clusters, which lose their workers and their scheduler."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.config
import pytest

import farmkm
from farmkm.errors import FarmkmError
from farmkm.pipeline.execution.cluster import Workers
from tests.operations.farms import Gate, assert_same_tables
from tests.servers import DaskCluster, free_ports, wait_until

pytestmark = pytest.mark.processes


@pytest.fixture
def cluster(tmp_path):
    with DaskCluster(tmp_path) as running:
        yield running


def test_no_worker_one_and_several_agree(farm, published):
    """The published tables come from one process. One worker runs in `test_prefect`."""
    shutil.rmtree(farm.folder / "results")
    with Workers(3) as workers:
        farm.update(workers=workers)
        assert len(workers.client().nthreads()) == 3
    assert farm.store.latest().calibrations == published.store.latest().calibrations
    assert_same_tables(farm.tables(), published.tables())


def test_a_worker_killed_in_mid_run_changes_nothing(farm, cluster, with_march):
    gate, victim = Gate(farm.add_march()[0]), cluster.add_worker()
    with Workers(scheduler=cluster.address) as workers, ThreadPoolExecutor(1) as pool:
        run = pool.submit(farm.update, workers=workers)
        wait_until(lambda: gate.reached() or run.done(), "the raw file")
        gate.restore()
        cluster.add_worker()
        victim.kill()
        assert not run.result().failed
    assert_same_tables(farm.tables(), with_march)


def test_a_task_that_kills_its_workers_costs_only_itself():
    def square(number):
        return os._exit(1) if number == 2 else number**2

    # Dask gives up for good on a worker that is not back within this time, as on a busy machine.
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1ms"}), Workers(1) as workers:
        assert workers.map(square, [1, 2, 3], "Squaring", lost=lambda number: "lost") == [1, "lost", 9]


def test_with_all_workers_gone_the_run_fails(farm, cluster):
    gate, only = Gate(farm.add_march()[0]), cluster.add_worker()
    impatient = {"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": "3s"}
    with farm.start("run", "--no-prefect", "--scheduler", cluster.address, environment=impatient) as run:
        run.until(gate.reached, "the raw file")
        only.kill()
        assert run.wait() == 1
    assert run.output.startswith(f"Error: The Dask scheduler at {cluster.address} has had no worker for 3 s")
    assert "Traceback" not in run.output
    assert farm.store.numbers() == [1]


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_scheduler_lost_in_mid_run_fails_the_run(farm, cluster, fate):
    farm.add_march()
    impatient = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "8s"}
    with (
        Workers(scheduler=cluster.address) as observer,
        farm.start("run", "--no-prefect", "--scheduler", cluster.address, environment=impatient) as run,
    ):
        client = observer.client()
        run.until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)), "tasks")
        client.close()
        os.kill(cluster.scheduler.pid, fate)
        assert run.wait() == 1
    assert run.output.startswith(f"Error: The Dask scheduler at {cluster.address} no longer answers"), (
        run.output
    )
    assert "Traceback" not in run.output


def test_an_unreachable_scheduler_fails_the_run_but_only_if_there_is_work(farm, cli):
    options = ("--no-prefect", "--scheduler", f"tcp://127.0.0.1:{free_ports(1)[0]}")
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        assert cli(farm, "run", *options).code == 0
        farm.add_march()
        run = cli(farm, "run", *options)
    assert (run.code, farm.store.numbers()) == (1, [1])
    assert run.err.startswith(f"Error: Cannot reach the Dask scheduler at {options[-1]}")


def test_a_worker_of_another_release_is_refused(cluster, monkeypatch):
    cluster.add_worker()
    monkeypatch.setattr(farmkm, "__version__", "99.0")
    with Workers(scheduler=cluster.address) as workers, pytest.raises(FarmkmError, match=r"this run 99\.0"):
        workers.map(abs, [1], "Anything")


def test_items_are_shared_out_so_that_all_workers_finish_together(cluster):
    cluster.add_worker()
    cluster.add_worker()
    with Workers(scheduler=cluster.address) as workers:
        workers.client().wait_for_workers(2, timeout=120)
        parts = workers.share_out(range(17), 8)
        assert [len(part) for part in parts] == [4, 4, 4, 5]
        assert [item for part in parts for item in part] == list(range(17))
        assert workers.share_out("abc", 8) == [["a"], ["b", "c"]]
    assert [len(part) for part in Workers(0).share_out(range(17), 8)] == [5, 6, 6]
    assert Workers(0).share_out([], 8) == []


@pytest.mark.parametrize("temporary", ["short", "too long for a socket " * 6])
def test_local_workers_start_whatever_the_working_and_the_temporary_folder(farm, with_march, temporary):
    farm.add_march()
    (farm.folder / "numba.py").write_text("raise SystemExit('A file of the user was imported')")
    (farm.folder / temporary).mkdir()
    environment = os.environ | ({} if temporary == "short" else {"TMPDIR": str(farm.folder / temporary)})
    command = [sys.executable, "-P", "-m", "farmkm", "run", "--no-prefect", "--workers", "1"]
    done = subprocess.run(
        command, cwd=farm.folder, env=environment, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr
    assert_same_tables(farm.tables(), with_march)
