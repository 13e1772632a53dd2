"""Stepping a Langevin equation whose coefficients are tabulated (Gottschall and Peinke, eq. 1).

The method is Euler's, so the increments over one step have exactly the tabulated moments. A model that was
estimated at some sampling step is therefore simulated at that step, with no finite-step bias either way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Row `r` holds drift and diffusion at evenly spaced values from `low[r]` to `high[r]`."""

    low: np.ndarray
    high: np.ndarray
    drift: np.ndarray
    diffusion: np.ndarray
    """Half the variance rate. Beyond the ends it stays as it is there."""
    pull: np.ndarray
    """The rate at which the drift restores beyond the ends."""

    @classmethod
    def of(cls, value: np.ndarray, drift: np.ndarray, diffusion: np.ndarray) -> "Coefficients":
        """A single row. Beyond the ends the drift goes on with its mean slope."""
        pull = (drift[:1] - drift[-1:]) / (value[-1] - value[0])
        return cls(value[:1], value[-1:], drift[None], diffusion[None], pull)


def integrate(
    coefficients: Coefficients,
    kicks: np.ndarray,
    step_s: float,
    start: float,
    *,
    rows: np.ndarray | int = 0,
    push: np.ndarray | float = 0.0,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> np.ndarray:
    """Simulate a Langevin equation by Euler's method.

    Parameters
    ----------
    coefficients
        Drift and diffusion, tabulated in rows such as one for each wind bin.
    kicks
        The noise of each step, of variance 1.
    step_s
        The step in seconds.
    start
        The first value.
    rows, push
        Step `i` uses the row `rows[i]`, with `push[i]` added to its drift.
    bounds
        The values stay within these.

    Returns
    -------
    numpy.ndarray
        One value for each kick.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines, eq. 1.
    """
    c, rows = coefficients, np.broadcast_to(rows, kicks.shape)
    if not ((rows >= 0) & (rows < len(c.drift))).all():
        raise ValueError(f"The coefficients have only the rows 0 to {len(c.drift) - 1}.")
    arrays = (c.low, c.high, c.drift, c.diffusion, c.pull, np.broadcast_to(push, kicks.shape), kicks)
    arguments: list[Any] = [frozen(np.asarray(array, float)) for array in arrays]
    arguments += map(float, (step_s, start, *bounds))
    return _euler(frozen(rows.astype(np.int32)), *arguments)


@kernel
def _euler(
    rows: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    drift: np.ndarray,
    diffusion: np.ndarray,
    pull: np.ndarray,
    push: np.ndarray,
    kicks: np.ndarray,
    step_s: float,
    x: float,
    lowest: float,
    highest: float,
) -> np.ndarray:
    values, spans = np.empty(len(kicks)), drift.shape[1] - 1
    for i in range(len(kicks)):
        values[i], r = x, rows[i]
        inside = min(max(x, low[r]), high[r])
        place = (inside - low[r]) / (high[r] - low[r]) * spans
        node = max(0, min(int(place), spans - 1))
        share = place - node
        d1 = drift[r, node] + share * (drift[r, node + 1] - drift[r, node]) - pull[r] * (x - inside)
        d2 = diffusion[r, node] + share * (diffusion[r, node + 1] - diffusion[r, node])
        x = min(max(x + (d1 + push[i]) * step_s + np.sqrt(2 * d2 * step_s) * kicks[i], lowest), highest)
    return values
