"""The states of the joint Markov chain, and counts of the transitions between them."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.sums import Sums

POWER_STATES = 80  # With WIND_STATES, the boxes of Raischel et al.
WIND_STATES = 60


def paired(power: np.ndarray, wind_speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both series as floats, once it is clear that they can be samples of the same moments."""
    power, wind_speed = np.asarray(power, float), np.asarray(wind_speed, float)
    if power.ndim != 1 or power.shape != wind_speed.shape:
        raise ValueError(
            f"Power and wind speed must be series of one length, not of shapes {power.shape} and "
            f"{wind_speed.shape}. Put both on one regular grid of time, with NaN in the gaps."
        )
    return power, wind_speed


@dataclass(frozen=True)
class StateGrid:
    """Boxes over 30 m/s and 125% of rated power. The outermost boxes also hold whatever lies beyond them.

    The paper spans the observed ranges, but counts only add if the boxes are the same in every month.
    By default they are 0.5 m/s by 1/64 of rated, so that calm, idling and rated power are each a centre.
    """

    rated_power_kw: float
    power_states: int = POWER_STATES
    wind_states: int = WIND_STATES

    @property
    def size(self) -> int:
        """The number of boxes."""
        return self.power_states * self.wind_states

    @property
    def wind_width(self) -> float:
        """Of a box, in m/s."""
        return 30 / self.wind_states

    @property
    def power_height(self) -> float:
        """Of a box, in kW."""
        return self.rated_power_kw / round(0.8 * self.power_states)

    @property
    def zero_level(self) -> int:
        """The row of boxes that is centred on no power."""
        return self.power_states // 20

    def states(self, power: np.ndarray, wind_speed: np.ndarray) -> np.ndarray:
        """Each sample's state, as a float that is NaN in a gap."""
        column = np.clip(np.floor(wind_speed / self.wind_width + 0.5), 0, self.wind_states - 1)
        level = np.clip(np.floor(power / self.power_height + self.zero_level + 0.5), 0, self.power_states - 1)
        return np.where(
            np.isfinite(power) & np.isfinite(wind_speed), column * self.power_states + level, np.nan
        )

    def centres(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Wind speed and power."""
        column, level = np.divmod(states, self.power_states)
        return column * self.wind_width, (level - self.zero_level) * self.power_height


def count_transitions(power: np.ndarray, wind_speed: np.ndarray, grid: StateGrid) -> Sums:
    """Counts of one step, keyed by `source * grid.size + target`. None crosses a gap."""
    states = grid.states(*paired(power, wind_speed))
    pairs = states[:-1] * grid.size + states[1:]
    keys, counts = np.unique(pairs[np.isfinite(pairs)].astype(np.uint32), return_counts=True)
    return Sums(keys.astype(np.int64), counts.astype(float)[:, None])
