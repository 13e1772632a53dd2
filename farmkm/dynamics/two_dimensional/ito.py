"""The power curve integrated from the two one-dimensional dynamics (Raischel et al., eq. 8 to 10).

If power is a function of the wind, Itô's lemma ties their coefficients: g_P = P' g_v and
h_P = P' h_v + P'' g_v². The paper's eq. 8 and 9 have ½ P'' g_v², as for noise of variance rate 1, but its g
is the root of D and belongs to noise of variance rate 2. With that g there is no ½, and eq. 10 is right.
"""

from bisect import bisect
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from farmkm.dynamics.regular import on_regular_grid
from farmkm.dynamics.sums import Sums
from farmkm.dynamics.two_dimensional.joint import (
    DP,
    DPP,
    DV,
    DVP,
    DVV,
    LEVELS_TO_RATED,
    WIND_WIDTH,
    N,
    cell_centres,
    sum_joint_increments,
)
from farmkm.dynamics.two_dimensional.marginal import Marginal, by_wind, read_marginals
from farmkm.dynamics.two_dimensional.ranks import RankCurve
from farmkm.dynamics.two_dimensional.transitions import paired

Start = Literal["median", "origin"]

TOLERANCE = 0.025
"""Of rated power: how far the curve may lie from that of equal ranks. It is the height of a cell."""
_STEP_MS = 0.25  # Half a wind bin, so that no bin's coefficients are stepped over.
_STOPPED_LOAD = 0.005  # Of rated. A standing turbine's meter seldom reads exactly 0.
_CLEAR_LOAD = np.array([0.1, 0.7])
"""Between these shares of rated power, neither cut-in nor the knee blurs the increments."""
_LEAST_SHARED = 0.25
"""If the rotor feels less of the wind's diffusion than this, a correction would be all there is."""
_WIDEST_GAP = 3
"""Coefficients are interpolated between bins that are at most so many widths apart."""


@dataclass(frozen=True, eq=False)
class ItoCurve:
    """One entry per wind bin in which the method is valid. `power` holds at `mean_wind_speed`."""

    wind_speed: np.ndarray
    mean_wind_speed: np.ndarray
    power: np.ndarray
    samples: np.ndarray


def ito_curve(
    power: np.ndarray,
    wind_speed: np.ndarray,
    *,
    rated_power_kw: float,
    cut_in_ms: float = 4.0,
    start: Start = "median",
    min_correlation: float | None = 0.5,
    min_samples: int = 30,
    central: bool = True,
) -> ItoCurve:
    """Integrate a power curve from the drift and diffusion of wind and of power, by Itô's lemma.

    Parameters
    ----------
    power, wind_speed
        Regular series in kW and m/s, with NaN in their gaps. A pandas Series also has a gap wherever its
        index has one. Their step cancels out.
    rated_power_kw
        The turbine's rating. The curve ends where that is less than one standard deviation of the power's
        increments away.
    cut_in_ms
        Standing still in more wind than this is a stop, and is left out.
    start
        `origin`, as in the paper, carries the error of the idling range along the whole curve. `median`
        starts from the middle of partial load, takes the anemometer's own noise out of g_v, and ends where
        the curve leaves that of equal ranks by `TOLERANCE`.
    min_correlation
        The curve ends at the first wind bin in which the increments of wind and power correlate less. None
        turns this test off.
    min_samples
        The fewest samples that a bin needs.
    central
        False gives the paper's diffusion: the raw second moment, which at a finite step holds the squared
        drift too.

    Returns
    -------
    ItoCurve
        A point in m/s and kW for each wind bin in which the method is valid.

    References
    ----------
    Raischel et al. (2013), Uncovering wind turbine properties through two-dimensional stochastic modeling of
    wind dynamics, eq. 8 to 10.
    """
    power, wind_speed = on_regular_grid(power, wind_speed)
    sums = sum_while_running(power, wind_speed, rated_power_kw, cut_in_ms)
    return read_ito(sums, rated_power_kw, start, min_correlation, min_samples, central)


