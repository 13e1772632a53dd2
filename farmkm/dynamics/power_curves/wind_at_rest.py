"""The steady curve below full power: the wind as a smooth function of the turbine's state, read at rest.

The rotor's aerodynamics have no corner at rated power. The corner is the controller's. So where pitch is
logged, the means on both sides of it are fitted together, and the fit is read along the controller's path.

Every array's first axis holds replicates: all the data, and then all but each group of time.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.power_curves import steady_sums as at

LEAST_MEANS = 60
_REACH, _LEAST_REACH = 0.22, 0.1
"""The kernel's half width, as a share of the root and at least. It spans about a fifth of the wind speed."""
_REGULATED_REACH = 0.32
"""Where the pitch takes part, its terms carry the corners, so a wider kernel can average the anemometer."""
_PITCH_REACH = 0.05
"""The pitch at rest has corners, and no anemometer's noise, so its kernel is narrow."""
_STIFFNESS = 0.02
"""Without pitch the curve is carried beyond the data to full power, so this ridge holds its bend back."""
_USUAL_BEND_MS, _ALIKE = 2.0, 6
"""With pitch, the bend there has this prior spread. The anemometer errs alike in so many means in a row."""
_LEAST_MOVE_DEG = 0.05
"""A pitch that varies by less says nothing, and its terms are held at zero."""
_REGULATING = 0.3
"""With this correlation of pitch and wind at full power, the turbine sheds power by pitching."""


@dataclass(frozen=True, eq=False)
class WindAtRest:
    """The estimates at nodes along the cube root of the load."""

    roots: np.ndarray
    reaches_full: bool
    """Whether the last node is that of full power."""
    winds: np.ndarray
    relaxation_per_s: np.ndarray
    steps: np.ndarray
    """The usual step between means, as a share of the load. It has no replicates."""
    wind_per_degree: np.ndarray | None
    """What a degree of pitch sheds, with no replicates. It is None if the pitch took no part."""


def wind_at_rest(rising: np.ndarray, resting: np.ndarray, full_load: float) -> WindAtRest | None:
    """Fit the sums of `SteadySums`. The result is None if they span too little of the curve."""
    roots, reaches_full = _nodes(resting[0, :, at.COUNT], full_load)
    if not len(roots):
        return None
    bands, levels = (
        _kernel(n, roots, np.maximum(_REACH * roots, _LEAST_REACH)) for n in (at.BANDS, at.LEVELS)
    )
    clear = _matrices(bands @ rising[:, at.CLEAR])
    stiffness = _STIFFNESS * _REACH**4 * clear[..., at.ONE, at.ONE]
    if _regulates(_matrices(rising[0, at.NEAR_FULL].sum(axis=0))):
        pitch = _pitch_at_rest(resting, roots, full_load)
        wider = _kernel(at.BANDS, roots, np.maximum(_REGULATED_REACH * roots, _LEAST_REACH))
        both = _matrices(wider @ rising.sum(axis=1))
        fit = _solved(both, roots, at.WIND, _ALIKE * _residual_variance(both[0], roots) / _USUAL_BEND_MS**2)
        linear = fit[..., at.PITCH] + roots * fit[..., at.PITCH_ROOT]
        shed = pitch * (linear + pitch * fit[..., at.PITCH_SQUARE])
        per_degree = (linear + 2 * pitch * fit[..., at.PITCH_SQUARE])[0]
    else:  # The means at full power are missing, and with them the short gusts that reach it.
        fit, shed, per_degree = _solved(clear, roots, at.EDDY, stiffness), np.zeros(1), None
    winds = fit[..., at.ONE] + roots * (fit[..., at.ROOT] + roots * fit[..., at.SQUARE]) + shed
    # The rotor's spin-up is part of the response, so the rate comes from a fit without it.
    plain = _solved(clear, roots, at.SPIN_UP, stiffness)
    wind_per_load = (plain[..., at.ROOT] + 2 * roots * plain[..., at.SQUARE]) / (3 * roots**2)
    counts, steps = np.moveaxis(levels @ resting[..., at.COUNT :], -1, 0)
    winds[counts < LEAST_MEANS / 6] = np.nan
    return WindAtRest(
        roots, reaches_full, winds, wind_per_load / plain[..., at.RATE], steps[0] / counts[0], per_degree
    )


