"""The power curves that need no dynamics: IEC-style bins, plain bin means, and the densest power."""

import numpy as np
from scipy.special import stdtrit

from farmkm.dynamics.jump_diffusion.cumulants import relative_variance
from farmkm.dynamics.kramers_moyal.increments import BINS, COUNT, LEVELS, ONE, SUM_X, Cells, U, X
from farmkm.dynamics.operation.modes import RECORD_S
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.sums import Sums, add_rows

BIN_WIDTH_MS = 0.5  # As in IEC 61400-12-1.
IEC_RECORDS = 3  # The standard asks for 30 minutes of data in a bin.
_SPELL_S, _SHARED_IN_SPELL = 12 * 3600, 0.5
"""Turbulence and air density last for about half a day. A bin's scatter is taken to be half due to them."""


def record_sums(power: np.ndarray, wind: np.ndarray) -> Sums:
    """Sum 10-minute records by wind bin, for `iec_curve`.

    Parameters
    ----------
    power, wind
        The records' means, in kW and m/s. Those with a NaN are passed over.

    Returns
    -------
    Sums
        For each bin, the number of records and the sums of wind, power and squared power.
    """
    known = np.isfinite(power) & np.isfinite(wind)
    power, wind = power[known].astype(float), wind[known].astype(float)
    bins = np.floor(wind / BIN_WIDTH_MS + 0.5)
    return Sums.grouped(bins, np.stack([np.ones_like(wind), wind, power, power**2], axis=1))


def iec_curve(records: Sums) -> CurvePoints:
    """Average 10-minute records by wind bin: the method of bins.

    Parameters
    ----------
    records
        From `record_sums`.

    Returns
    -------
    CurvePoints
        A point for each bin of three records or more. Its `error` takes the records as independent, and its
        interval allows for weather that lasts.

    References
    ----------
    IEC 61400-12-1; Gottschall and Peinke (2008), How to improve the estimation of power curves for wind
    turbines, section 3.1.
    """
    enough = records.values[:, 0] >= IEC_RECORDS
    n, wind, power, squares = records.values[enough].T
    error = np.sqrt(np.maximum(squares - power**2 / n, 0) / (n - 1) / n)
    margin = stdtrit(n - 1, 0.975) * error * _widening(n, RECORD_S * records.values[:, 0].sum())
    return CurvePoints(
        records.keys[enough] * BIN_WIDTH_MS, wind / n, power / n, margin, n.astype(np.int64), error
    )


def _widening(pieces: np.ndarray, whole_s: float) -> np.ndarray:
    """Return by how much a mean's error grows, since the `pieces` of one spell of weather err alike.

    It is the root of Kish's design effect, for pieces that are spread evenly over `whole_s` seconds of data.
    """
    per_spell = pieces * _SPELL_S / max(whole_s, _SPELL_S)
    return np.sqrt(1 + _SHARED_IN_SPELL * np.maximum(per_spell - 1, 0))


def bin_mean_curve(cells: Cells, min_samples: int = 30) -> CurvePoints:
    """Average the fast samples by wind bin.

    Parameters
    ----------
    cells
        The sums of one state's increments, from `sum_increments(...).by_state()`.
    min_samples
        The fewest samples that a bin needs.

    Returns
    -------
    CurvePoints
        In m/s and kW. Samples are far from independent, so the `error` comes from the scatter of epochs.
        The interval also allows for weather that lasts.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines, figure 4.
    """
    totals = add_rows(cells.bins, np.ascontiguousarray(cells.values[:, [0, U, X]]), BINS)
    bins = np.flatnonzero(totals[:, 0] >= min_samples)
    n, wind, power = totals[bins].T
    products = cells.epochs[bins]
    epochs = products[:, ONE, COUNT] ** 2 / products[:, COUNT, COUNT]
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = np.maximum(relative_variance(products, SUM_X), 0) * (power / n) ** 2
        error = np.where(epochs < 2, np.nan, np.sqrt(variance * epochs / (epochs - 1)))
        margin = stdtrit(epochs - 1, 0.975) * error * _widening(epochs, cells.taus[0] * totals[:, 0].sum())
    return CurvePoints(bins * cells.grid.bin_width, wind / n, power / n, margin, n.astype(np.int64), error)


def max_density_curve(cells: Cells, min_samples: int = 30) -> CurvePoints:
    """Take the fullest power cell of each wind bin: Rauh's maximum principle.

    Parameters
    ----------
    cells
        The sums of one state's increments, from `sum_increments(...).by_state()`.
    min_samples
        The fewest samples that a bin needs.

    Returns
    -------
    CurvePoints
        In m/s and kW. The power is the mean of that cell's samples. The method has no interval.

    References
    ----------
    Gottschall and Peinke (2008), How to improve the estimation of power curves for wind turbines, section
    3.2.
    """
    columns = np.ascontiguousarray(cells.values[:, [0, U, X]])
    sums = add_rows(cells.bins * LEVELS + cells.levels, columns, BINS * LEVELS).reshape(BINS, LEVELS, 3)
    n, wind, _ = add_rows(cells.bins, columns, BINS).T
    bins = np.flatnonzero(n >= min_samples)
    count, _, power = sums[bins, sums[bins, :, 0].argmax(axis=1)].T
    unknown = np.full(len(bins), np.nan)
    return CurvePoints(
        bins * cells.grid.bin_width,
        wind[bins] / n[bins],
        power / count,
        unknown,
        n[bins].astype(np.int64),
        unknown,
    )