def sum_while_running(
    power: np.ndarray, wind_speed: np.ndarray, rated_power_kw: float, cut_in_ms: float
) -> Sums:
    """Joint sums without stops in good wind, which are noise in the power that the wind does not cause."""
    power, wind_speed = paired(power, wind_speed)
    stopped = (power <= _STOPPED_LOAD * rated_power_kw) & (wind_speed >= cut_in_ms + WIND_WIDTH)
    # The means on either side hold the beginning and the end of the stop.
    touched = stopped.copy()
    touched[1:] |= stopped[:-1]
    touched[:-1] |= stopped[1:]
    return sum_joint_increments(np.where(touched, np.nan, power), wind_speed, rated_power_kw)


def read_ito(
    sums: Sums,
    rated_power_kw: float,
    start: Start,
    min_correlation: float | None,
    min_samples: int,
    central: bool,
) -> ItoCurve:
    """`ito_curve` from the sums of `sum_while_running`."""
    if start not in ("median", "origin"):
        raise ValueError(f"start must be 'median' or 'origin', not {start!r}.")
    wind, power = read_marginals(sums, 1.0, rated_power_kw, min_samples, central)
    height = rated_power_kw / LEVELS_TO_RATED
    ranks = RankCurve.of(sums, rated_power_kw)
    middle = ranks.middle_of_partial_load(rated_power_kw)
    valid = wind.diffusion > 0
    if min_correlation is not None:
        valid &= _correlations(sums, wind, rated_power_kw) >= min_correlation
    valid &= _unbroken(wind.centre, valid, middle[0], WIND_WIDTH, 1)
    known = power.mean[_unbroken(power.centre, power.samples > 0, middle[1], height, _WIDEST_GAP)]
    curve = np.full(len(valid), np.nan)
    if valid.sum() > 1 and len(known) > 1:
        if start == "median":
            seen = np.clip(ranks.power_at(wind.mean[valid][[0, -1]]), known[0], known[-1])
            share = _shared_noise(wind, power, ranks, np.clip(_CLEAR_LOAD * rated_power_kw, *seen))
            printed, corrected = curve.copy(), curve.copy()
            printed[valid] = _across(wind, power, middle, wind.mean[valid])
            felt = replace(wind, diffusion=share * wind.diffusion)
            corrected[valid] = _across(felt, power, middle, wind.mean[valid])
            corrected[corrected > _CLEAR_LOAD[1] * rated_power_kw] = np.nan
            # Ten-minute means hold little such noise, and there the curve may go farther as it is printed.
            tried = (_near_ranks(one, wind, ranks, middle[0], rated_power_kw) for one in (corrected, printed))
            curve = max(tried, key=lambda one: np.isfinite(one).sum())
        else:
            curve[valid] = _across(wind, power, (0.0, 0.0), wind.mean[valid])
        valid &= (known[0] - height / 2 <= curve) & (curve <= known[-1] + height / 2)
        # Steps that reach across the bend at rated power blur it, and eq. 10 has no room for that.
        usual_step = np.sqrt(2) * np.interp(curve, power.mean, power.g)
        valid &= np.cumsum(curve + usual_step > rated_power_kw) == 0
    valid &= np.isfinite(curve)
    return ItoCurve(wind.centre[valid], wind.mean[valid], curve[valid], wind.samples[valid])


