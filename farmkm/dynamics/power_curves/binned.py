"""The power curves that need no dynamics: IEC-style bins, plain bin means, and the densest power."""

import numpy as np
from scipy.special import stdtrit

from farmkm.dynamics.jump_diffusion.cumulants import relative_variance
from farmkm.dynamics.kramers_moyal.increments import BINS, COUNT, LEVELS, ONE, SUM_X, Cells, U, X
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.sums import Sums, add_rows

BIN_WIDTH_MS = 0.5
IEC_RECORDS = 3


def record_sums(power: np.ndarray, wind: np.ndarray) -> Sums:
    """Of 10-minute means, per bin: their number and the sums of wind, power and squared power."""
    known = np.isfinite(power) & np.isfinite(wind)
    power, wind = power[known].astype(float), wind[known].astype(float)
    bins = np.floor(wind / BIN_WIDTH_MS + 0.5)
    return Sums.grouped(bins, np.stack([np.ones_like(wind), wind, power, power**2], axis=1))


def iec_curve(records: Sums) -> CurvePoints:
    """The method of bins (Gottschall and Peinke, section 3.1), with the records taken as independent."""
    enough = records.values[:, 0] >= IEC_RECORDS
    n, wind, power, squares = records.values[enough].T
    error = np.sqrt(np.maximum(squares - power**2 / n, 0) / (n - 1) / n)
    margin = stdtrit(n - 1, 0.975) * error
    return CurvePoints(
        records.keys[enough] * BIN_WIDTH_MS, wind / n, power / n, margin, n.astype(np.int64), error
    )


def bin_mean_curve(cells: Cells, min_samples: int = 30) -> CurvePoints:
    """The mean power of the fast samples. They are far from independent, so epochs give the interval."""
    totals = add_rows(cells.bins, np.ascontiguousarray(cells.values[:, [0, U, X]]), BINS)
    bins = np.flatnonzero(totals[:, 0] >= min_samples)
    n, wind, power = totals[bins].T
    products = cells.epochs[bins]
    epochs = products[:, ONE, COUNT] ** 2 / products[:, COUNT, COUNT]
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = np.maximum(relative_variance(products, SUM_X), 0) * (power / n) ** 2
        error = np.where(epochs < 2, np.nan, np.sqrt(variance * epochs / (epochs - 1)))
        margin = stdtrit(epochs - 1, 0.975) * error
    return CurvePoints(bins * cells.grid.bin_width, wind / n, power / n, margin, n.astype(np.int64), error)


def max_density_curve(cells: Cells, min_samples: int = 30) -> CurvePoints:
    """Rauh's maximum principle (Gottschall and Peinke, section 3.2): the fullest power cell of each bin.

    The power is the mean of that cell's samples. The method has no interval.
    """
    columns = np.ascontiguousarray(cells.values[:, [0, U, X]])
    sums = add_rows(cells.bins * LEVELS + cells.levels, columns, BINS * LEVELS).reshape(BINS, LEVELS, 3)
    n, wind, _ = sums.sum(axis=1).T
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
