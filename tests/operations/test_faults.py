"""The first seeds of `benchmarks.faults`. They get a process of their own, since a kill forks it."""

import subprocess
import sys

import pytest

from tests.operations.stack import ROOT

pytestmark = pytest.mark.processes
SEEDS = range(36)
# The commit is written in place, as if storage were not all or nothing.
SABOTAGED = """
from benchmarks.faults import main
from farmkm.storage import disk

def create(path, content):
    disk.write(path, content[:9])
    disk.write(path, content)
    return True

disk.create = create
main([0])
"""


def trials(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)
    assert "| Fault |" in done.stdout, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def output():
    return trials("-m", "benchmarks.faults", SEEDS[0], SEEDS[-1])


@pytest.mark.parametrize("seed", SEEDS)
def test_after_a_fault_nothing_is_torn_or_lost_and_the_next_run_is_right(output, seed):
    told = output[output.index(f"Seed {seed}. ") :].partition("\nSeed ")[0]
    assert told.splitlines()[0].endswith(": ok"), f"{told}\nReplay: python -m benchmarks.faults {seed}"


def test_a_seed_replays_alone(output):
    assert trials("-m", "benchmarks.faults", 1).splitlines()[0] == output.splitlines()[1]


def test_storage_that_is_not_all_or_nothing_is_found_out():
    assert "00000003.json is damaged" in trials("-c", SABOTAGED)
