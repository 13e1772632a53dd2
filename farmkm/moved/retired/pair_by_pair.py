"""A month of the pairs of neighbours, one pair after the other."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import compared_loads
from farmkm.side_by_side import pairs as model
from farmkm.side_by_side.robust import median


@dataclass(frozen=True, eq=False)
class PairMonths:
    """Yields each pair's shared records of a month, with their terms and log ratios."""

    pairs: np.ndarray
    log_load: np.ndarray
    """By turbine and record. NaN where the turbine is not to be compared."""
    off_curve: np.ndarray
    """The same less the log of what its type usually makes at the wind that it reads."""
    weather: np.ndarray
    level: np.ndarray | None = None
    """By record, the log of the farm's load. Without it, each pair's own mean stands in."""
    fewest: int = model.FEWEST_RECORDS

    def __iter__(self) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """For each pair that has enough records: its index, the records, their terms, and both quantities."""
        by_term = np.ascontiguousarray(self.weather.T)  # Weighting the records is quicker that way round.
        for n, (first, second) in enumerate(self.pairs):
            both = self.log_load[first] + self.log_load[second]
            shared = np.flatnonzero(np.isfinite(both))
            if len(shared) >= self.fewest:
                level = both / 2 if self.level is None else self.level
                terms = model.pair_terms(by_term.take(shared, axis=1).T, level[shared])
                ratios = np.stack([(x[first] - x[second])[shared] for x in (self.log_load, self.off_curve)])
                yield n, shared, terms, ratios.astype(float)


def pair_months(
    month: FarmMonth, pairs: np.ndarray, log_load: np.ndarray, curves: np.ndarray, direction: np.ndarray
) -> PairMonths:
    """Give the pairs with their `compared_loads` and the weather."""
    level, log_load, off_curve = compared_loads(month, log_load, curves)
    weather = model.weather_terms(direction, median(month.temperature), month.time_us)
    return PairMonths(pairs, log_load, off_curve, weather, level)
