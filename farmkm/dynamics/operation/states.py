"""Operational states: clusters of the epochs' correlation matrices (Wiedemann et al., section 4)."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, summing_kernel
from farmkm.dynamics.means import SECOND_US, Means, span_means
from farmkm.dynamics.operation.signals import PAIRS, SIGNALS

EPOCH_S = 1800  # As in Wiedemann et al.
SLOWEST_STEP_S = 60
"""With slower samples an epoch has too few for a correlation."""
SMALLEST_STATE = 3
"""In epochs."""


@dataclass(frozen=True, eq=False)
class Epochs:
    """Consecutive half hours of the clock."""

    start_us: np.ndarray
    correlations: np.ndarray
    """By epoch and entry of `PAIRS`; NaN where a signal is missing."""
    mean_wind: np.ndarray
    mean_power: np.ndarray


@dataclass(frozen=True, eq=False)
class StateModel:
    """The operational states of a turbine type, each as the mean correlations of its epochs."""

    centroids: np.ndarray
    """Row `s - 1` is state `s`. Pairs that the model does not use are NaN."""
    silhouette: float
    radius: float
    """99% of the epochs that it was fitted on lie this near to their centroid."""

    def assign(self, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each epoch's nearest state and its distance (eq. 6), over the pairs it has; 0 and NaN with none."""
        squares = (correlations[:, None, :] - self.centroids) ** 2
        distances = np.sqrt(2 * np.nansum(squares, axis=2))
        known = ~np.isnan(squares[:, 0]).all(axis=1)
        return np.where(known, distances.argmin(axis=1) + 1, 0), np.where(
            known, distances.min(axis=1), np.nan
        )


def epoch_correlations(means: Means) -> Epochs:
    """Correlate each pair of signals within each half hour of the clock.

    A constant signal, such as pitch at partial load, has no Pearson coefficient. It gets 0: dropping such
    epochs would drop normal operation.

    Parameters
    ----------
    means
        The signals under their standard names, on a regular grid. The paper takes 10-second means.

    Returns
    -------
    Epochs
        The Pearson coefficients, mean wind speed and mean power of each epoch. They are NaN for one that is
        less than half present.

    References
    ----------
    Wiedemann et al., Extension of the Langevin power curve analysis by separation per operational state, eq.
    1 to 5.
    """
    first_us, edges = means.spans(EPOCH_S * SECOND_US)
    needed = max(1, int(EPOCH_S / means.step_s / 2))
    signals = {
        name: frozen(np.asarray(values, float)) for name, values in means.only(*SIGNALS).signals.items()
    }
    correlations = np.full((len(edges) - 1, len(PAIRS)), np.nan)
    for pair, (a, b) in enumerate(PAIRS if means.step_s <= SLOWEST_STEP_S else ()):
        if a in signals and b in signals:
            correlations[:, pair] = _pearson(signals[a], signals[b], signals["power"], edges, needed)
    wind, power = (span_means(signals[name], edges, needed) for name in ("wind_speed", "power"))
    return Epochs(first_us + EPOCH_S * SECOND_US * np.arange(len(wind)), correlations, wind, power)


@summing_kernel
def _pearson(a: np.ndarray, b: np.ndarray, power: np.ndarray, edges: np.ndarray, needed: int) -> np.ndarray:
    """For each epoch, over the samples that have power too: it is missing wherever a row was left out."""
    found = np.full(len(edges) - 1, np.nan)
    for epoch in range(len(found)):
        first, end = edges[epoch], edges[epoch + 1]
        while first < end and np.isnan(a[first] + b[first]):
            first += 1
        if end - first < needed:
            continue
        # Measured from the first value, a constant signal sums to nothing but rounding.
        a0, b0 = a[first], b[first]
        n = sa = sb = saa = sbb = sab = 0.0
        for i in range(np.uint64(first), np.uint64(end)):
            x, y = a[i] - a0, b[i] - b0
            one, x, y = (0.0, 0.0, 0.0) if np.isnan(x + y + power[i]) else (1.0, x, y)
            n, sa, sb, saa, sbb, sab = n + one, sa + x, sb + y, saa + x * x, sbb + y * y, sab + x * y
        if n >= needed:
            spread_a, spread_b = saa - sa * sa / n, sbb - sb * sb / n
            varies = spread_a > 1e-13 * n * a0**2 and spread_b > 1e-13 * n * b0**2
            found[epoch] = (sab - sa * sb / n) / np.sqrt(spread_a * spread_b) if varies else 0.0
    return found


