"""The operational state of each simulated sample: as measured, as a file gives it, or drawn."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from farmkm.dynamics.kramers_moyal.increments import BINS
from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.operation.states import EPOCH_S
from farmkm.errors import DataError
from farmkm.simulation.fitted import wind_bins
from farmkm.simulation.stretches import bridged_wind

_EPOCH_US = EPOCH_S * SECOND_US


def measured_states(stretch: Means, epochs: pd.DataFrame) -> np.ndarray:
    """From one turbine's table `epochs`; 0 where it has none."""
    first_us, edges = stretch.spans(_EPOCH_US)
    known = pd.Series(epochs["state"].to_numpy(), _numbers(epochs))
    states = known.reindex(first_us // _EPOCH_US + np.arange(len(edges) - 1), fill_value=0)
    return np.repeat(states.to_numpy(np.int8), np.diff(edges))


def given_states(stretch: Means, count: int, source: str) -> np.ndarray:
    """The states in a wind file's own column, checked against the number that the model has."""
    states = np.nan_to_num(stretch.signals["state"])
    if len(unknown := states[~np.isin(states, np.arange(count + 1))]):
        raise DataError(f"{source}: there is no state {unknown[0]:g}. Give 1 to {count}, or 0 for any.")
    return states.astype(np.int8)


def drawn_states(stretch: Means, epochs: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Each epoch's state is drawn from those that followed the last state at about this mean wind.

    So states last as long as they did. Where that was hardly seen, it is drawn from all states at that wind.
    """
    followed, visited = _history(epochs)
    at_wind = followed.sum(axis=0)
    nearest = visited[np.abs(np.arange(BINS)[:, None] - visited).argmin(axis=1)]
    edges = stretch.spans(_EPOCH_US)[1]
    mean_wind = np.add.reduceat(bridged_wind(stretch), edges[:-1]) / np.maximum(np.diff(edges), 1)
    states, last = np.empty(len(mean_wind), np.int8), 0
    for epoch, b in enumerate(nearest[wind_bins(mean_wind)]):
        weights = followed[last, :, b] + 0.1 * at_wind[:, b] / at_wind[:, b].sum()
        states[epoch] = last = rng.choice(len(weights), p=weights / weights.sum())
    return np.repeat(states, np.diff(edges))


def _history(epochs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Counts by state before (0 after a gap), state and wind bin; and the bins that occur."""
    epochs = epochs.dropna(subset="mean_wind_speed_ms").sort_values(["turbine", "start"])
    states, bins = epochs["state"].to_numpy(int), wind_bins(epochs["mean_wind_speed_ms"].to_numpy())
    before = np.append(0, np.where(np.diff(_numbers(epochs)) == 1, states[:-1], 0))
    followed = np.zeros((states.max() + 1, states.max() + 1, BINS))
    np.add.at(followed, (before, states, bins), 1)
    return gaussian_filter1d(followed, 0.5, mode="constant"), np.unique(bins)


def _numbers(epochs: pd.DataFrame) -> np.ndarray:
    return epochs["start"].to_numpy("datetime64[us]").view(np.int64) // _EPOCH_US
