"""The child process that writes a job's `journal`, which it reads from standard input, to Prefect's database.

It calls the functions behind the server's API, which saves building the API and lets each state keep its
own time. If the journal breaks off, the job has died, and is recorded as crashed.
"""

import gc

if __name__ == "__main__":
    gc.disable()  # A quarter of Prefect's import is collections that find nothing.

import asyncio
import json
import os
import signal
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.server import models
from prefect.server.database import provide_database_interface
from prefect.server.schemas import actions, core
from prefect.server.schemas.states import State, StateType

_TYPES = {
    "Running": StateType.RUNNING,
    "Completed": StateType.COMPLETED,
    "Failed": StateType.FAILED,
    "PartlyFailed": StateType.FAILED,
    "Crashed": StateType.CRASHED,
}
_SET_UP_ATTEMPTS = 5
"""Of two processes that set up one new database at once, one may fail."""


@dataclass
class _FlowRecord:
    """One flow run and its task runs. `running` has the entries of those that have not ended."""

    flow_run: Any = None
    task_runs: dict[int, UUID] = field(default_factory=dict)
    running: dict[int | None, dict[str, Any]] = field(default_factory=dict)

    async def add(self, entry: dict[str, Any]) -> None:
        write = {"flow": self._flow, "task": self._task, "log": self._log, "summary": self._summary}
        async with provide_database_interface().session_context(begin_transaction=True) as session:
            await write[entry["kind"]](session, entry)
        if entry.get("state") == "Running":
            self.running[entry.get("number")] = entry
        elif "state" in entry:
            del self.running[entry.get("number")]

    async def _flow(self, session: Any, entry: dict[str, Any]) -> None:
        if self.flow_run is None:
            flow = await models.flows.create_flow(session, core.Flow(name="farmkm-run"))
            run = await models.flow_runs.create_flow_run(session, core.FlowRun(flow_id=flow.id))
            self.flow_run = run.id
        await models.flow_runs.set_flow_run_state(session, self.flow_run, _state(entry), force=True)

    async def _task(self, session: Any, entry: dict[str, Any]) -> None:
        number, stage = entry["number"], entry["stage"]
        if number not in self.task_runs:
            name = f"{stage} {entry['farm']}"
            run = core.TaskRun(name=name, flow_run_id=self.flow_run, task_key=stage, dynamic_key=str(number))
            self.task_runs[number] = (await models.task_runs.create_task_run(session, run)).id
        await models.task_runs.set_task_run_state(session, self.task_runs[number], _state(entry), force=True)

    async def _log(self, session: Any, entry: dict[str, Any]) -> None:
        own = {"name": "prefect.flow_runs", "timestamp": entry["time"], "flow_run_id": self.flow_run}
        log = actions.LogCreate(level=entry["level"], message=entry["message"], **own)
        await models.logs.create_logs(session, [log])

    async def _summary(self, session: Any, entry: dict[str, Any]) -> None:
        artifact = core.Artifact(
            key="farmkm-summary",
            type="markdown",
            description="What the run did and found",
            data=entry["markdown"],
            flow_run_id=self.flow_run,
        )
        await models.artifacts.create_artifact(session, artifact)


def _state(entry: dict[str, Any]) -> State:
    name = entry["state"]
    return State(type=_TYPES[name], name=name, message=entry.get("message"), timestamp=entry["time"])


async def _set_up() -> None:
    for attempts_left in reversed(range(_SET_UP_ATTEMPTS)):
        try:
            return await provide_database_interface().create_db()
        except Exception:
            if not attempts_left:
                raise
        await asyncio.sleep(1)


async def _record() -> None:
    await _set_up()
    record = _FlowRecord()
    while (line := await asyncio.to_thread(sys.stdin.buffer.readline)).endswith(b"\n"):
        await record.add(json.loads(line))
    crash = {"state": "Crashed", "message": "The run was interrupted or killed."}
    for entry in reversed(list(record.running.values())):
        await record.add(entry | crash | {"time": datetime.now(UTC).isoformat()})


async def _main() -> None:
    try:
        await _record()
    except Exception as error:
        print(f"{type(error).__name__}: {error}".partition("\n")[0], file=sys.stderr, flush=True)
        os._exit(1)
    os._exit(0)  # Tearing down Prefect's modules would take seconds.


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions, and sends Ctrl-C here too.
    gc.freeze()
    gc.enable()
    asyncio.run(_main())
