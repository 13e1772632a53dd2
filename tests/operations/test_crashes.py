"""The driver, the object store and the disk fail in mid-run."""

import shutil
import signal
import subprocess
import sys

import pytest

from tests.operations.farms import PLAIN, Gate, assert_same_tables
from tests.servers import S3Server

pytestmark = pytest.mark.processes

# The real command, which the interpreter's audit hook kills just before the given operation on the store.
DOOMED = """
import os, signal, sys
from farmkm.cli import main

operation, folder, survived = sys.argv[1], sys.argv[2], [int(sys.argv[3])]

def hook(event, arguments):
    if event == operation and f"/north/{folder}/" in str(arguments[0]):
        if not survived[0]:
            os.kill(os.getpid(), signal.SIGKILL)
        survived[0] -= 1

sys.addaudithook(hook)
main(sys.argv[4:])
"""


def run_until_killed(farm, operation, folder, survived=0, options=()):
    program = (sys.executable, "-c", DOOMED, operation, folder, survived)
    with farm.start("run", *PLAIN, *options, program=program) as driver:
        assert driver.wait() == -signal.SIGKILL, driver.output
        return driver.output


def test_a_driver_killed_at_any_stage_leaves_the_last_commit_whole(farm, published, with_march):
    before = published.tables()
    farm.add_march()
    for moment in (
        ("os.rename", "calibrations", 0, ["--refit"]),
        ("os.rename", "summaries", 1),
        ("os.rename", "tables", 3),
        ("os.link", "commits"),
    ):
        run_until_killed(farm, *moment)
        assert farm.store.numbers() == [1]
        assert_same_tables(farm.tables(), before)
    outcome = farm.update()
    assert (outcome.published, outcome.read) == (True, 0), "The killed runs had finished both summaries"
    assert_same_tables(farm.tables(), with_march)


def test_a_driver_killed_just_after_its_commit_has_published_all(farm, with_march):
    farm.add_march()
    run_until_killed(farm, "os.remove", "commits")
    assert_same_tables(farm.tables(), with_march)
    assert not farm.update().published


def test_s3_stopped_in_mid_run_is_survived_or_reported(published, with_march, tmp_path, monkeypatch):
    (tmp_path / "s3").mkdir()
    with S3Server(tmp_path / "s3") as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.endpoint)
        farm = published.copy(tmp_path / "farm", "s3://farm/results")
        path = farm.add_march()[0]

        gate = Gate(path)
        with farm.start("run", *PLAIN, "--retries", "0") as run:
            run.until(gate.reached, "the raw file")
            server.stop()
            gate.open()
            assert run.wait() == 1
        assert "Error: Cannot write s3://farm/results/north/summaries/" in run.output
        assert "Traceback" not in run.output
        server.start()
        assert_same_tables(farm.tables(), published.tables())

        gate = Gate(path)
        with farm.start("run", *PLAIN, "--retries", "6") as run:
            run.until(gate.reached, "the raw file")
            server.stop()
            gate.open()
            run.until(lambda: "Trying again" in run.output, "a retry")
            server.start()
            assert run.wait() == 0, run.output
        assert farm.store.numbers() == [1, 2]
        assert_same_tables(farm.tables(), with_march)


def test_a_wrong_key_fails_at_once_and_is_not_shown(farm, s3_url):
    farm.output = s3_url
    farm.configure()
    with farm.start("run", *PLAIN, environment={"AWS_SECRET_ACCESS_KEY": "wrong-secret"}) as run:
        assert run.wait() == 1
    assert "AWS_* variables" in run.output
    assert not any(text in run.output for text in ("wrong-secret", "test-key-id", "Trying again"))


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("This user may not mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_a_clear_failure_at_every_point(published, with_march, small_disk, tmp_path, cli):
    farm = published.copy(tmp_path / "farm", str(small_disk))
    farm.add_march()
    before, ballast = published.tables(), small_disk / "ballast"
    used = shutil.disk_usage(small_disk).used
    for free in (0, used // 10, used // 3):
        ballast.unlink(missing_ok=True)
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - free))
        assert cli(farm, "gc").code == 0, "It is what an operator would try"
        run = cli(farm, "run", *PLAIN)
        assert (run.code, farm.store.numbers()) == (1, [1])
        assert "No space left on device" in run.err
        assert "Trying again" not in run.out
        assert_same_tables(farm.tables(), before)
    ballast.unlink()
    assert cli(farm, "run", *PLAIN).code == 0
    assert_same_tables(farm.tables(), with_march)
    assert not list(small_disk.rglob("*.draft"))
