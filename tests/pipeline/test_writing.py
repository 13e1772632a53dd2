import time
from contextlib import suppress

import pytest

from farmkm.errors import StorageError
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.writing import later


def test_all_is_written_when_the_results_come_back():
    written = []

    def write(number):
        time.sleep(0.002)
        written.append(number)

    Workers(0).map(lambda number: later(write, number), range(100), "Writing")
    assert sorted(written) == [*range(100)]


@pytest.mark.parametrize("failing", [0, 99])
def test_a_failed_write_fails_the_stage_even_if_a_task_swallows_it(failing):
    def write(number):
        if number == failing:
            raise StorageError("The disk is full.")

    def task(number):
        with suppress(StorageError):
            later(write, number)

    with pytest.raises(StorageError, match="full"):
        Workers(0).map(task, range(100), "Writing")