def integrate(wind: Marginal, power: Marginal, speeds: np.ndarray, first_power: float) -> np.ndarray:
    """Eq. 10: the power at each of `speeds`, in steps from the first, where it is `first_power`."""
    moving = wind.diffusion > 0
    h_v, g_v = (np.interp(speeds, wind.mean[moving], c[moving]).tolist() for c in (wind.drift, wind.g))
    curve, (levels, drifts, gs) = (
        [float(first_power)],
        (c.tolist() for c in (power.mean, power.drift, power.g)),
    )
    for dv, h, g in zip(np.diff(speeds).tolist(), h_v, g_v, strict=False):
        above = bisect(levels, curve[-1])
        low, high = max(above - 1, 0), min(above, len(levels) - 1)
        share = (curve[-1] - levels[low]) / (levels[high] - levels[low]) if high > low else 0.0
        h_p, g_p = drifts[low] + share * (drifts[high] - drifts[low]), gs[low] + share * (gs[high] - gs[low])
        curve.append(curve[-1] + g_p / g * dv + (h_p * g - h * g_p) / g**3 * dv**2 / 2)
    return np.array(curve)


def _across(wind: Marginal, power: Marginal, first: tuple[float, float], speeds: np.ndarray) -> np.ndarray:
    """The curve at the ordered `speeds`, integrated both ways from the point `first`."""
    down, up = (
        first[0] + way * _STEP_MS * np.arange(max(np.ceil(way * (end - first[0]) / _STEP_MS), 0) + 1)
        for way, end in ((-1, speeds[0]), (1, speeds[-1]))
    )
    below, above = (integrate(wind, power, path, first[1]) for path in (down, up))
    return np.interp(speeds, np.append(down[:0:-1], up), np.append(below[:0:-1], above))


def _near_ranks(
    curve: np.ndarray, wind: Marginal, ranks: RankCurve, start_ms: float, rated_power_kw: float
) -> np.ndarray:
    """The curve as far from its start as it stays near that of equal ranks, and NaN beyond."""
    near = np.abs(curve - ranks.power_at(wind.mean)) <= TOLERANCE * rated_power_kw
    return np.where(_unbroken(wind.centre, near, start_ms, WIND_WIDTH, 1), curve, np.nan)


def _shared_noise(wind: Marginal, power: Marginal, ranks: RankCurve, powers: np.ndarray) -> float:
    """The share of the wind's diffusion that the rotor feels, judged between two `powers`.

    The rest is the anemometer's own, and would flatten the curve. By g_P = P' g_v, the integrals of dP/g_P
    and of dv/g_v between two points of the curve are equal, if g_v is the true one.
    """
    levels, speeds = (np.linspace(low, high, 25) for low, high in (powers, ranks.wind_at(powers)))
    moving = wind.diffusion > 0
    g_v, g_p = np.interp(speeds, wind.mean[moving], wind.g[moving]), np.interp(levels, power.mean, power.g)
    if not (powers[1] > powers[0] and g_p.min() > 0):
        return 1.0
    share = (np.trapezoid(1 / g_v, speeds) / np.trapezoid(1 / g_p, levels)) ** 2
    return float(np.clip(share, _LEAST_SHARED, 1))


def _correlations(sums: Sums, wind: Marginal, rated_power_kw: float) -> np.ndarray:
    """Of the increments of wind and power, in each of the bins of `wind`; 0 where one does not move."""
    binned = by_wind(sums)
    rows = binned.values[np.isin(cell_centres(binned.keys, rated_power_kw)[:, 0], wind.centre)]
    m = rows.T / rows[:, N]
    spread = np.sqrt(np.maximum((m[DVV] - m[DV] ** 2) * (m[DPP] - m[DP] ** 2), 0))
    return np.divide(m[DVP] - m[DV] * m[DP], spread, out=np.zeros(len(rows)), where=spread > 0)


def _unbroken(centres: np.ndarray, usable: np.ndarray, value: float, width: float, gap: int) -> np.ndarray:
    """The usable bins that can be reached from `value` in strides of at most `gap` widths."""
    reached, chosen = np.zeros(len(centres), bool), np.flatnonzero(usable)
    distance = np.abs(centres[chosen] - value)
    if len(chosen) and distance.min() <= gap * width / 2:
        run = np.cumsum(np.diff(centres[chosen], prepend=-np.inf) > (gap + 0.5) * width)
        reached[chosen[run == run[distance.argmin()]]] = True
    return reached
