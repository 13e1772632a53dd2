from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from farmkm.dynamics.two_dimensional.markov import MarkovChain, markov_chain, mean_sojourn_s
from farmkm.dynamics.two_dimensional.transitions import StateGrid, count_transitions

RATED = 2000.0


def record(samples=60_000, seed=1):
    """Wind, and power that lags it, with gaps."""
    random = np.random.default_rng(seed)
    wind = np.abs(8 + lfilter([0.8], [1, -0.96], random.normal(size=samples)))
    power = lfilter([0.4], [1, -0.6], RATED * np.clip((wind / 12) ** 3, 0, 1)) + random.normal(0, 20, samples)
    power[random.random(samples) < 0.01] = np.nan
    return power, wind


def chain_of(power, wind, **options):
    return markov_chain(np.array(power), np.array(wind), step_s=600, rated_power_kw=RATED, **options)


def cumulative(values, edges):
    values = values[np.isfinite(values)]
    return np.searchsorted(np.sort(values), edges) / len(values)


def test_counts_are_those_of_a_naive_loop():
    power, wind = record(3000)
    states = [
        None if np.isnan(p) else (round(v * 2) / 2, round(p / RATED * 64) * RATED / 64)
        for v, p in zip(wind, power, strict=True)
    ]
    expected = Counter((*a, *b) for a, b in pairwise(states) if a and b)
    rows = pd.DataFrame(chain_of(power, wind).columns())
    ends = ["from_wind_speed_ms", "from_power_kw", "to_wind_speed_ms", "to_power_kw"]
    assert rows.set_index(ends).transitions.to_dict() == expected
    assert np.allclose(rows.groupby(ends[:2]).probability.sum(), 1)


def test_counts_add():
    power, wind = record(3000)
    grid = StateGrid(RATED)
    whole = count_transitions(power, wind, grid)
    parts = count_transitions(power[:1001], wind[:1001], grid) + count_transitions(
        power[1000:], wind[1000:], grid
    )
    assert np.array_equal(parts.keys, whole.keys)
    assert np.array_equal(parts.values, whole.values)


@pytest.mark.parametrize(("power_states", "wind_states"), [(80, 60), (7, 5), (250, 250)])
def test_idling_and_rated_power_are_centres_and_extremes_are_kept(power_states, wind_states):
    chain = chain_of(
        [0, RATED, -900, 9000], [0, 12, 3, 70], power_states=power_states, wind_states=wind_states
    )
    assert chain.counts.sum() == 3
    assert chain.power[0] == 0
    assert np.isclose(chain.power, RATED).any()
    assert chain.wind_speed.max() == pytest.approx(30 - 30 / wind_states)


def test_synthetic_series_keep_distributions_and_sojourn_times():
    power, wind = record()
    new_wind, new_power = chain_of(power, wind).synthesise(1_000_000, seed=2)
    wind_edges, power_edges = np.arange(2.25, 15, 2), (np.arange(-4, 70, 8) + 0.5) * RATED / 64
    for old, new, edges in ((wind, new_wind, wind_edges), (power, new_power, power_edges)):
        assert cumulative(new, edges) == pytest.approx(cumulative(old, edges), abs=0.01)
        assert mean_sojourn_s(new, edges, 600) == pytest.approx(mean_sojourn_s(old, edges, 600), rel=0.04)


def test_a_known_chain_is_recovered():
    stay = np.random.default_rng(3).random(200_000)
    high = np.zeros(len(stay), bool)
    for i in range(1, len(stay)):
        high[i] = stay[i] < 0.8 if high[i - 1] else stay[i] > 0.95
    chain = chain_of(high * RATED, 4 + 10 * high)
    assert chain.columns()["probability"] == pytest.approx([0.95, 0.05, 0.2, 0.8], abs=0.005)
    _, power = chain.synthesise(200_000, seed=4)
    assert mean_sojourn_s(power, np.array([-1, 1000, 3000]), 1) == pytest.approx([20, 5], rel=0.04)


def test_states_seen_only_before_a_gap_or_on_their_own_do_not_trap_the_walk():
    power = [0, 500, 0, 500, 1000, 1000, 1000, np.nan, 0, 500, 1500, np.nan, 2000, 2000, 2000]
    _, new = chain_of(power, np.full(len(power), 8.0)).synthesise(200_000, seed=5)
    seen, counts = np.unique(new, return_counts=True)
    assert seen.tolist() == [0, 500, 1000, 1500, 2000]
    assert counts / len(new) == pytest.approx(np.array([3, 3, 3, 1, 3]) / 13, abs=0.01)


def test_a_chain_of_one_state_stays_there():
    wind, power = chain_of([500, 500], [6, 6]).synthesise(5, seed=0)
    assert wind.tolist() == [6] * 5
    assert power.tolist() == [500] * 5


def test_the_published_rows_give_the_same_series_in_any_order():
    power, wind = record(5000)
    chain = chain_of(power, wind)
    again = MarkovChain.from_columns(pd.DataFrame(chain.columns()).sample(frac=1, random_state=0))
    assert np.array_equal(again.synthesise(500, seed=6), chain.synthesise(500, seed=6))
    assert np.array_equal(again.power_for(wind, seed=6), chain.power_for(wind, seed=6))
    assert not np.array_equal(chain.power_for(wind, seed=7), chain.power_for(wind, seed=6))


def test_power_for_a_new_wind_has_the_turbines_curve_and_memory():
    chain = chain_of(*record(200_000))
    power, wind = record(seed=8)
    new = chain.power_for(wind, seed=9)
    known = np.isfinite(power)
    for speed in (5, 8, 11):
        near = known & (np.abs(wind - speed) < 0.25)
        assert new[near].mean() == pytest.approx(power[near].mean(), abs=0.01 * RATED)
    # Drawing from the wind alone, with no memory, would more than double the steps.
    assert np.diff(new).std() == pytest.approx(np.nanstd(np.diff(power)), rel=0.1)


def test_power_for_gaps_and_unseen_winds():
    chain = chain_of([0, 0, 2000, 2000], [3, 3, 14, 14])
    new = chain.power_for(np.array([1, np.nan, 40, 3.2, 9]), seed=0)
    assert np.array_equal(new, [0, np.nan, 2000, 0, 2000], equal_nan=True)


def test_sojourn_times_by_hand():
    values = np.array([1, 1, 1, 5, 1, np.nan, 1, 1, 5, 5])
    times = mean_sojourn_s(values, np.array([0, 2, 4, 6]), 10)
    assert np.array_equal(times, [25, np.nan, 20], equal_nan=True)


def test_what_cannot_be_a_chain_is_refused():
    with pytest.raises(ValueError, match="two consecutive samples"):
        chain_of([1, np.nan, 1], [5, 5, 5])
    with pytest.raises(ValueError, match="one length"):
        chain_of([1, 2, 3], [5, 5])
    rows = pd.DataFrame(chain_of([0, 500, 0], [3, 6, 3]).columns()).assign(step_s=[60, 600])
    with pytest.raises(ValueError, match="same step"):
        MarkovChain.from_columns(rows)
