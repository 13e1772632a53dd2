"""The test of the Markov property, against processes whose memory is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from farmkm.dynamics.two_dimensional.memory import markov_test, read_memory, sum_memory
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import weather
from tests.farms import DAY, simulated


def second_order(samples, seed, past=-0.4):
    """Its partial correlation with the last value but one is `past`."""
    rng = np.random.default_rng(seed)
    return 1000 + lfilter([20], [1, -1.1, -past], rng.standard_normal(samples)), rng.uniform(6, 10, samples)


@pytest.mark.parametrize("process", ["power", "joint"])
def test_the_memory_is_the_squared_partial_correlation_and_its_interval_covers(process):
    runs = [
        markov_test(*second_order(3000, seed), step_s=1, process=process, lags=(1,)) for seed in range(100)
    ]
    assert np.mean([run.memory[0] for run in runs]) == pytest.approx(0.16, abs=0.005)
    assert 0.88 <= np.mean([run.low[0] < 0.16 < run.high[0] for run in runs]) < 1


def test_the_relaxation_model_is_markov_at_once_and_a_heavy_rotor_only_over_seconds():
    assert markov_test(**simulated(1), step_s=1).shortest_step_s == 1
    rng = np.random.default_rng(0)
    scada = PhysicalTurbine().scada(weather(2 * DAY, rng, mean_ms=6), 0.12, rng)
    found = markov_test(scada["power"], scada["wind_speed"], step_s=1)
    assert found.verdict[0] == "fails"
    assert 5 <= found.shortest_step_s <= 30


def test_sums_of_parts_add_to_the_test_of_a_record_with_a_gap():
    power, wind = second_order(8000, 1)
    sums = sum_memory(power[:4000], wind[:4000], (1,)) + sum_memory(power[4100:], wind[4100:], (1,))
    kept = np.r_[:4000, 4100:8000]
    whole = markov_test(pd.Series(power)[kept], pd.Series(wind)[kept], step_s=2, lags=(1,))
    parts = read_memory(sums, 2, "power")
    assert (parts.step_s[0], parts.samples[0]) == (2, 7896)
    assert parts.memory == pytest.approx(whole.memory)


@pytest.mark.parametrize(
    "power", [np.zeros(0), np.full(5000, 2000.0), np.full(5000, np.nan), np.arange(50.0)]
)
def test_a_record_with_nothing_to_judge_gets_no_verdict(power):
    found = markov_test(power, np.random.default_rng(0).uniform(6, 10, len(power)), step_s=1)
    assert not len(found.memory)
    assert np.isnan(found.shortest_step_s)


def test_a_part_takes_the_samples_that_the_whole_takes_wherever_it_is_cut():
    power, wind = second_order(9000, 2)

    def sums(first, end):
        return sum_memory(
            power[first:end], wind[first:end], (1, 7, 30), 12, 5 + first, np.array([4500, 7000]) - first
        )

    whole, parts = sums(0, 9000), sums(0, 5003) + sums(4001, 9000) - sums(4001, 5003)
    assert np.array_equal(parts.keys, whole.keys)
    assert parts.values == pytest.approx(whole.values)
