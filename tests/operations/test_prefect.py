"""The command line with nothing configured, and `farmkm serve`. `test_compose` has the deployed flows."""

import os
import re
import signal
import sqlite3
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from tests.operations.farms import Gate, assert_same_tables
from tests.servers import answers, free_ports, has_ended, wait_until

pytestmark = pytest.mark.processes


def recorded(query):
    with closing(sqlite3.connect(f"{os.environ['PREFECT_HOME']}/prefect.db", timeout=60)) as database:
        return database.execute(query).fetchall()


def is_dask_worker(process):
    return not has_ended(process) and "spawn_main" in " ".join(process.cmdline())


def test_a_good_run_is_quiet_and_recorded_even_if_its_worker_is_killed(farm, with_march):
    gate = Gate(farm.add_march()[0])
    with farm.start("run", "--workers", "1") as run:
        run.until(gate.reached, "the raw file")
        children = run.children()
        gate.restore()
        next(filter(is_dask_worker, children)).kill()
        assert run.wait() == 0, run.output
    wait_until(lambda: all(map(has_ended, children)), "the children to end")
    progress, summary = run.output.split("north: published commit 2.")
    assert all(re.fullmatch(r"[A-Za-z ]+: (\d+)/\1", line) for line in progress.splitlines()), run.output
    assert all(line.startswith("  ") for line in summary.splitlines()[1:]), run.output
    assert_same_tables(farm.tables(), with_march)

    [(flow_run, state)] = recorded("select id, state_name from flow_run order by created desc limit 1")
    stages = dict(recorded(f"select name, state_name from task_run where flow_run_id = '{flow_run}'"))
    assert {state, *stages.values()} == {"Completed"}
    assert {f"{name} north" for name in ("survey", "summarise", "estimate", "publish")} <= set(stages)
    [(artifact,)] = recorded(f"select data from artifact where flow_run_id = '{flow_run}'")
    assert "north: published commit 2" in artifact


def test_a_run_with_nothing_to_do_starts_no_cluster(farm):
    seen = set()
    with farm.start("run") as run:

        def has_finished():
            with suppress(psutil.Error):
                seen.update(" ".join(child.cmdline()) for child in run.children())
            return run.process.poll() is not None

        wait_until(has_finished, "the run", 300)
    assert run.output.startswith("north: nothing new")
    assert any("prefect_server" in command for command in seen)
    assert not any("spawn_main" in command for command in seen)


@pytest.fixture
def heeding_ctrl_c():
    """A test run in the background ignores SIGINT, and its children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("heeding_ctrl_c")
@pytest.mark.parametrize("ending", ["Ctrl-C", "SIGKILL"])
def test_a_run_that_is_ended_leaves_no_process_behind(farm, ending):
    gate = Gate(farm.add_march()[0])
    with farm.start("run", "--workers", "1") as run:
        run.until(gate.reached, "the raw file")
        children = run.children()
        if ending == "Ctrl-C":
            os.killpg(run.pid, signal.SIGINT)
            assert run.wait() == 130
            assert re.fullmatch(r"Interrupted\..*\n", run.output), run.output
            assert recorded("select state_name from flow_run order by created desc limit 1") == [("Crashed",)]
        else:
            run.process.kill()
    wait_until(lambda: all(map(has_ended, children)), "the children to end")
    gate.restore()
    assert farm.store.numbers() == [1]
    assert farm.update().published


def test_an_unreachable_prefect_server_is_named_without_its_password(farm):
    url = f"127.0.0.1:{free_ports(1)[0]}/api"
    environment = {"PREFECT_API_URL": f"http://me:hunter2@{url}", "PREFECT_CLIENT_MAX_RETRIES": "0"}
    with farm.start("run", environment=environment) as run:
        assert run.wait() == 1
    assert run.output.startswith(f"Error: Cannot use the Prefect server at http://{url}")
    assert "hunter2" not in run.output


def test_serve_refuses_a_wrong_schedule(farm):
    with farm.start("serve", "--cron", "at night") as serve:
        assert serve.wait() == 2
    assert "An example: --cron '0 2 * * *'" in serve.output


def test_serve_fires_on_its_cron_with_nothing_else_set_up(farm, with_march, tmp_path):
    farm.add_march()
    environment = {
        "PREFECT_RUNNER_POLL_FREQUENCY": "2",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(tmp_path / "ui"),
    }
    with farm.start(
        "serve",
        "--cron",
        "* * * * *",
        "--port",
        "0",
        "--workers",
        "1",
        "--no-report",
        environment=environment,
    ) as serve:
        address = serve.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", serve.output), "the server")[0]

        def has_run():
            scheduled = {"flow_runs": {"deployment_id": {"is_null_": False}}}
            runs = httpx.post(f"{address}/api/flow_runs/filter", json=scheduled, timeout=60).json()
            return [run for run in runs if run["end_time"]]

        run = serve.until(lambda: farm.store.numbers() == [1, 2] and has_run(), "a scheduled run", 400)[0]
        assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True)
        assert answers(address), "The UI"
        children = serve.children()
        serve.process.terminate()
        serve.wait()
    wait_until(lambda: all(map(has_ended, children)), "the children to end")
    assert "Traceback" not in serve.output, serve.output
    assert_same_tables(farm.tables(), with_march)
