"""The density that a Langevin process settles into."""

import numpy as np


def stationary_density(value: np.ndarray, drift: np.ndarray, diffusion: np.ndarray) -> np.ndarray:
    """Compute the density that a Langevin process settles into.

    Parameters
    ----------
    value
        Increasing nodes, such as the powers of one wind bin in kW.
    drift, diffusion
        At each node, per second. The diffusion is half the variance rate, and must be positive.

    Returns
    -------
    numpy.ndarray
        The density at each node. It integrates to 1 over them. Its maximum is a fixed point only where the
        diffusion is flat.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines, eq. 13.
    """
    value, drift, diffusion = np.broadcast_arrays(*(np.asarray(a, float) for a in (value, drift, diffusion)))
    if value.ndim != 1 or len(value) < 2 or not (np.diff(value) > 0).all():
        raise ValueError("The stationary density needs two or more increasing values, of one wind bin.")
    if not (np.isfinite(drift) & np.isfinite(diffusion) & (diffusion > 0)).all():
        raise ValueError("The stationary density needs a finite drift and a positive diffusion everywhere.")
    ratio = drift / diffusion
    exponent = np.append(0, np.cumsum(np.diff(value) * (ratio[1:] + ratio[:-1]) / 2))
    density = np.exp(exponent - exponent.max()) / diffusion
    return density / np.trapezoid(density, value)
