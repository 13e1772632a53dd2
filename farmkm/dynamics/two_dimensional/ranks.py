"""The curve that pairs each wind speed with the power of the same rank.

If power is a rising function of the wind, this is that function. Like Itô's curve it needs only the two
separate distributions, but a little noise in the anemometer hardly moves it.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.joint import LEVELS_TO_RATED, WIND_WIDTH, N, cell_centres
from farmkm.dynamics.two_dimensional.marginal import by_power, by_wind

_PARTIAL_LOAD = np.array([0.05, 0.95])
"""Of rated. Outside, the curve is flat and a rank says nothing of the wind."""


@dataclass(frozen=True, eq=False)
class RankCurve:
    """Both edges of every bin of wind and of power, and the number of samples below each edge."""

    winds: np.ndarray
    wind_ranks: np.ndarray
    powers: np.ndarray
    power_ranks: np.ndarray

    @classmethod
    def of(cls, sums: Sums, rated_power_kw: float) -> "RankCurve":
        """From the sums of `sum_joint_increments`."""
        height = rated_power_kw / LEVELS_TO_RATED
        return cls(
            *_ranks(by_wind(sums), 0, WIND_WIDTH, rated_power_kw),
            *_ranks(by_power(sums), 1, height, rated_power_kw),
        )

    def power_at(self, wind_speed: np.ndarray) -> np.ndarray:
        """In kW, for m/s."""
        return np.interp(np.interp(wind_speed, self.winds, self.wind_ranks), self.power_ranks, self.powers)

    def wind_at(self, power: np.ndarray) -> np.ndarray:
        """In m/s, for kW."""
        return np.interp(np.interp(power, self.powers, self.power_ranks), self.wind_ranks, self.winds)

    def middle_of_partial_load(self, rated_power_kw: float) -> tuple[float, float]:
        """The wind and the power at the median of partial load. NaN if there is none."""
        ends = _PARTIAL_LOAD * rated_power_kw
        low, high = np.interp(ends, self.powers, self.power_ranks) if len(self.powers) else (0, 0)
        if low == high:
            return np.nan, np.nan
        rank = (low + high) / 2
        wind, power = (
            np.interp(rank, self.wind_ranks, self.winds),
            np.interp(rank, self.power_ranks, self.powers),
        )
        return float(wind), float(power)


def _ranks(binned: Sums, axis: int, width: float, rated_power_kw: float) -> tuple[np.ndarray, np.ndarray]:
    centres, counts = cell_centres(binned.keys, rated_power_kw)[:, axis], binned.values[:, N]
    edges = np.column_stack([centres - width / 2, centres + width / 2])
    return edges.ravel(), np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)]).ravel()
