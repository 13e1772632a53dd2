"""A test of the Markov property, on which every Langevin analysis rests.

A Markov process's last step says nothing about its next one, once its present state is known. So in each
wind bin the next step is regressed on the state, and then on the last step too. The share of the remaining
variance that this explains is the memory. With a month of data any memory at all is significant, so the
test asks whether it is small.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel
from farmkm.dynamics.kramers_moyal.recipe import Z95
from farmkm.dynamics.products import add_products, no_products
from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.transitions import paired

Process = Literal["power", "joint"]

LAGS = (1, 2, 3, 5, 10, 20, 30, 60, 120, 300)  # At 1 Hz, from within a rotor's response to well beyond it.
SMALL_MEMORY = 0.05
"""A model that ignores this much overstates the size of the noise by 2.5%."""
_COLLINEAR = 1e-5
"""A mix of terms with less variance than this is left out, since rounding would decide its weight."""
_WIND_BINS = 40
"""Of 1 m/s."""
_BIN_SAMPLES, _LAG_SAMPLES = 30, 300
"""A bin's regression has seven terms. And fewer samples in all could not prove a memory small."""

# Each sample's terms. The square lets the drift bend, which would otherwise pass for memory.
_TERMS = 8
_ONE, _WIND, _POWER, _POWER2, _LAST_WIND, _NEXT_WIND, _LAST_POWER, _NEXT_POWER = range(_TERMS)
_STATE = [_WIND, _POWER, _POWER2]
_REGRESSIONS = {
    # What is known, what would be memory, and what is predicted.
    "power": [([*_STATE, _LAST_WIND, _NEXT_WIND], [_LAST_POWER], _NEXT_POWER)],
    "joint": [(_STATE, [_LAST_WIND, _LAST_POWER], step) for step in (_NEXT_WIND, _NEXT_POWER)],
}


@dataclass(frozen=True, eq=False)
class MarkovTest:
    """One entry per step that has enough samples, in order. `low` and `high` bound `memory` at 95%."""

    step_s: np.ndarray
    memory: np.ndarray
    low: np.ndarray
    high: np.ndarray
    samples: np.ndarray

    @property
    def verdict(self) -> np.ndarray:
        """`holds` or `fails` where the whole interval is on one side of `SMALL_MEMORY`, else `unclear`."""
        return np.select([self.high < SMALL_MEMORY, self.low > SMALL_MEMORY], ["holds", "fails"], "unclear")

    @property
    def shortest_step_s(self) -> float:
        """The shortest step at which the Markov property holds; NaN if it does at none."""
        return float(next(iter(self.step_s[self.verdict == "holds"]), np.nan))


def markov_test(
    power: np.ndarray,
    wind_speed: np.ndarray,
    *,
    step_s: float,
    process: Process = "power",
    lags: tuple[int, ...] = LAGS,
) -> MarkovTest:
    """Test the Markov property of a record, taken at several multiples of its step.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one.
    step_s
        The sampling step in seconds.
    process
        `power` for the power under a given wind, as the Langevin curve takes it. `joint` for wind and
        power together, as Raischel et al. do; its memory is the larger of the two.
    lags
        The steps to test, in samples.

    Returns
    -------
    MarkovTest
        The memory at each step, and the shortest step at which it is small.
    """
    if process not in _REGRESSIONS or min(lags) < 1:
        raise ValueError("process must be 'power' or 'joint', and the lags must be positive.")
    power, wind_speed = paired(*on_regular_grid(power, wind_speed, step_s=step_s))
    return read_memory(sum_memory(power, wind_speed, lags), step_s, process)


