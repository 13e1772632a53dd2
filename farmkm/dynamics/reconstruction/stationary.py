"""The density that a Langevin process settles into."""

import numpy as np


def stationary_density(value: np.ndarray, drift: np.ndarray, diffusion: np.ndarray) -> np.ndarray:
    """Gottschall and Peinke, eq. 13, at increasing `value`s, for `diffusion` = half the variance rate.

    It integrates to 1 over the given values. Its maximum is a fixed point only where the diffusion is flat.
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
