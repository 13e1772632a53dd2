"""The command line with nothing configured, and `farmkm serve`. `test_compose` has the deployed flows."""

import os
import re
import signal
import sqlite3
import sys
from contextlib import closing

import httpx
import pytest

from farmkm.catalog import load_catalog
from farmkm.errors import StorageError
from farmkm.pipeline.execution import job
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.journal import may_name_a_server, run_recorded
from farmkm.pipeline.execution.prefect_server import prefect_server
from farmkm.pipeline.request import requests_for
from farmkm.storage import Folder
from tests.operations.farms import Gate, age, assert_same_tables
from tests.servers import answers, free_ports, has_ended, wait_until

pytestmark = pytest.mark.processes

WATCHED = """
import atexit, sys
from farmkm.cli import main

started = []
sys.addaudithook(lambda event, arguments: event == "subprocess.Popen" and started.append(str(arguments[1])))
heavy = lambda: [*{"prefect", "distributed"} & set(sys.modules), *(own for own in started if "'-m'" in own)]
atexit.register(lambda: print("Loaded or started:", heavy()))
main(sys.argv[1:])
"""
LIMITED = """
import sys
from farmkm.pipeline.execution.flow import Job, Workers, flow, load_catalog, requests_for

requests = requests_for(load_catalog(sys.argv[2]), None)
job = Job(requests, Workers(0), stage_timeout_hours=1)
limited = flow(lambda: job.run(), name="limited", timeout_seconds=4)
print("Ended as", limited(return_state=True).name)
"""


def recorded(query):
    with closing(sqlite3.connect(f"{os.environ['PREFECT_HOME']}/prefect.db", timeout=60)) as database:
        return database.execute(query).fetchall()


def is_dask_worker(process):
    """It is spawned, or is a fork of the fork server."""
    if has_ended(process):
        return False
    return "spawn_main" in str(process.cmdline()) or "forkserver" in str(process.parent().cmdline())


@pytest.mark.smoke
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
    assert all(re.fullmatch(r"[A-Za-z' ]+: (\d+)/\1", line) for line in progress.splitlines()), run.output
    assert all(line.startswith("  ") for line in summary.splitlines()[1:]), run.output
    assert_same_tables(farm.tables(), with_march)

    [(flow_run, state)] = recorded("select id, state_name from flow_run order by created desc limit 1")
    stages = dict(recorded(f"select name, state_name from task_run where flow_run_id = '{flow_run}'"))
    assert {state, *stages.values()} == {"Completed"}
    assert {f"{name} north" for name in ("survey", "summarise", "estimate", "publish")} <= set(stages)
    times = recorded(f"select start_time, end_time from task_run where flow_run_id = '{flow_run}' order by 1")
    ends = [time for span in times for time in span]
    assert ends == sorted(set(ends))
    [(artifact,)] = recorded(f"select data from artifact where flow_run_id = '{flow_run}'")
    assert "north: published commit 2" in artifact


def test_a_run_with_nothing_to_do_loads_neither_prefect_nor_dask_and_still_notifies(farm, webhook):
    farm.configure(notify=["HOOK"])
    age(Folder(str(farm.folder / "scada")), 3 * 86400)
    farm.update()
    with farm.start("run", program=(sys.executable, "-c", WATCHED)) as run:
        assert run.wait() == 0, run.output
    assert "north: nothing new" in run.output
    assert run.output.endswith("Loaded or started: []\n")
    assert [post["title"] for post in webhook.posts] == ["farmkm, north: no new files"]


def test_a_failed_run_is_recorded_with_its_attempts(farm, monkeypatch):
    def unreachable(_):
        raise StorageError("The share is down.")

    monkeypatch.setattr(Folder, "files", unreachable)
    monkeypatch.setattr(job, "back_off", lambda retries: [0] * retries)
    run_recorded(requests_for(load_catalog(farm.catalog), None), Workers(0), retries=2)
    [(run, *state)] = recorded("select id, state_type, run_count from flow_run order by created desc limit 1")
    assert state == ["FAILED", 1]
    tasks = recorded(f"select name, state_name, run_count from task_run where flow_run_id = '{run}'")
    assert tasks == [("survey north", "Failed", 3)]
    log = recorded(f"select message from log where flow_run_id = '{run}' order by timestamp")
    assert log == [("Trying again after: The share is down.",)] * 2 + [("Error: The share is down.",)]


def test_a_record_that_cannot_be_written_is_only_a_warning(farm, cli, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(farm.catalog / "home"))
    farm.add_march()
    run = cli(farm, "run", "--workers", "0")
    assert (run.code, farm.store.numbers()) == (0, [1, 2])
    assert "Warning: Prefect's record of this run is incomplete" in run.out


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("home/profiles.toml", 'active = "a"\n[profiles.a]\nPREFECT_API_URL = "{}"'),
        (".env", "PREFECT_API_URL={}"),
        ("prefect.toml", '[api]\nurl = "{}"'),
        ("pyproject.toml", '[tool.prefect]\napi.url = "{}"'),
    ],
)
def test_a_server_is_noticed_wherever_prefect_takes_it_from(tmp_path, monkeypatch, file, content):
    from prefect.settings import Settings

    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    assert not may_name_a_server()
    (tmp_path / file).write_text(content.format("http://127.0.0.1:9/api"))
    assert (may_name_a_server(), Settings().api.url) == (True, "http://127.0.0.1:9/api")


@pytest.mark.smoke
def test_a_flow_that_runs_out_of_time_stops_and_says_so(farm, webhook):
    farm.configure({"first": {"scada": "scada", "rated_power_kw": 2000, "notify": ["HOOK"]}}, notify=["HOOK"])
    gate = Gate(farm.file("A", "2024-01"))
    with (
        prefect_server() as url,
        farm.start(program=(sys.executable, "-c", LIMITED), environment={"PREFECT_API_URL": url}) as run,
    ):
        assert run.wait() == 0, run.output
    gate.restore()
    assert "Ended as TimedOut" in run.output, run.output
    assert [post["message"].count("The flow has used up its 4 s") for post in webhook.posts] == [2]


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
        else:
            run.process.kill()
    wait_until(lambda: all(map(has_ended, children)), "the children to end")
    assert recorded("select state_name from flow_run order by created desc limit 1") == [("Crashed",)]
    gate.restore()
    assert farm.store.numbers() == [1]
    assert farm.update().published


def test_an_unreachable_prefect_server_is_named_without_its_password(farm, webhook):
    farm.configure(notify=["HOOK"])
    url = f"127.0.0.1:{free_ports(1)[0]}/api"
    environment = {"PREFECT_API_URL": f"http://me:hunter2@{url}", "PREFECT_CLIENT_MAX_RETRIES": "0"}
    with farm.start("run", environment=environment) as run:
        assert run.wait() == 1
    assert run.output.startswith(f"Error: Cannot use the Prefect server at http://{url}")
    assert "hunter2" not in run.output + str(webhook.posts)
    assert "Cannot use the Prefect server" in webhook.posts[0]["message"]


def test_serve_refuses_a_wrong_schedule(farm):
    with farm.start("serve", "--cron", "at night") as serve:
        assert serve.wait() == 2
    assert "An example: --cron '0 2 * * *'" in serve.output


def test_serve_fires_on_its_cron_with_nothing_else_set_up(farm, tmp_path, webhook):
    farm.configure(notify=["HOOK"])
    farm.add_march()
    farm.add("C", "2024-01")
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
    assert "C lags the farm" in webhook.posts[0]["message"]
    assert_same_tables(farm.tables(), farm.tables_from_scratch())
