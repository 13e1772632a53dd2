"""docker-compose.yml on a Docker engine: from a copy of the project, as a project of its own."""

import json
import os
import re
import shutil
import time
import uuid
from pathlib import Path

import httpx
import yaml

from tests.containers.images import ROOT, docker, run
from tests.servers import free_ports

PATIENCE_S = 3600  # A night of half a minute has taken over 15 minutes on a crowded machine.
_COUNTS = (
    "import urllib.request as r; print(r.urlopen('http://127.0.0.1:8787/json/counts.json').read().decode())"
)
_FOR_COMPOSE_1 = """#!/bin/sh
if [ "$1" = compose ]; then shift; exec docker-compose "$@"; fi
exec {docker} "$@"
"""


def until(ready, what):
    """Wait for a true result. A server that does not answer is not ready yet."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            if result := ready():
                return result
        except httpx.HTTPError as error:
            result = error
        assert time.monotonic() < deadline, f"Waited {PATIENCE_S} s for {what}, and last got {result!r}"
        time.sleep(1)


def manual(heading):
    """The commands below a heading of docs/deployment.md, without their comments."""
    section = (ROOT / "docs/deployment.md").read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    lines = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)).splitlines()
    return [line.partition(" #")[0].strip() for line in lines]


class Compose:
    """On exit, all that bears the project's label is removed."""

    def __init__(self, folder, variables):
        self.folder, self.project = folder, f"farmkmtest{uuid.uuid4().hex[:8]}"
        self.label = f"label=com.docker.compose.project={self.project}"
        self.network = f"{self.project}_default"
        self.ports = dict(zip(("REPORT", "PREFECT", "S3"), free_ports(3), strict=True))
        # The shell's variables would win over those of .env, so only the engine's are passed on.
        self.environment = {
            **{
                name: value
                for name, value in os.environ.items()
                if re.match("PATH$|HOME$|DOCKER_|XDG_", name)
            },
            **{f"FARMKM_{name}_PORT": str(port) for name, port in self.ports.items()},
            "COMPOSE_PROJECT_NAME": self.project,
            "COMPOSE_HTTP_TIMEOUT": str(PATIENCE_S),
            "NOTIFY_URL": "json://receiver:8080/notify",
            "HEARTBEAT_URL": "http://receiver:8080/heartbeat",
            **variables,
        }
        self._copy_project()
        self._add_receiver(variables["FARMKM_IMAGE"])
        if run("docker", "compose", "version", check=False).returncode:
            self._lend_compose_1_the_new_name()

    def _copy_project(self):
        built_from = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
        for name in (*built_from, ".dockerignore", ".env.example", "docker-compose.yml"):
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, self.folder / name, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, self.folder)

    def _add_receiver(self, image):
        """The override also keeps the stack to itself: it asks no name server outside, and has no way out."""
        names = [*yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"], "receiver"]
        services = {name: {"dns": ["127.0.0.1"]} for name in names}
        # A frozen worker holds each night for its fault, however long a busy machine takes to get there.
        services["dask-scheduler"]["environment"] = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "1h"}
        services["receiver"] |= {
            "image": image,
            "pull_policy": "never",
            "init": True,
            "command": ["python", "-c", Path(__file__).with_name("receiver.py").read_text()],
            "depends_on": ["dask-scheduler"],  # Which builds the image.
        }
        network = {"driver_opts": {"com.docker.network.bridge.enable_ip_masquerade": "false"}}
        override = {"services": services, "networks": {"default": network}}
        (self.folder / "docker-compose.override.yml").write_text(yaml.safe_dump(override))

    def _lend_compose_1_the_new_name(self):
        (wrapper := self.folder / "bin/docker").parent.mkdir()
        wrapper.write_text(_FOR_COMPOSE_1.format(docker=shutil.which("docker")))
        wrapper.chmod(0o755)
        self.environment["PATH"] = f"{wrapper.parent}{os.pathsep}{self.environment['PATH']}"

    def type(self, command):
        """Run a command as a user would, at a terminal in the project's folder."""
        keyboard, terminal = os.openpty()
        try:
            return run("sh", "-c", command, stdin=terminal, cwd=self.folder, env=self.environment).stdout
        finally:
            os.close(keyboard)
            os.close(terminal)

    @property
    def secrets(self):
        settings = re.findall(r"^(\w+)=(.*)", (self.folder / ".env").read_text(), re.MULTILINE)
        return {name: value for name, value in settings if not name.startswith("FARMKM_")}

    def containers(self, service=None, status=None):
        filters = [self.label, service and f"label=com.docker.compose.service={service}"]
        filters.append(status and f"status={status}")
        return docker("ps", "--all", "--quiet", *(f"--filter={each}" for each in filters if each)).split()

    def container(self, service):
        [only] = self.containers(service)
        return only

    def state(self, container):
        return json.loads(docker("inspect", "--format", "{{json .State}}", container))

    def log(self, container, lines="all"):
        printed = run("docker", "logs", "--tail", lines, container)
        return printed.stdout + printed.stderr

    def await_health(self, service):
        container = self.container(service)
        until(lambda: self.state(container)["Health"]["Status"] == "healthy", f"a healthy {service}")

    def await_seed(self):
        seed = self.container("seed")
        until(lambda: self.state(seed)["Status"] == "exited", "the seed")
        assert self.state(seed)["ExitCode"] == 0, self.log(seed)

    def await_workers(self, count):
        """As the scheduler counts them."""

        def connected():
            asked = run(
                "docker", "exec", self.container("dask-scheduler"), "python", "-c", _COUNTS, check=False
            )
            return not asked.returncode and json.loads(asked.stdout)["workers"] == count

        until(connected, f"{count} workers")

    def received(self, path):
        entries = map(json.loads, docker("logs", self.container("receiver")).splitlines())
        return [entry for entry in entries if entry["path"] == path]

    def remains(self, kind):
        return docker(kind, "ls", "--quiet", "--filter", self.label).split()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if containers := self.containers():
            docker("rm", "--force", "--volumes", *containers)
        for kind in ("network", "volume"):
            for name in self.remains(kind):
                docker(kind, "rm", name)