def fit_states(correlations: np.ndarray, mean_wind: np.ndarray, states: int) -> StateModel | None:
    """Cluster epochs into operational states, by divisive 2-means. The same input gives the same model.

    Parameters
    ----------
    correlations
        By epoch and pair of signals, from `epoch_correlations`. The pairs that most epochs have are used.
    mean_wind
        Each epoch's mean wind speed in m/s, by which the states are numbered.
    states
        How many are wanted. There are fewer if no cluster is left that can be split.

    Returns
    -------
    StateModel or None
        The model, whose `assign` gives any epoch its state. None with too few epochs.

    References
    ----------
    Wiedemann et al., Extension of the Langevin power curve analysis by separation per operational state,
    section 4.
    """
    known = ~np.isnan(correlations)
    pairs = known.sum(axis=0) > 0.5 * known.any(axis=1).sum()
    complete = known[:, pairs].all(axis=1) & np.isfinite(mean_wind)
    if not pairs.any() or complete.sum() < SMALLEST_STATE:
        return None
    points, mean_wind = correlations[complete][:, pairs], mean_wind[complete]
    centres = np.array([points[members].mean(axis=0) for members in _divide(points, states)])
    distances = _distances(points, centres)
    labels = distances.argmin(axis=1)
    by_wind = sorted(np.unique(labels), key=lambda label: mean_wind[labels == label].mean())
    centroids = np.full((len(by_wind), len(PAIRS)), np.nan)
    centroids[:, pairs] = centres[by_wind]
    radius = np.sqrt(2) * np.quantile(distances.min(axis=1), 0.99)
    return StateModel(centroids, silhouette(points, labels), float(radius))


def _divide(points: np.ndarray, states: int) -> list[np.ndarray]:
    """Keep splitting the cluster whose members lie farthest, on average, from its centre."""

    def internal_distance(members: np.ndarray) -> float:
        return np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1).mean()

    # A handful of odd epochs has a large internal distance too, but is no way of operating.
    smallest = max(SMALLEST_STATE, len(points) // 200)
    open_clusters = [np.arange(len(points))]
    whole: list[np.ndarray] = []
    while open_clusters and len(open_clusters) + len(whole) < states:
        open_clusters.sort(key=internal_distance)
        members = open_clusters.pop()
        side = _two_means(points[members], smallest)
        if side is None:
            whole.append(members)
        else:
            open_clusters += [members[side], members[~side]]
    return open_clusters + whole


def _two_means(points: np.ndarray, smallest: int) -> np.ndarray | None:
    """Lloyd's iterations from cuts along three main axes: the best, or None if all leave a side too small."""
    centred = points - points.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -3:]
    best, most_explained = None, 1e-12
    for side in (axis > cut for axis in along.T for cut in (0, *np.quantile(axis, [0.2, 0.8]))):
        for _ in range(100):
            if not 0 < side.sum() < len(side):
                break
            one, other = side @ centred / side.sum(), ~side @ centred / (~side).sum()
            before, side = side, centred @ (one - other) > (one @ one - other @ other) / 2
            if np.array_equal(side, before):
                explained = side.sum() * (one @ one) + (~side).sum() * (other @ other)
                if smallest <= side.sum() <= len(side) - smallest and explained > most_explained * (1 + 1e-9):
                    best, most_explained = side, explained
                break
    return best


def silhouette(points: np.ndarray, labels: np.ndarray, most: int = 1500) -> float:
    """Mean silhouette of at most `most` evenly spaced points; NaN for a single cluster."""
    stride = -(-len(points) // most)
    points, labels = points[::stride], np.unique(labels[::stride], return_inverse=True)[1]
    sizes = np.bincount(labels)
    if len(sizes) < 2:
        return np.nan
    own = np.eye(len(sizes), dtype=bool)[labels]
    totals = _distances(points, points) @ own
    within = totals[own] / np.maximum(sizes[labels] - 1, 1)
    nearest = np.where(own, np.inf, totals / sizes).min(axis=1)
    return float(np.where(sizes[labels] > 1, (nearest - within) / np.maximum(nearest, within), 0).mean())


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0))


def stays(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The state and the number of epochs of each unbroken stay. State 0, a gap, ends one."""
    starts = np.flatnonzero(np.diff(states, prepend=-1))
    known = states[starts] > 0
    return states[starts][known], np.diff(starts, append=len(states))[known]


def transitions(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later state of each pair of consecutive epochs that both have one."""
    known = (states[:-1] > 0) & (states[1:] > 0)
    return states[:-1][known], states[1:][known]
