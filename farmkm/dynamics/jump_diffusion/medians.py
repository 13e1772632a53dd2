"""Lin et al., eq. 6, 8 and 9 exactly as printed: per level of the value, then the median over levels."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.jump_diffusion.cumulants import Estimate
from farmkm.dynamics.kramers_moyal.increments import ORDERS, Cells, U
from farmkm.dynamics.kramers_moyal.recipe import Z95, Recipe


@dataclass(frozen=True, eq=False)
class JumpMedians:
    """One entry per bin. Being medians, the two contributions add up to the whole only roughly."""

    bins: np.ndarray
    mean_condition: np.ndarray
    samples: np.ndarray
    variance: Estimate
    rate: Estimate
    jump_contribution: Estimate
    diffusion_contribution: Estimate
    ratio: Estimate
    k4: Estimate


def moment_jumps(cells: Cells, recipe: Recipe) -> JumpMedians:
    """Split each bin's noise into diffusion and jumps by its raw moments, as the paper prints it.

    At a finite step, this finds jumps in a pure diffusion too.

    Parameters
    ----------
    cells
        The sums of one state's increments, from `sum_increments(...).by_state()`.
    recipe
        The kernel, the way lags are combined, and the tests that a result must pass.

    Returns
    -------
    JumpMedians
        Medians over each bin's cells, with 95% intervals. For power, the jumps' variance is in kW², their
        rate in 1/s, and the contributions in kW²/s.

    References
    ----------
    Lin et al. (2023), Discontinuous jump behavior of the energy conversion in wind energy systems, eq. 6, 8
    and 9.
    """
    bin_of, sums = cells.per_bin_and_level(cells.values)
    enough = sums[:, 0] >= recipe.min_samples
    bin_of, sums = bin_of[enough], sums[enough]
    k = recipe.rates(sums[:, :U].reshape(len(sums), len(cells.taus), ORDERS), cells.taus)
    usable = (k[:, 4] > 0) & (k[:, 6] > 0)
    bin_of, sums, k = bin_of[usable], sums[usable], k[usable]

    variance = k[:, 6] / (5 * k[:, 4])
    rate = k[:, 4] / (3 * variance**2)
    from_jumps = rate * variance
    from_diffusion = k[:, 2] - from_jumps
    per_level = np.stack([variance, rate, from_jumps, from_diffusion, from_diffusion / from_jumps, k[:, 4]])

    bins, starts = np.unique(bin_of, return_index=True)
    samples, sum_u = (np.bincount(bin_of, sums[:, column])[bins] for column in (0, U))
    medians = _medians(per_level, starts)
    return JumpMedians(
        bins, sum_u / samples, samples.astype(np.int64), *(Estimate(*each) for each in medians)
    )


def _medians(quantities: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """By quantity, the median of each run from `starts`, and the order statistics that bound it at 95%."""
    n = np.diff(starts, append=quantities.shape[1])
    runs = np.arange(len(n))
    ranked = np.full((len(quantities), len(n), n.max(initial=0)), np.nan)
    ranked[:, np.repeat(runs, n), np.arange(n.sum()) - np.repeat(starts, n)] = quantities
    ranked.sort(axis=2)
    median = (ranked[:, runs, (n - 1) // 2] + ranked[:, runs, n // 2]) / 2
    rank = ((n + 1 - Z95 * np.sqrt(n)) / 2).astype(int)
    low, high = (np.where(rank >= 1, ranked[:, runs, at % n], np.nan) for at in (rank - 1, n - rank))
    return np.stack([median, low, high], axis=1)
