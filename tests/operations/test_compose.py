"""The compose stack's topology as real processes, through to deployment runs that write tables to S3."""

import os
import signal
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from farmkm import open_results
from farmkm.scada.layout import partition_name
from farmkm.storage import Folder
from tests.operations.farms import scada_bytes
from tests.operations.stack import SECRETS, Stack
from tests.servers import wait_until

pytestmark = pytest.mark.processes
SCADA = Folder("s3://farm/scada/demo")


def raw_file(turbine, month):
    return f"{partition_name(turbine, month)}/part-0.parquet"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack, pytest.MonkeyPatch.context() as patch:
        stack.up()
        patch.setenv("AWS_ENDPOINT_URL", stack.environment("seed")["AWS_ENDPOINT_URL"])
        farms = f"{{demo: {{scada: '{SCADA.url}', rated_power_kw: 2000}}}}"
        (stack.folder / "catalog.yaml").write_text(f"output: s3://farm/results\nfarms: {farms}")
        stack.start("seed")
        assert stack.processes["seed"].wait() == 0, stack.processes["seed"].output
        assert SCADA.files() == [], "A catalog of one's own gets no simulated files"
        for turbine in ("T01", "T02"):
            SCADA.write(raw_file(turbine, "2024-01"), scada_bytes(turbine, "2024-01"))
        yield stack


@pytest.fixture(scope="module")
def api(stack):
    url, auth = stack.environment("seed")["PREFECT_API_URL"], tuple(SECRETS["PREFECT_AUTH"].split(":"))
    with httpx.Client(base_url=url, auth=auth, timeout=120) as client:
        # The real schedule must not start a run in the middle of a test.
        client.post(f"/deployments/{deployment(client, 'nightly')['id']}/pause_deployment").raise_for_status()
        yield client


def deployment(api, name):
    return api.get(f"/deployments/name/farmkm-{name}/{name}").raise_for_status().json()


def start(api, name, late=timedelta(), **parameters):
    due = {"type": "SCHEDULED", "state_details": {"scheduled_time": (datetime.now(UTC) - late).isoformat()}}
    created = api.post(
        f"/deployments/{deployment(api, name)['id']}/create_flow_run",
        json={"parameters": parameters, "state": due},
    )
    return created.raise_for_status().json()["id"]


def final_state(api, run):
    wait_until(lambda: api.get(f"/flow_runs/{run}").json()["end_time"], "the flow run", 400)
    return api.get(f"/flow_runs/{run}").json()["state"]


def records(api, kind, run):
    field = "flow_runs" if kind != "logs" else "logs"
    own = {field: {"id" if kind != "logs" else "flow_run_id": {"any_": [run]}}}
    return api.post(f"/{kind}/filter", json=own).raise_for_status().json()


@pytest.fixture(scope="module")
def first_night(stack, api):
    """It begins while S3 is down."""
    stack.processes["s3"].kill()
    run = start(api, "nightly")

    def is_retrying():
        return any(
            task["state_name"] in ("AwaitingRetry", "Retrying") for task in records(api, "task_runs", run)
        )

    wait_until(lambda: is_retrying() or api.get(f"/flow_runs/{run}").json()["end_time"], "a retry", 300)
    missed = final_state(api, start(api, "nightly", late=timedelta(days=1)))
    stack.start("s3")()
    assert missed["name"] == "Skipped", "A night that was missed leaves its work to the later one"
    return run, final_state(api, run)


def test_the_seed_registers_both_deployments_on_a_server_that_wants_a_password(api):
    assert [each["schedule"]["cron"] for each in deployment(api, "nightly")["schedules"]] == ["0 2 * * *"]
    assert deployment(api, "backfill")["schedules"] == []
    assert deployment(api, "nightly")["global_concurrency_limit"] is None, "A reboot would keep its slot"
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        start(api, "backfill", first="January")
    assert api.post("/flow_runs/filter", auth=None).status_code == 401


def test_the_nightly_deployment_outlasts_an_outage_and_writes_tables_to_s3(stack, api, first_night):
    run, state = first_night
    assert state["name"] == "Completed", state["message"]
    assert max(task["run_count"] for task in records(api, "task_runs", run)) > 1
    curves = open_results(stack.folder / "catalog.yaml", commit=1).table("power_curves")
    assert set(curves.turbine) == {"T01", "T02", "all"}
    assert "demo: published commit 1. 2 turbines" in records(api, "artifacts", run)[0]["data"]
    assert any(file.name.endswith("index.html") for file in Folder("s3://farm/results").files())


@pytest.mark.usefixtures("first_night")
def test_a_failed_turbine_month_shows_in_prefect_and_no_credential_does(stack, api):
    SCADA.write(raw_file("T02", "2024-01"), b"truncated")
    run = start(api, "backfill", first="2024-01", last="2024-01", turbines=["T02"])
    state = final_state(api, run)
    assert (state["type"], state["name"]) == ("FAILED", "PartlyFailed"), state["message"]
    assert "1 turbine-month failed" in state["message"]
    named = raw_file("T02", "2024-01")
    assert named in records(api, "artifacts", run)[0]["data"]
    wait_until(lambda: any(named in log["message"] for log in records(api, "logs", run)), "the log")
    assert open_results(stack.folder / "catalog.yaml").commit.partitions["T02"]["2024-01"].status == "stale"

    kinds = ("deployments", "flow_runs", "task_runs", "artifacts", "logs")
    seen = [api.post(f"/{kind}/filter").raise_for_status().content for kind in kinds]
    seen += [process.output.encode() for name, process in stack.processes.items() if name != "s3"]
    results = Folder("s3://farm/results")
    seen += [results.read(file.name) for file in results.files()]
    for secret in SECRETS.values():
        assert not any(secret.rpartition(":")[2].encode() in text for text in seen), secret


def test_a_stage_that_hangs_is_timed_out(stack, api, first_night):
    workers = [stack.processes[f"dask-worker-{n}"] for n in (1, 2)]
    before = open_results(stack.folder / "catalog.yaml").commit.number
    for worker in workers:
        os.kill(worker.pid, signal.SIGSTOP)
    try:
        state = final_state(api, start(api, "backfill", stage_timeout_hours=5 / 3600))
    finally:
        for worker in workers:
            os.kill(worker.pid, signal.SIGCONT)
    assert state["type"] == "FAILED"
    assert "took more than 5 s" in state["message"]
    assert open_results(stack.folder / "catalog.yaml").commit.number == before
