"""The points of a power curve, whatever its method."""

from dataclasses import dataclass, fields, replace

import numpy as np

from farmkm.dynamics.kramers_moyal.recipe import Z95


@dataclass(frozen=True, eq=False)
class CurvePoints:
    """One entry per wind bin, in m/s and kW. `power` holds at `mean_wind`."""

    wind: np.ndarray
    mean_wind: np.ndarray
    power: np.ndarray
    margin: np.ndarray
    """Half the width of the 95% interval, with what is known of the bias. NaN if the method has none."""
    samples: np.ndarray
    error: np.ndarray
    """The standard error from sampling alone."""

    @classmethod
    def normal(
        cls,
        wind: np.ndarray,
        mean_wind: np.ndarray,
        power: np.ndarray,
        error: np.ndarray,
        samples: np.ndarray,
    ) -> "CurvePoints":
        """With the interval of a normally distributed `error`."""
        return cls(wind, mean_wind, power, Z95 * error, samples, error)

    def __len__(self) -> int:
        return len(self.wind)

    def only(self, chosen: np.ndarray) -> "CurvePoints":
        """The points that `chosen` marks or indexes."""
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})


def bend_allowance(
    condition: np.ndarray, value: np.ndarray, bin_width: float, slopes: np.ndarray | None = None
) -> np.ndarray:
    """Return what a straight drift across each bin may cut off the corners of a curve through the points.

    A chord of one curve is no steeper than the steeper of its ends. So with the points' own `slopes`, a
    change from one branch to another, such as from rated to curtailed power, counts as no bend.
    """
    if len(value) < 3:
        return np.zeros(len(value))
    chords = np.diff(value) / np.diff(condition)
    if slopes is not None:
        ends = slopes[:-1], slopes[1:]
        chords = np.fmin(np.fmax(chords, np.minimum(*ends)), np.maximum(*ends))
    return np.pad(np.abs(np.diff(chords)), 1) * bin_width / 6


def at_bin_centres(centres: np.ndarray, mean_wind: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Each point slid from its mean wind speed, which moves with the weather, to the centre of its bin.

    The last axis holds neighbouring bins, with NaN where one has no point. A point slides along the mean of
    the slopes to its neighbours, and becomes NaN if it has none.
    """
    slopes = np.diff(power) / np.diff(mean_wind)
    slopes = np.pad(slopes, [(0, 0)] * (power.ndim - 1) + [(1, 1)], constant_values=np.nan)
    sides = np.stack([slopes[..., :-1], slopes[..., 1:]])
    known = np.isfinite(sides).sum(axis=0)
    return power + np.nansum(sides, axis=0) / np.where(known, known, np.nan) * (centres - mean_wind)
