"""The mode of each sample: what the turbine is doing, in an engineer's terms."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.means import SECOND_US, Means

MODES = ("idle", "partial_load", "rated", "curtailed", "stopped")
IDLE, PARTIAL_LOAD, RATED, CURTAILED, STOPPED = range(len(MODES))
NO_MODE = -1
"""Of a sample that is missing."""

RECORD_S = 600  # The averaging time of IEC 61400-12-1.
STOPPED_LOAD = 0.005
"""Up to this share of rated power, a turbine makes no more than its meter's noise."""
ABOVE_CUT_IN_MS = 0.5
"""From here on a turbine without power is stopped. Nearer to cut-in it may be waiting for steady wind."""
RATED_LOAD = 0.96
"""Of full power. A controller holds rated power to within this."""
MARKING_SHARE = 0.1
"""A record is stopped or curtailed if more than this share of it is."""


@dataclass(frozen=True, eq=False)
class Modes:
    """Codes into `MODES` on a regular grid. They are judged on 10-second means or slower data."""

    start_us: int
    step_us: int
    codes: np.ndarray

    def on(self, grid: Means) -> np.ndarray:
        """The code of each point of another grid over the same time."""
        if (grid.start_us, grid.step_us, len(grid)) == (self.start_us, self.step_us, len(self.codes)):
            return self.codes.copy()
        runs = self._runs()
        edges = np.append(grid.indices_at(self.start_us + self.step_us * runs), len(grid))
        edges[0] = 0
        return np.repeat(self.codes[runs], np.diff(edges))

    def at(self, time_us: np.ndarray) -> np.ndarray:
        """The code at each of the given times."""
        return self.codes[np.clip((time_us - self.start_us) // self.step_us, 0, len(self.codes) - 1)]

    def counts(self, edges: np.ndarray) -> np.ndarray:
        """By span between `edges`, and by mode: how many samples have it."""
        runs = np.sort(np.append(edges, self._runs()).clip(edges[0], edges[-1]))
        span, width = np.searchsorted(edges, runs[:-1], "right") - 1, len(MODES) + 1
        places = span * width + (self.codes.take(runs[:-1], mode="clip") + 1)
        counts = np.bincount(places, np.diff(runs), len(edges) * width)
        return counts.astype(np.int64).reshape(len(edges), -1)[:-1, 1:]

    def _runs(self) -> np.ndarray:
        """Where each run of one code begins. A mode lasts, so these are few."""
        return np.flatnonzero(np.append(len(self.codes) > 0, self.codes[1:] != self.codes[:-1]))


def record_edges(means: Means) -> tuple[int, int, np.ndarray]:
    """The first record's start, the records' length in microseconds, and the index of each one's first value.

    Records last 10 minutes. Data that is as slow or slower keeps its own step.
    """
    if means.step_s >= RECORD_S:
        return means.start_us, means.step_us, np.arange(len(means) + 1)
    start_us, edges = means.spans(RECORD_S * SECOND_US)
    return start_us, RECORD_S * SECOND_US, edges


def sample_modes(load: np.ndarray, windy: np.ndarray, curtailed: np.ndarray, full_load: float) -> np.ndarray:
    """The code of each sample, from its power as a share of rated.

    `windy` marks the samples whose record has wind enough to produce. `full_load` is the share of rated power
    that the turbine holds in strong wind.
    """
    codes = np.full(len(load), PARTIAL_LOAD, np.int8)
    codes[load >= RATED_LOAD * full_load] = RATED
    codes[curtailed] = CURTAILED
    still = load <= STOPPED_LOAD
    codes[still] = np.where(windy[still], STOPPED, IDLE)
    codes[np.isnan(load)] = NO_MODE
    return codes


def record_modes(counts: np.ndarray) -> np.ndarray:
    """The code of each record, from `Modes.counts`: stopped, curtailed, or else its commonest mode."""
    marked = counts > MARKING_SHARE * counts.sum(axis=1, keepdims=True)
    commonest = counts.argmax(axis=1)
    return np.select([marked[:, STOPPED], marked[:, CURTAILED]], [STOPPED, CURTAILED], commonest).astype(
        np.int8
    )
