"""The joint Markov chain of wind speed and power (Raischel et al., section II), and series drawn from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from farmkm.dynamics.compiled import kernel, part_of_kernel
from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.transitions import (
    POWER_STATES,
    WIND_STATES,
    StateGrid,
    count_transitions,
)

Seed = int | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """States that occur, in order of wind and then power, and the transitions seen between them.

    Transition `t` leads from state `source[t]` to `target[t]`; they are in order of source and then target.
    """

    step_s: float
    wind_speed: np.ndarray
    power: np.ndarray
    source: np.ndarray
    target: np.ndarray
    counts: np.ndarray

    @classmethod
    def from_columns(cls, rows: Mapping[str, Any]) -> "MarkovChain":
        """The chain of one turbine's rows of `markov_transitions`, as a DataFrame or a dict of arrays."""
        steps = np.unique(np.asarray(rows["step_s"], float))
        if len(steps) != 1 or not len(rows["transitions"]):
            raise ValueError("A Markov chain needs at least one transition, and all over the same step.")
        # Complex numbers sort by their real part first, which makes them cheap pairs.
        ends = [
            np.asarray(rows[f"{end}_wind_speed_ms"], float) + 1j * np.asarray(rows[f"{end}_power_kw"], float)
            for end in ("from", "to")
        ]
        states, index = np.unique(np.concatenate(ends), return_inverse=True)
        source, target = index.reshape(2, -1)
        merged = Sums.grouped(source * len(states) + target, np.asarray(rows["transitions"], float)[:, None])
        source, target = np.divmod(merged.keys, len(states))
        return cls(
            float(steps[0]), states.real.copy(), states.imag.copy(), source, target, merged.values[:, 0]
        )

    @classmethod
    def from_counts(cls, counts: Sums, grid: StateGrid, step_s: float) -> "MarkovChain":
        """The chain of the sums of `count_transitions`."""
        states, index = np.unique(np.concatenate(np.divmod(counts.keys, grid.size)), return_inverse=True)
        source, target = index.reshape(2, -1)
        return cls(step_s, *grid.centres(states), source, target, counts.values[:, 0])

    def columns(self) -> dict[str, Any]:
        """The rows of `markov_transitions`."""
        return {
            "step_s": self.step_s,
            "from_wind_speed_ms": self.wind_speed[self.source],
            "from_power_kw": self.power[self.source],
            "to_wind_speed_ms": self.wind_speed[self.target],
            "to_power_kw": self.power[self.target],
            "transitions": np.rint(self.counts).astype(np.int64),
            "probability": self.counts / self._flow(self.source)[self.source],
        }

    @property
    def visits(self) -> np.ndarray:
        """How often each state occurred."""
        return np.maximum(self._flow(self.source), self._flow(self.target))

    def synthesise(self, samples: int, seed: Seed = None) -> tuple[np.ndarray, np.ndarray]:
        """Wind speed and power, `step_s` apart, with the measured distributions and mean sojourn times."""
        path = self.walk(samples, seed)
        return self.wind_speed[path], self.power[path]

    def walk(self, samples: int, seed: Seed = None) -> np.ndarray:
        """The states of a synthetic series, as indices."""
        random = np.random.default_rng(seed)
        source, target, counts = self._closed()
        first = np.searchsorted(source, np.arange(len(self.power) + 2))
        start = random.choice(len(self.power), p=self.visits / self.visits.sum())
        return _walk(first, target, _running(counts), start, random.random((samples, 2)))

    def power_for(self, wind_speed: np.ndarray, seed: Seed = None) -> np.ndarray:
        """Power for a given wind series, which must be `step_s` apart. It is NaN where the wind is.

        Each step is drawn from those transitions out of the last state that end at the given wind. If none
        was seen, it is drawn from all states at that wind. A wind never seen counts as the nearest one seen.
        """
        wind_speed = np.asarray(wind_speed, float)
        winds, first_at_wind = np.unique(self.wind_speed, return_index=True)
        nearest = np.searchsorted((winds[1:] + winds[:-1]) / 2, wind_speed, side="right")
        path = _follow(
            np.where(np.isfinite(wind_speed), nearest, -1),
            np.append(first_at_wind, len(self.power)),
            _running(self.visits),
            self.source * len(self.power) + self.target,
            _running(self.counts),
            np.random.default_rng(seed).random(len(wind_speed)),
        )
        return np.where(path >= 0, self.power[path], np.nan)

    def _flow(self, end: np.ndarray) -> np.ndarray:
        return np.bincount(end, self.counts, len(self.power))

    def _closed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transitions with one more state, the gap, which joins the ends of the record to its starts.

        Every state is then left as often as it is entered, so the stationary distribution is the measured
        one. Without it, a state seen only before a gap would end the walk, or hold it for ever.
        """
        from scipy.sparse import coo_array, csgraph

        gap = len(self.power)
        surplus = self._flow(self.target) - self._flow(self.source)
        ends, starts = np.maximum(surplus, 0), np.maximum(-surplus, 0)
        # A piece that ends where it began shows no surplus, and may share no state with the others.
        links = coo_array((self.counts, (self.source, self.target)), shape=(gap, gap))
        _, group = csgraph.connected_components(links, directed=False)
        cut_off = np.unique(group, return_index=True)[1][np.bincount(group, ends) == 0]
        if group.any():
            ends[cut_off] = starts[cut_off] = 1
        last, first = np.flatnonzero(ends), np.flatnonzero(starts)
        source = np.concatenate([self.source, last, np.full(len(first), gap)])
        target = np.concatenate([self.target, np.full(len(last), gap), first])
        order = np.argsort(source, kind="stable")
        return source[order], target[order], np.concatenate([self.counts, ends[last], starts[first]])[order]


def markov_chain(
    power: np.ndarray,
    wind_speed: np.ndarray,
    *,
    step_s: float,
    rated_power_kw: float,
    power_states: int = POWER_STATES,
    wind_states: int = WIND_STATES,
) -> MarkovChain:
    """Count the transitions between boxes of wind speed and power.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one.
    step_s
        The sampling step in seconds.
    rated_power_kw
        The boxes span 125% of it, and 30 m/s.
    power_states, wind_states
        The number of boxes along each.

    Returns
    -------
    MarkovChain
        The chain, whose `synthesise` and `power_for` draw new series.

    References
    ----------
    Raischel et al. (2013), Uncovering wind turbine properties through two-dimensional stochastic modeling of
    wind dynamics, section II.
    """
    power, wind_speed = on_regular_grid(power, wind_speed, step_s=step_s)
    grid = StateGrid(rated_power_kw, power_states, wind_states)
    counts = count_transitions(power, wind_speed, grid)
    if not len(counts):
        raise ValueError("A Markov chain needs two consecutive samples with both power and wind speed.")
    return MarkovChain.from_counts(counts, grid, step_s)


def mean_sojourn_s(values: np.ndarray, edges: np.ndarray, step_s: float) -> np.ndarray:
    """How long a series stays between each two neighbouring `edges`, on average. NaN if it never leaves.

    It is the time spent there over the number of exits, so a gap does not count as the end of a stay.
    """
    values, levels = np.asarray(on_regular_grid(values, step_s=step_s)[0], float), len(edges) + 1
    level = np.searchsorted(edges, values, side="right")
    paired = np.isfinite(values[:-1] + values[1:])
    now, then = level[:-1][paired], level[1:][paired]
    stays, exits = np.bincount(now, minlength=levels), np.bincount(now[now != then], minlength=levels)
    return (step_s * stays / np.where(exits > 0, exits, np.nan))[1:-1]


def _running(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(counts)])


@part_of_kernel
def _draw(running: np.ndarray, first: int, end: int, uniform: float) -> int:
    """One of the entries `first` to `end - 1`, in proportion to its count."""
    mark = running[first] + uniform * (running[end] - running[first])
    while first + 1 < end and running[first + 1] <= mark:
        first += 1
    return first


@kernel
def _walk(
    first: np.ndarray, target: np.ndarray, running: np.ndarray, state: int, uniform: np.ndarray
) -> np.ndarray:
    path, gap = np.empty(len(uniform), np.int64), len(first) - 2
    for i in range(len(path)):
        path[i] = state
        state = target[_draw(running, first[state], first[state + 1], uniform[i, 0])]
        if state == gap:
            state = target[_draw(running, first[gap], first[gap + 1], uniform[i, 1])]
    return path


@kernel
def _follow(
    wind: np.ndarray,
    first_at_wind: np.ndarray,
    running_visits: np.ndarray,
    transitions: np.ndarray,
    running_counts: np.ndarray,
    uniform: np.ndarray,
) -> np.ndarray:
    path, states = np.full(len(wind), -1), first_at_wind[-1]
    for i in range(len(wind)):
        if wind[i] < 0:
            continue
        low, high = first_at_wind[wind[i]], first_at_wind[wind[i] + 1]
        row = (path[i - 1] if i else -1) * states
        first, end = np.searchsorted(transitions, row + low), np.searchsorted(transitions, row + high)
        if first < end:
            path[i] = transitions[_draw(running_counts, first, end, uniform[i])] - row
        else:
            path[i] = _draw(running_visits, low, high, uniform[i])
    return path
