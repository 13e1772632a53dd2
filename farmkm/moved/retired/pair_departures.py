"""A pair's departure over a whole month, from a fit that learns the pair's level too."""

from dataclasses import dataclass

import numpy as np

from farmkm.side_by_side.pairs import TERMS, UPPER, fitted_shape, record_scatter, records_in


@dataclass(frozen=True, eq=False)
class Departure:
    """Of one quantity of a pair in a month, on the log scale."""

    mean: float
    weight: float
    """The inverse of its variance, but for a common factor."""
    by_day: np.ndarray
    """Two rows: the days' weights, and their weighted departures."""


def departure(
    history: np.ndarray, terms: np.ndarray, ratio: np.ndarray, day: np.ndarray, days: int
) -> Departure:
    """The records' weighted mean residual. Each is clipped at one local scatter, so gusts hardly count."""
    residual = ratio - terms @ fitted_shape(history)
    scatter, usual = record_scatter(history, terms)
    weight = (usual / scatter) ** 3
    mean, shares = float(np.median(residual)), weight / weight.sum()
    for _ in range(4):
        pull = np.clip(residual - mean, -scatter, scatter)
        # Clipping shrinks a shift by the share of the records that are clipped.
        pull /= max(shares @ (np.abs(residual - mean) < scatter), 0.5)
        last, mean = mean, mean + float(shares @ pull)
    weight /= usual**2
    by_day = np.stack([np.bincount(day, weight, days), np.bincount(day, weight * (last + pull), days)])
    return Departure(mean, float(weight.sum()), by_day)


def with_month(history: np.ndarray, terms: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """`history` with these records added. Their outliers are pulled in to a fit that has seen them."""
    residual = ratio - (terms @ fitted_shape(history) if records_in(history) else np.median(ratio))
    both = history + _sums(terms, ratio, np.ones(len(ratio)), residual)
    for _ in range(2):
        fitted = terms @ fitted_shape(both)
        residual = ratio - fitted
        both[-TERMS:] = history[-TERMS:] + np.abs(residual) @ terms
        scatter, usual = record_scatter(both, terms)
        weight = np.clip((usual / scatter) ** 2, 0.2, 5)
        both = history + _sums(terms, fitted + np.clip(residual, -scatter, scatter), weight, residual)
    return both


def _sums(terms: np.ndarray, ratio: np.ndarray, weight: np.ndarray, residual: np.ndarray) -> np.ndarray:
    rooted = terms * np.sqrt(weight)[:, None]
    others = np.stack([weight * ratio, np.ones(len(ratio)), np.abs(residual)]) @ terms
    return np.concatenate([(rooted.T @ rooted)[UPPER], others.ravel()])
