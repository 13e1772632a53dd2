"""What can be checked of the containers without an engine."""

import os
import re
import shutil
import subprocess

import pytest
import yaml

from farmkm import __version__
from farmkm.pipeline.execution.cluster import _LOCAL_CONFIG
from farmkm.simulation.demo import demo_catalog
from tests.operations.stack import COMPOSE, ROOT, SECRETS
from tests.servers import BIN

SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


def default(variable):
    return re.fullmatch(r"\$\{\w+:-(.*)\}", variable)[1]


def test_the_compose_file_follows_the_specification():
    check = [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    run = subprocess.run(check, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_compose_accepts_the_file_but_only_with_credentials():
    check = ["docker-compose", "--env-file", ".env.example", "config", "-q"]
    bare = {"PATH": os.environ["PATH"]}
    run = subprocess.run(check, cwd=ROOT, env=bare | SECRETS, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert (
        "Set it in .env" in subprocess.run(check, cwd=ROOT, env=bare, capture_output=True, text=True).stderr
    )


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_and_private(name):
    service = SERVICES[name]
    assert re.fullmatch(r"[\w/]+:\d+\.\d+[\w.-]*", default(service["image"]))
    assert ("healthcheck" in service) == (service["restart"] != "no")
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert all(own == {"condition": "service_healthy"} for own in service.get("depends_on", {}).values())
    for key, value in service.get("environment", {}).items():
        if re.search("KEY|PASSWORD|AUTH", key):
            assert re.fullmatch(r"\$\{(\w+):\?.*\}", value)[1] in SECRETS


def test_the_example_names_every_credential_and_gives_none():
    lines = (ROOT / ".env.example").read_text().splitlines()
    assert {line for line in lines if line and line[0] != "#"} == {f"{name}=" for name in SECRETS}


def test_the_secrets_are_made_up_once_and_kept_private(tmp_path):
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy")
    shutil.copy(ROOT / ".env.example", tmp_path)

    def written():
        subprocess.run(["sh", tmp_path / "deploy/write-env.sh"], check=True, capture_output=True)
        return dict(re.findall(r"^(\w+)=(.*)", (tmp_path / ".env").read_text(), re.M))

    first = written()
    assert first.keys() == SECRETS.keys()
    assert all(re.fullmatch(r"(admin:)?[0-9a-f]{32}", secret) for secret in first.values())
    assert (written(), (tmp_path / ".env").stat().st_mode & 0o777) == (first, 0o600)
    (tmp_path / ".env").unlink()
    assert len({*first.values(), *written().values()}) == 2 * len(SECRETS)


def test_the_stacks_catalog_describes_the_farm_of_the_demo():
    stack, demo = (
        yaml.safe_load(text)["farms"]["demo"] | {"scada": None}
        for text in ((ROOT / "deploy/catalog.yaml").read_text(), demo_catalog())
    )
    assert stack == {key: demo[key] for key in stack}


def test_the_image_is_pinned_not_root_and_built_from_what_the_context_holds():
    base = default(SERVICES["dask-scheduler"]["build"]["args"]["PYTHON_IMAGE"])
    assert re.match(r"python:\d+\.\d+\.\d+-", base)
    assert f"ARG PYTHON_IMAGE={base}\nFROM ${{PYTHON_IMAGE}}\n" in DOCKERFILE
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.M)[-1]) > 0
    copied = {
        name
        for names in re.findall(r"^COPY (?:--chown=\w+ )?(.+) \S+$", DOCKERFILE, re.M)
        for name in names.split()
    }
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied)


def test_the_kubernetes_cluster_fits_the_image_and_dask():
    from distributed.cli import dask_scheduler, dask_worker

    cluster = yaml.safe_load((ROOT / "deploy/dask-cluster.yaml").read_text())
    scheduler, worker = cluster["spec"]["scheduler"], cluster["spec"]["worker"]
    for part, command in ((scheduler, dask_scheduler.main), (worker, dask_worker.main)):
        [container] = part["spec"]["containers"]
        assert container["image"] == default(SERVICES["dask-worker"]["image"]) == f"farmkm:{__version__}"
        assert container["args"][:2] == ["dask", command.name]
        command.make_context(command.name, container["args"][2:])  # Raises on an option that Dask lacks.
    ports = {port["name"] for port in scheduler["spec"]["containers"][0]["ports"]}
    assert {port["targetPort"] for port in scheduler["service"]["ports"]} == ports
    assert scheduler["service"]["selector"]["dask.org/cluster-name"] == cluster["metadata"]["name"]
    assert scheduler["service"]["type"] == "ClusterIP"


def test_one_service_builds_the_image_and_the_others_never_pull_it():
    own = [service for service in SERVICES.values() if "farmkm:" in service["image"]]
    assert sum("build" in service for service in own) == 1
    assert {service["pull_policy"] for service in own} == {"never"}

    # Compose 1 knows no such policy, and looks for the services' images in the order of their dependencies.
    def comes_after_the_build(service):
        earlier = (SERVICES[name] for name in service.get("depends_on", ()))
        return "build" in service or any(map(comes_after_the_build, earlier))

    assert all(map(comes_after_the_build, own))


def worker_container():
    cluster = yaml.safe_load((ROOT / "deploy/dask-cluster.yaml").read_text())
    return cluster["spec"]["worker"]["spec"]["containers"][0]


def test_a_pod_on_a_large_node_may_use_all_its_memory(monkeypatch):
    from distributed import system
    from distributed.cli import dask_worker
    from distributed.worker_memory import parse_memory_limit

    container = worker_container()
    assert container["resources"]["limits"]["memory"] == "4Gi"
    monkeypatch.setattr(system, "MEMORY_LIMIT", 4 * 2**30)
    given = dask_worker.main.make_context("worker", container["args"][2:]).params["memory_limit"]
    limits = [parse_memory_limit(limit, 1, total_cores=64, logger=None) for limit in (given, "auto")]
    assert limits == [4 * 2**30, 64 * 2**20]


def test_deployed_workers_get_the_allocator_of_the_local_ones():
    local = {key.rpartition(".")[2]: str(value) for key, value in _LOCAL_CONFIG.items() if "MALLOC" in key}
    assert {each["name"]: each["value"] for each in worker_container()["env"]} == local
    assert local.items() <= SERVICES["dask-worker"]["environment"].items()
