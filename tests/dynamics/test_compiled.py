"""The vector operations against their plain twins, and compiling once for all processes."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from farmkm.dynamics.vector_sums import add_at, add_each, times, times_each


@pytest.mark.parametrize("broken", [False, True])
def test_the_vector_operations_and_their_fallbacks_equal_the_plain_twins(monkeypatch, broken):
    if broken:
        monkeypatch.delattr("llvmlite.ir.VectorType")

    @numba.njit
    def scatter(sums, places, terms):
        for i in range(len(places)):
            add_at(sums, places[i], (terms[i], 1.0, terms[i] ** 2))
            add_at(sums, places[i], times((terms[i], 2.0, 3.0, terms[i]), (5.0, 7.0, terms[i], terms[i])))

    rng = np.random.default_rng(0)
    places, terms = rng.integers(0, 37, 500), rng.normal(size=500)
    found, expected = np.zeros((5, 8)), np.zeros((5, 8))
    scatter(found, places, terms)
    for place, term in zip(places, terms, strict=True):
        add_each(expected, place, (term, 1.0, term**2))
        add_each(expected, place, times_each((term, 2.0, 3.0, term), (5.0, 7.0, term, term)))
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_of_processes_that_start_together_one_compiles(tmp_path):
    script = (
        "import numpy as np; from farmkm.dynamics.sums import add_rows\n"
        "add_rows(np.zeros(2, int), np.ones((2, 2)), 1); print(sum(add_rows.stats.cache_misses.values()))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    started = [
        subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE)
        for _ in range(3)
    ]
    assert sorted(int(process.communicate()[0]) for process in started) == [0, 0, 1]
