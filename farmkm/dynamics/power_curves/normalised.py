"""The power curve normalised to a reference turbulence (IEC 61400-12-1, annex M).

The standard takes a 10-minute mean to be the zero-turbulence curve, averaged over Gaussian winds. Each record
is moved by what that model gives at the reference turbulence less what it gives at the measured one.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS, IEC_RECORDS
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.sums import Sums

_CLASSES, _CLASS_WIDTH = 64, 0.01
"""Of the turbulence. Within one class and half a wind bin, the correction is taken as constant."""
_GUSTS = ndtri((np.arange(40) + 0.5) / 40)
_GUSTS /= _GUSTS.std()
"""Equally likely values of a standard normal distribution."""
_EQUAL_SHARES = np.full(len(_GUSTS), 1 / len(_GUSTS))
_ROUNDS = 8  # Each shrinks the mismatch by a factor, so a few are enough.

ZeroCurve = Callable[[np.ndarray], np.ndarray]


def turbulence_sums(power: np.ndarray, wind: np.ndarray, turbulence: np.ndarray) -> Sums:
    """By half a wind bin and class of turbulence: the records, and the sums of wind, power, power^2 and
    turbulence.
    """
    known = np.isfinite(power + wind + turbulence)
    power, wind, turbulence = power[known], wind[known], turbulence[known]
    keys = np.floor(2 * wind / BIN_WIDTH_MS + 1) * _CLASSES + np.minimum(
        turbulence // _CLASS_WIDTH, _CLASSES - 1
    )
    return Sums.grouped(keys, np.stack([np.ones(len(wind)), wind, power, power**2, turbulence], axis=1))


def normalised_curve(
    sums: Sums, reference: float = 0.0, full_kw: float = np.inf
) -> tuple[CurvePoints, np.ndarray] | None:
    """The curve at the `reference` turbulence intensity, and what the normalisation added to each point.

    No point is raised beyond `full_kw`. None with too few bins to fit a zero-turbulence curve to.
    """
    bins, of = np.unique(sums.keys // (2 * _CLASSES), return_inverse=True)
    _, wind, power, _, turbulence = sums.values.T / sums.values[:, 0]
    count = np.bincount(of, sums.values[:, 0])

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(of, values * sums.values[:, 0]) / count

    full = (count >= IEC_RECORDS) & (mean(wind) > 0)
    if np.count_nonzero(mean(power)[full] > 0) < 3:
        return None
    zero = _initial_zero_curve(mean(wind)[full], mean(power)[full], mean(turbulence)[full])
    moved = zero(wind) - _averaged(zero, wind, turbulence)
    if reference:
        points = mean(wind)[full], mean(power + moved)[full]

        def final(speeds: np.ndarray) -> np.ndarray:
            return np.interp(speeds, *points)

        moved = _averaged(final, wind, np.full(len(wind), reference)) - _averaged(final, wind, turbulence)
    squares = mean(sums.values[:, 3] / sums.values[:, 0] + 2 * power * moved + moved**2)[full]
    level, records = mean(power + moved)[full], count[full]
    error = np.sqrt(np.maximum(squares - level**2, 0) / (records - 1))
    margin = stdtrit(records - 1, 0.975) * error
    curve = CurvePoints(
        bins[full] * BIN_WIDTH_MS, mean(wind)[full], level, margin, np.rint(records).astype(int), error
    )
    # At the knee the standard overshoots, where the anemometer saw more turbulence than the rotor did.
    most_kw = max(mean(power)[full].max(), min(zero(np.array([99.0]))[0], full_kw))
    return replace(curve, power=np.minimum(level, most_kw)), mean(moved)[full]


def _averaged(curve: ZeroCurve, wind: np.ndarray, turbulence: np.ndarray) -> np.ndarray:
    return curve(_gusts(wind, turbulence)) @ _EQUAL_SHARES


def _gusts(wind: np.ndarray, turbulence: np.ndarray) -> np.ndarray:
    return wind[:, None] * (1 + turbulence[:, None] * _GUSTS)


def _initial_zero_curve(wind: np.ndarray, power: np.ndarray, turbulence: np.ndarray) -> ZeroCurve:
    """Cubic from cut-in up to a plateau. The three are adjusted until its average has the measured ones."""

    def features(values: np.ndarray) -> tuple[float, float, float]:
        # Near cut-in the power coefficient is mostly the anemometer's error, so it is not taken from there.
        steep = values >= 0.1 * (most := values.max())
        return most, (values / cubes)[steep].max(), wind[(values >= 0.001 * most).argmax()]

    def curve(speeds: np.ndarray) -> np.ndarray:
        return np.where(speeds >= cut_in, np.minimum(gain * speeds * speeds * speeds, plateau), 0)

    cubes, gusts = wind**3, _gusts(wind, turbulence)
    measured = plateau, gain, cut_in = features(power)
    for _ in range(_ROUNDS):
        if not (averaged := curve(gusts) @ _EQUAL_SHARES).any():
            break
        simulated = features(averaged)
        plateau, gain = plateau * measured[0] / simulated[0], gain * measured[1] / simulated[1]
        cut_in = min(cut_in + measured[2] - simulated[2], measured[2] + 2)
    return curve
