"""What gives the increments their heavy tails: single steps, or noise whose size changes.

The two differ in how the fourth cumulant grows with the lag. A step is as large over three samples as over
one, and there are three chances to catch it, so its c4 grows about like the lag. Changing variance scales
the whole increment, so its c4 grows like the square of the variance.
"""

import numpy as np

from farmkm.dynamics.kramers_moyal.increments import Cells

_FACTOR = 2.0
"""An explanation must predict the growth of c4 within this factor. A week's scatter is about half that."""
_MARGIN = 1.2
"""And at least by this factor better than its rival, since the predictions are approximate too."""
_KEPT = np.linspace(0, 0.9999, 201)
"""The share of a deviation that a step may keep. At 1 nothing would relax."""


def verdicts(
    heavy: np.ndarray,
    fitted: np.ndarray,
    bounded: np.ndarray,
    c4_growth: np.ndarray,
    c4_error: np.ndarray,
    variance_growth: np.ndarray,
    predicted: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Each bin's `diffusion`, `jumps`, `steps`, `changing_variance` or `unclear`.

    Parameters
    ----------
    heavy, fitted, bounded
        Whether the tails are heavier than Gaussian, whether Gaussian jumps fit them, and whether c6 is
        significantly negative, as it is where many increments have about one size.
    c4_growth, variance_growth
        From the first lag to the last, as factors. NaN with a single lag.
    c4_error
        The relative standard error of c4. An explanation must beat its rival by twice as much.
    predicted
        By `relaxing_growth`.
    """
    of_steps, of_noise = predicted
    # A heavy rotor moves smoothly, so its variance grows faster than that of noise which relaxes.
    of_smooth = np.fmax(variance_growth**2, of_noise)
    as_steps, as_noise, as_smooth = (
        np.abs(np.log(np.maximum(c4_growth, 1e-9) / growth)) for growth in (of_steps, of_noise, of_smooth)
    )
    as_changing, near = np.minimum(as_noise, as_smooth), np.log(_FACTOR)
    better = np.maximum(np.log(_MARGIN), 2 * c4_error)
    sudden = (as_steps < near) & (as_steps + better < as_changing)
    changing = ((as_changing < near) | (c4_growth > of_smooth)) & (as_changing + better < as_steps)
    return np.select(
        [~heavy, bounded & (c4_growth < np.sqrt(of_steps * of_smooth)), sudden & fitted, sudden, changing],
        ["diffusion", "steps", "jumps", "steps", "changing_variance"],
        "unclear",
    )


def relaxing_growth(cells: Cells, bins: np.ndarray, fewest: int) -> tuple[np.ndarray, np.ndarray]:
    """By what factor c4 grows from the first lag to the last, for steps and for noise of changing size.

    Both fade at the bin's own rate, which is read from how the mean increments of its cells, of `fewest`
    samples or more, grow over the same lags.
    """
    first, last = cells.power_sums[:, 0], cells.power_sums[:, -1]
    weight = first[:, 0] * (last[:, 0] >= fewest)
    early, late = (sums[:, 1] / np.maximum(sums[:, 0], 1) for sums in (first, last))
    both, alone = (np.bincount(cells.bins, weight * early * x)[bins] for x in (late, early))
    lags = cells.taus[-1] / cells.taus[0]

    def summed(kept: np.ndarray) -> np.ndarray:
        return (1 - kept**lags) / (1 - kept)

    kept = np.interp(np.divide(both, alone, out=np.ones(len(bins)), where=alone > 0), summed(_KEPT), _KEPT)
    return summed(kept**4), summed(kept**2) ** 2
