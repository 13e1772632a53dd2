"""The papers' formulas written straight down: slow, obvious twins of the fast code."""

import math
from collections import defaultdict

import numpy as np

KERNELS = {
    "rectangular": lambda x: 1.0 * (np.abs(x) <= 1),
    "epanechnikov": lambda x: np.where(np.abs(x) <= 1, 1 - x**2, 0),
    "gaussian": lambda x: np.exp(-(x**2) / 2),
}


def cell_sums(power, wind, states, lags, rated_kw):
    """By (state, quarter of a m/s, percent of rated): the power sums per lag, then the position sums."""
    sums = defaultdict(lambda: np.zeros(7 * len(lags) + 7))
    for i, (x, u) in enumerate(zip(power, wind, strict=True)):
        if not (math.isfinite(x) and math.isfinite(u)):
            continue
        cell = states[i], math.floor(u * 4), math.floor(x / rated_kw * 100 + 0.5)
        for k, lag in enumerate(lags):
            if i + lag < len(power) and math.isfinite(d := power[i + lag] - x):
                sums[cell][7 * k : 7 * k + 7] += [d**order for order in range(7)]
                if k == 0:
                    sums[cell][-7:] += [u, x, u * u, u * x, x * x, u * d, x * d]
    return dict(sums)


def conditional_moment(power, wind, node, bandwidths, kernel, order, lag, in_state=None):
    """Wiedemann et al., eq. 11; with `in_state`, eq. 18. `node` and `bandwidths` are (power, wind)."""
    k = KERNELS[kernel]
    weights = k((power[:-lag] - node[0]) / bandwidths[0]) * k((wind[:-lag] - node[1]) / bandwidths[1])
    if in_state is not None:
        weights = weights * in_state[:-lag]
    return weights @ (power[lag:] - power[:-lag]) ** order / weights.sum()


def lin_jumps(increments, tau):
    """Lin et al., eq. 8 and 9, and the diffusion of eq. 6, for the increments of one cell."""
    k2, k4, k6 = (np.mean(increments**order) / tau for order in (2, 4, 6))
    variance = k6 / (5 * k4)
    rate = k4 / (3 * variance**2)
    return variance, rate, k2 - rate * variance


def centred_mean(wind, half):
    windows = [wind[max(0, i - half) : i + half + 1] for i in range(len(wind))]
    return np.array([np.nanmean(w) if np.isfinite(w).sum() > half else np.nan for w in windows])


def silhouette(points, labels):
    scores = []
    for point, label in zip(points, labels, strict=True):
        distances = np.linalg.norm(points - point, axis=1)
        within = distances[labels == label].sum() / ((labels == label).sum() - 1)
        nearest = min(distances[labels == other].mean() for other in set(labels) - {label})
        scores.append((nearest - within) / max(nearest, within))
    return np.mean(scores)
