"""Real servers on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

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
