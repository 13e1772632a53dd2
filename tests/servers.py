"""Real servers on loopback."""

import http.client
import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import s3fs

BIN = Path(sys.executable).parent


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [held.getsockname()[1] for held in sockets]


def wait_until(ready, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := ready()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}"
        time.sleep(0.1)
    return result


class S3Server:
    """SeaweedFS with one bucket, `farm`. It can be stopped and started again on the same data."""

    PORTS = ("s3", "master", "volume", "filer", "admin")

    def __init__(self, folder):
        self.folder = folder
        names = [f"{name}.port{kind}" for name in self.PORTS for kind in ("", ".grpc")]
        self.ports = dict(zip(names, free_ports(len(names)), strict=True))
        self.endpoint = f"http://127.0.0.1:{self.ports['s3.port']}"

    def start(self):
        command = [BIN / "weed", "mini", f"-dir={self.folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]
        command += ["-master.telemetry=false", "-admin.ui=false", "-webdav=false", "-bucket=farm"]
        command += ["-s3.port.iceberg=0", "-s3.port.lance=0"]
        command += [f"-{name}={port}" for name, port in self.ports.items()]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(self.accepts_writes, "the S3 server")

    def accepts_writes(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()[-2000:]
        try:
            socket.create_connection(("127.0.0.1", self.ports["s3.port"]), 1).close()
            s3fs.S3FileSystem(endpoint_url=self.endpoint, skip_instance_cache=True).pipe_file("farm/up", b"1")
        except OSError:
            return False
        return True

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Process:
    """A program of this environment, with its output in a file. On exit it is ended, children and all."""

    def __init__(self, command, log, environment=None, cwd=None):
        self.log = log
        environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **(environment or {})}
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env=environment,
                cwd=cwd,
                start_new_session=True,
            )
        self.pid = self.process.pid

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def until(self, ready, what, seconds=240):
        """Like `wait_until`, but it fails at once, with the output, if the program ends."""

        def check():
            ended = self.process.poll() is not None
            result = ready()
            assert result or not ended, f"Ended before {what}:\n{self.output[-3000:]}"
            return result

        return wait_until(check, what, seconds)

    def wait(self, seconds=300):
        return self.process.wait(seconds)

    def children(self):
        return psutil.Process(self.pid).children(recursive=True)

    def kill(self):
        if self.process.poll() is None:
            for process in (psutil.Process(self.pid), *self.children()):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def has_ended(process):
    """For a `psutil.Process`. An orphan that nobody has reaped has ended too."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def answers(url):
    try:
        with urllib.request.urlopen(url, timeout=10):
            return True
    except (OSError, http.client.HTTPException):
        return False


class DaskCluster(ExitStack):
    """`dask scheduler`, and `dask worker`s that nothing restarts."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, []
        port, http_port = free_ports(2)
        self.address = f"tcp://127.0.0.1:{port}"
        command = ["dask", "scheduler", "--host", "127.0.0.1", "--port", port, "--no-dashboard"]
        command += ["--dashboard-address", f"127.0.0.1:{http_port}"]
        self.scheduler = self.enter_context(Process(command, folder / "scheduler.log"))
        self.scheduler.until(lambda: answers(f"http://127.0.0.1:{http_port}/health"), "the Dask scheduler")

    def add_worker(self):
        command = ["dask", "worker", self.address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", self.folder]
        worker = self.enter_context(Process(command, self.folder / f"worker-{len(self.workers)}.log"))
        worker.until(lambda: "Registered to" in worker.output, "a Dask worker")
        self.workers.append(worker)
        return worker
