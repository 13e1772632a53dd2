"""From the coefficients over a finite step to those of the continuous process.

Gottschall and Peinke (section 3.3) warn that the second moment over a step τ depends on the drift too. It
holds the squared drift, and it lacks the part of the noise that has already faded when the step ends. For a
drift that is straight over a step's reach, with the rate a, and a diffusion D that is level there:

    slope of the mean increment = e^(-aτ) - 1        variance of the increment = D (1 - e^(-2aτ)) / a
"""

import numpy as np
from scipy.special import exprel

from farmkm.dynamics.kramers_moyal.increments import UD, UU, UX, XD, XX, Cells, U, X
from farmkm.dynamics.sums import add_rows

_LEAST_KEPT = 0.2
"""If a step keeps less of a deviation, the process has settled within it, and no rate can be told."""
_SLOPES_DIFFER = 0.03
"""A node's own slope per step counts as far as it is known better than this. Its bin's makes up the rest."""


def finite_step_factors(slope_per_step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give what turns coefficients over a finite step into those for a step of zero.

    Parameters
    ----------
    slope_per_step
        The measured drift's slope, per second, times the step in seconds.

    Returns
    -------
    for_drift, for_diffusion : numpy.ndarray
        What to multiply the drift by, and the diffusion about it. Both are NaN for a slope below -0.8.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines, section
    3.3, states the need. The factors are exact for an Ornstein-Uhlenbeck process.
    """
    kept = 1 + np.asarray(slope_per_step, float)
    exponent = np.log(np.where(kept >= _LEAST_KEPT, kept, np.nan))
    return 1 / exprel(exponent), 1 / exprel(2 * exponent)


def corrected_coefficients(nodes: Cells, cells: Cells, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The drift and the diffusion at the `nodes` of a map of `cells`, from the first lag, for a step of zero.

    `samples` is each node's effective number.
    """
    slope, spread, noise = _lines(nodes.values)
    whole_bins = add_rows(
        cells.bins, cells.values, int(max(cells.bins.max(initial=0), nodes.bins.max(initial=0))) + 1
    )
    of_bin = _lines(whole_bins[nodes.bins])[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        trust = np.nan_to_num(1 / (1 + noise / (samples * spread * _SLOPES_DIFFER**2)))
        # A node in a bin without samples of its own has only its own slope.
        slope = np.where(np.isnan(of_bin), slope, trust * np.nan_to_num(slope) + (1 - trust) * of_bin)
    for_drift, for_diffusion = finite_step_factors(slope)
    tau, unbiased = cells.taus[0], samples / np.maximum(samples - 3, 1)
    return for_drift * nodes.values[:, 1] / nodes.counts / tau, for_diffusion * unbiased * noise / (2 * tau)


def _lines(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of each row's line through d over x and u: the slope in x, var x at a fixed u, and var d about it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        m = sums.T / sums[:, 0]
        u, x, d = m[U], m[X], m[1]
        uu, ux, ud = m[UU] - u * u, m[UX] - u * x, m[UD] - u * d
        per_uu = np.where(uu > 1e-9 * m[UU], 1 / uu, 0)
        xx, xd = m[XX] - x * x - ux * ux * per_uu, m[XD] - x * d - ux * ud * per_uu
        slope = np.where(xx > 1e-9 * m[XX], xd / xx, np.nan)
        noise = m[2] - d * d - ud * ud * per_uu - np.nan_to_num(slope * xd)
    return slope, xx, np.maximum(noise, 0)