def _nodes(counts: np.ndarray, full_load: float) -> tuple[np.ndarray, bool]:
    """Return the roots at which the wind is estimated, and whether the last is that of full power."""
    filled = np.flatnonzero(np.convolve(counts, np.ones(3), "same") * (counts > 0) >= LEAST_MEANS / 2)
    runs = np.split(filled, np.flatnonzero(np.diff(filled) > 3) + 1)
    levels = max(runs, key=lambda run: counts[run].sum())
    if len(levels) < 4:
        return np.zeros(0), False
    roots = (np.append(np.arange(levels[0], levels[-1], 2), levels[-1]) + 0.5) / at.PER_ROOT
    top = np.cbrt(full_load)
    return (np.append(roots[roots < top], top), True) if top - roots[-1] < 0.08 else (roots, False)


def _kernel(cells: int, roots: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
    centres = (np.arange(cells) + 0.5) * at.LEVELS / cells / at.PER_ROOT
    return np.maximum(1 - ((centres - roots[:, None]) / np.reshape(reach, (-1, 1))) ** 2, 0)


def _matrices(triangles: np.ndarray) -> np.ndarray:
    places = np.zeros((at.TERMS, at.TERMS), int)
    places[np.triu_indices(at.TERMS)] = np.arange(triangles.shape[-1])
    return triangles.take(np.maximum(places, places.T), axis=-1)


def _regulates(products: np.ndarray) -> bool:
    weight, pair = products[at.ONE, at.ONE], [at.PITCH, at.WIND]
    means = products[at.ONE, pair] / weight
    (pitch, both), (_, wind) = products[np.ix_(pair, pair)] / weight - np.outer(means, means)
    return bool(
        weight >= LEAST_MEANS and pitch > _LEAST_MOVE_DEG**2 and both > _REGULATING * np.sqrt(pitch * wind)
    )


def _pitch_at_rest(resting: np.ndarray, roots: np.ndarray, full_load: float) -> np.ndarray:
    """Gusts only ever add to the pitch, the more so the more it has just moved. So read it at no movement."""
    inside = np.minimum(roots, np.cbrt(at.BELOW_FULL * full_load) if np.isfinite(full_load) else np.inf)
    near = _kernel(at.LEVELS, inside, _PITCH_REACH) @ resting[..., : at.COUNT]
    products = near.reshape(*near.shape[:2], -1, 4)
    gram, with_pitch = products[..., : at.REST_PITCH, :], products[..., at.REST_PITCH, :, None]
    ridge = np.diag([0, 1e-6, _LEAST_MOVE_DEG**2, _LEAST_MOVE_DEG**2]) * gram[..., :1, :1] + 1e-14 * np.eye(4)
    fit = np.linalg.solve(gram + ridge, with_pitch)[..., 0]
    return fit[..., at.ONE] + roots * fit[..., at.ROOT]


def _residual_variance(products: np.ndarray, roots: np.ndarray) -> np.ndarray:
    explained = (_solved(products, roots, at.WIND, np.zeros(1)) * products[:, : at.WIND, at.WIND]).sum(axis=1)
    return np.nan_to_num(
        np.maximum(products[:, at.WIND, at.WIND] - explained, 0) / products[:, at.ONE, at.ONE]
    )


def _solved(products: np.ndarray, roots: np.ndarray, terms: int, stiffness: np.ndarray) -> np.ndarray:
    """Return the coefficients of the wind on the first so many terms."""
    ridge = np.zeros(at.WIND)
    ridge[at.PITCH :] = _LEAST_MOVE_DEG**2 * np.array([1, 1, _REACH**2 / 100])
    gram, diagonal = products[..., :terms, :terms].copy(), np.arange(terms)
    # A trace of each term keeps the equations solvable where one does not vary.
    gram[..., diagonal, diagonal] *= 1 + 1e-9
    gram[..., diagonal, diagonal] += ridge[:terms] * products[..., at.ONE, :1] + 1e-14
    gram[..., at.SQUARE, at.SQUARE] += stiffness * np.clip(5 * roots**3 - 3, 0, 1)
    return np.linalg.solve(gram, products[..., :terms, at.WIND :])[..., 0]