def sum_memory(
    power: np.ndarray,
    wind_speed: np.ndarray,
    lags: tuple[int, ...],
    spacing: int = 1,
    first: int = 0,
    left_out: np.ndarray | None = None,
) -> Sums:
    """The products of the terms, by lag and wind bin, at samples that are at least a lag and `spacing` apart.

    `first` is the number of the first sample on a clock that all parts of a record share, so that each part
    takes the same samples. An index in `left_out` removes the whole span of `spacing` that holds it.
    """
    skipped = np.zeros(len(power) // spacing + 2, bool)
    if left_out is not None:
        spans = (left_out + first % spacing) // spacing
        skipped[spans[(spans >= 0) & (spans < len(skipped))]] = True
    skips = np.append(0, skipped.cumsum())  # How many spans before each are skipped.
    lags_array = np.unique(np.array(lags, np.int64))
    products = no_products(len(lags_array) * _WIND_BINS)
    _accumulate(frozen(power), frozen(wind_speed), lags_array, spacing, first, skips, products)
    rows = np.flatnonzero(products[:, 0, 0])
    sums = np.ascontiguousarray(products[rows][:, *np.triu_indices(_TERMS)])
    return Sums(lags_array[rows // _WIND_BINS] * _WIND_BINS + rows % _WIND_BINS, sums)


def read_memory(sums: Sums, step_s: float, process: Process) -> MarkovTest:
    """`markov_test` from the sums of `sum_memory`."""
    enough = sums.values[:, 0] >= _BIN_SAMPLES
    lags, of = np.unique(sums.keys[enough] // _WIND_BINS, return_inverse=True)
    counts, correlations = sums.values[enough, 0], _correlations(sums.values[enough])
    shares = np.array([_explained(correlations, counts, *terms) for terms in _REGRESSIONS[process]])
    weights = counts * np.isfinite(shares).all(axis=0)
    samples = np.bincount(of, weights, len(lags))
    kept = samples >= _LAG_SAMPLES
    totals = np.array([np.bincount(of, weights * np.nan_to_num(share), len(lags)) for share in shares])
    memory, n = np.maximum(totals.max(axis=0)[kept] / samples[kept], 0), samples[kept]
    # The variance of a squared correlation, and that of the part which chance gives each bin.
    chance = 2 * len(_REGRESSIONS[process][0][1]) * np.bincount(of, weights > 0, len(lags))[kept] / n**2
    margin = Z95 * np.sqrt(4 * memory * (1 - memory) ** 2 / n + chance)
    low, high = np.clip([memory - margin, memory + margin], 0, 1)
    return MarkovTest(lags[kept] * float(step_s), memory, low, high, n.astype(np.int64))


def _correlations(rows: np.ndarray) -> np.ndarray:
    """Each bin's correlation matrix. A term that does not vary has zeros."""
    products, (i, j) = np.zeros((len(rows), _TERMS, _TERMS)), np.triu_indices(_TERMS)
    products[:, i, j] = products[:, j, i] = rows / rows[:, :1]
    covariance = products - products[:, 0, :, None] * products[:, None, 0]
    variance, size = (np.einsum("bii->bi", matrix) for matrix in (covariance, products))
    spread = np.sqrt(np.where(variance > 1e-8 * size, variance, np.inf))
    return covariance / spread[:, :, None] / spread[:, None]


def _explained(
    correlations: np.ndarray, n: np.ndarray, known: list[int], past: list[int], step: int
) -> np.ndarray:
    """The share of the residual variance that `past` explains, less what chance would. NaN with no noise."""

    def left(terms: list[int]) -> np.ndarray:
        cross = correlations[:, terms, step]
        inverse = np.linalg.pinv(correlations[:, terms][:, :, terms], rtol=_COLLINEAR, hermitian=True)
        residual = correlations[:, step, step] - np.einsum("bi,bij,bj->b", cross, inverse, cross)
        return residual * n / (n - len(terms) - 1)

    before = left(known)
    return 1 - np.maximum(left(known + past), 0) / np.where(before > 1e-6, before, np.nan)


@kernel
def _accumulate(
    power: np.ndarray,
    wind: np.ndarray,
    lags: np.ndarray,
    spacing: int,
    first: int,
    skips: np.ndarray,
    sums: np.ndarray,
) -> None:
    for k, lag in enumerate(lags):
        # Each sample is the first of its span, so the spans that it reaches into lie alike around each.
        ahead, back = lag // spacing, -(-lag // spacing)
        start = lag + (-first - lag) % (back * spacing)
        span = (start + first % spacing) // spacing - back
        for i in range(start, len(power) - lag, back * spacing):
            span += back
            if skips[span + ahead + 1] > skips[span - back]:
                continue
            p, u = np.float64(power[i]), np.float64(wind[i])
            steps = u - wind[i - lag], wind[i + lag] - u, p - power[i - lag], power[i + lag] - p
            if np.isfinite(steps[0] + steps[1] + steps[2] + steps[3]) and 0 <= u < _WIND_BINS:
                add_products(sums, k * _WIND_BINS + int(u), (1.0, u, p, p * p), steps, 1.0)
