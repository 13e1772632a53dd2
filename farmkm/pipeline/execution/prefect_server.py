"""A Prefect server in a child process, on loopback.

Prefect's own temporary server blocks while it starts, writes to the terminal, cannot schedule, and outlives
a parent that is killed. This one ends when the pipe to its parent closes.
"""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from typing import IO

from farmkm.errors import FarmkmError

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
_FOR_ONE_RUN = {"PREFECT__SERVER_EPHEMERAL": "1", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
_FOR_SERVING = {"PREFECT_SERVER_UI_API_URL": "/api"}
_START_TIMEOUT_S, _STOP_TIMEOUT_S = 300, 10
_ATTEMPTS = 3
"""Of two servers that set up one new database at once, one may fail."""


@contextmanager
def prefect_server(port: int | None = None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    """The URL of its API. With a `port` it is a whole server, with the scheduler and the UI."""
    environment = NO_TELEMETRY | (_FOR_ONE_RUN if port is None else _FOR_SERVING) | dict(os.environ)
    with tempfile.TemporaryFile() as log:
        for attempt in range(_ATTEMPTS):
            with _child(port or 0, environment, log) as (process, bound):
                if not attempt:
                    meanwhile()
                if bound and _comes_up(process, bound):
                    _bypass_proxies()
                    yield f"http://127.0.0.1:{bound}/api"
                    return
        log.seek(0)
        cause = log.read().decode(errors="replace").strip().rpartition("\n")[2] or "it does not answer"
    cure = "Check PREFECT_HOME, or run with --no-prefect" if port is None else "Try another --port"
    raise FarmkmError(f"Cannot start the Prefect server: {cause.rstrip('.')}. {cure}.")


@contextmanager
def _child(port: int, environment: dict[str, str], log: IO[bytes]) -> Iterator[tuple[subprocess.Popen, int]]:
    command = [sys.executable, "-P", "-m", __name__, str(port)]
    pipe = subprocess.PIPE
    # In a session of its own, so that it can still record a run that Ctrl-C has ended.
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=log, env=environment, start_new_session=True
    ) as process:
        assert process.stdin
        assert process.stdout
        try:
            yield process, int(process.stdout.readline() or 0)
        finally:
            process.stdin.close()


def _comes_up(process: subprocess.Popen, port: int) -> bool:
    deadline = time.monotonic() + _START_TIMEOUT_S
    while process.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection("127.0.0.1", port, timeout=5)
        try:
            connection.request("GET", "/api/health")
            connection.getresponse()
            return True
        except (OSError, HTTPException):
            time.sleep(0.1)
        finally:
            connection.close()
    return False


def _bypass_proxies() -> None:
    given = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if given != "*":
        os.environ["no_proxy"] = ",".join(filter(None, (given, "127.0.0.1")))


def _serve(port: int) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    import uvicorn

    app = "prefect.server.api.server:create_app"
    server = uvicorn.Server(uvicorn.Config(app, factory=True, log_level="error", timeout_graceful_shutdown=2))

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        if server.config.loaded:  # From then on it may be writing to its database.
            time.sleep(_STOP_TIMEOUT_S if server.started else _START_TIMEOUT_S)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    server.run([listener])
    os._exit(0 if server.started else 1)  # Tearing down Prefect's modules would take seconds.


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
