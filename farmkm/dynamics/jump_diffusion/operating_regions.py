"""The borders between a turbine's operating regions: P1 to P3 and T1 to T3 of Lin et al., figure 3.

The paper marks them by eye. Here the T points are the corners of the torque curve. Torque rises at the lowest
speed up to T1, follows the square of the speed up to T2, and rises at rated speed to rated power at T3.
P1 and P2 are where the power curve passes the power of T1 and T2, and P3 is its knee.
"""

from dataclasses import dataclass

import numpy as np

_KW_PER_KNM_RPM = np.pi / 30
_PRODUCING, _FLAT, _LOWEST_PLATEAU = 0.005, 0.03, 0.8
"""Shares of rated power."""
_BELOW_LAW, _ABOVE_LAW, _LAW_POINTS = 0.85, 1.08, 5
"""Torque off the law by these factors is on a steep branch. A real law's own bends stay within them."""
_CLEAR_OF_KNEE = 0.75
"""Of the knee's wind. Nearer to it, strong gusts alone round a curve and give it a steepest point."""


@dataclass(frozen=True)
class Transition:
    """A border between two regions, in kW and either m/s or rpm, and the rule that found it."""

    power: float
    rule: str
    wind: float = np.nan
    speed: float = np.nan

    @property
    def torque(self) -> float:
        """In kNm; NaN for a point of the power curve."""
        return self.power / (self.speed * _KW_PER_KNM_RPM)


def transition_points(
    wind: np.ndarray,
    power: np.ndarray,
    rated_power_kw: float,
    torque_curve: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
    averaged: bool = False,
) -> dict[str, Transition]:
    """Find where the controller passes from one region of operation to the next.

    Parameters
    ----------
    wind, power
        The points of a power curve, in m/s and kW.
    rated_power_kw
        The turbine's rating.
    torque_curve
        Speed in rpm, torque in kNm, and the samples behind each point. Without it, the onset of production
        stands in for P1, and the steepest point for P2.
    averaged
        Whether the power curve is of 10-minute records. It then gets no such P2, since gusts alone make it
        steepest well below rated speed.

    Returns
    -------
    dict of str to Transition
        Those of P1 to P3 and T1 to T3 that the curves show.

    References
    ----------
    Lin et al. (2023), Discontinuous jump behavior of the energy conversion in wind energy systems, figure 3.
    """
    wind, power = _in_order(wind, power)
    knee = _knee(wind, power, rated_power_kw)
    corners = _corners(_in_order(*torque_curve), rated_power_kw, knee) if torque_curve else {}
    if torque_curve and len(torque_curve[0]) >= _LAW_POINTS:
        # A corner that the torque does not show is not guessed from the power curve.
        first, second = (_passing(wind, power, corners.get(name)) for name in ("T1", "T2"))
    else:
        first, second = (
            _onset(wind, power, rated_power_kw),
            None if averaged else _steepest(wind, power, knee),
        )
    found = {"P1": first, "P2": second, "P3": knee}
    return {name: point for name, point in found.items() if point} | corners


def _in_order(*columns: np.ndarray) -> np.ndarray:
    table = np.array(columns, float)
    table = table[:, np.isfinite(table).all(axis=0)]
    return table[:, np.argsort(table[0])]


def _reaching(wind: np.ndarray, power: np.ndarray, level: float) -> float:
    """The wind at which the line through two points has the power `level`."""
    return float(wind[0] + (level - power[0]) * (wind[1] - wind[0]) / (power[1] - power[0]))


def _knee(wind: np.ndarray, power: np.ndarray, rated: float) -> Transition | None:
    """Where the last fifth of the rise, drawn straight on, first meets a plateau of three bins or more."""
    high = power[power >= _LOWEST_PLATEAU * rated]
    if len(high) < 3:
        return None
    level = np.sort(high)[-3]
    on_plateau = np.abs(power - level) <= _FLAT * rated
    first, plateau = int(on_plateau.argmax()), float(np.median(power[on_plateau]))
    last_of_rise = [i for i in range(1, first + 1) if i >= first - 1 or power[i] > 0.8 * plateau]
    pairs = [slice(i - 1, i + 1) for i in last_of_rise if power[i] > power[i - 1]]
    if on_plateau.sum() < 3 or not pairs:
        return None
    return Transition(plateau, "knee", min(_reaching(wind[at], power[at], plateau) for at in pairs))


def _onset(wind: np.ndarray, power: np.ndarray, rated: float) -> Transition | None:
    """Where the start of the rise, drawn back, meets zero, if the curve has a bin of idling before it."""
    idle = np.flatnonzero(power[: power.argmax() if len(power) else 0] <= _PRODUCING * rated)
    if not len(idle):
        return None
    wind, power = (column[idle[-1] + 1 : idle[-1] + 3] for column in (wind, power))
    if len(power) < 2 or power[0] > 0.05 * rated or power[1] <= power[0]:
        return None
    return Transition(0.0, "onset", max(_reaching(wind, power, 0), float(wind[0]) - 1))


def _steepest(wind: np.ndarray, power: np.ndarray, knee: Transition | None) -> Transition | None:
    """Once the rotor cannot speed up with the wind, its efficiency falls and the curve stops steepening."""
    slope = (power[2:] - power[:-2]) / (wind[2:] - wind[:-2])
    at = int(slope.argmax()) + 1 if len(slope) else 0
    if not (knee and at and power[at] > 0.2 * knee.power and wind[at] < _CLEAR_OF_KNEE * knee.wind):
        return None
    return Transition(float(power[at]), "steepest", float(wind[at]))


def _passing(wind: np.ndarray, power: np.ndarray, corner: Transition | None) -> Transition | None:
    if corner is None:
        return None
    rising = np.flatnonzero((power[:-1] < corner.power) & (corner.power <= power[1:]))
    if not len(rising):
        return None
    pair = slice(rising[0], rising[0] + 2)
    return Transition(corner.power, "torque", _reaching(wind[pair], power[pair], corner.power))


def _corners(curve: np.ndarray, rated: float, knee: Transition | None) -> dict[str, Transition]:
    speed, torque, samples = curve[:, curve[0] * curve[1] * _KW_PER_KNM_RPM > _PRODUCING * rated]
    full_power = knee.power if knee else rated
    at_rated = speed * torque * _KW_PER_KNM_RPM >= full_power - _FLAT * rated
    # Gusts carry the rotor past rated speed, where constant power makes the torque fall back to the law.
    held = np.flatnonzero(at_rated & (samples == samples[at_rated].max(initial=0)))
    kept = slice(held[0] + 1 if len(held) else None)
    found = _ends_of_law(speed[kept], torque[kept], samples[kept], at_rated[kept])
    if knee and "T2" in found and not at_rated.any():  # One bin holds the whole rise at rated speed.
        at_rated = speed >= found["T2"].speed
    if at_rated.any():
        at_rated[:-1] |= at_rated[1:]  # The bin of rated speed may settle below rated torque.
        rated_speed = float(speed[at_rated][samples[at_rated].argmax()])
        found["T3"] = Transition(full_power, "torque", speed=rated_speed)
    return found


def _ends_of_law(
    speed: np.ndarray, torque: np.ndarray, samples: np.ndarray, at_rated: np.ndarray
) -> dict[str, Transition]:
    """T1 and T2, where the two steep branches meet the law of variable speed, torque = a + k speed^2."""
    if len(speed) < _LAW_POINTS:
        return {}
    along = (speed - speed[0]) / (speed[-1] - speed[0])
    middle = (along > 0.1) & (along < 0.85)
    if middle.sum() < _LAW_POINTS:
        return {}
    offset, gain = _robust_line(speed[middle] ** 2, torque[middle])
    law = offset + gain * speed**2
    # A curtailed turbine runs fast with little torque, and may hide the branch in some bins.
    curtailed = (along > 0.75) & (torque < _BELOW_LAW * law)
    above = np.logical_and.accumulate(((torque > _ABOVE_LAW * law) | curtailed)[::-1])[::-1]
    branches = {
        "T1": (along < 0.25) & (torque < _BELOW_LAW * law),
        "T2": (along > 0.75) & above & ~curtailed,
    }
    found = {}
    for name, on in branches.items():
        if on.any() and gain > 0:
            at = _foot(speed, torque - law, samples, on, at_rated)
            if name == "T2" and (curtailed & (speed < at)).any() and at > speed[on][0]:
                continue  # It looks like a held speed, but the hidden bins may be a ramp.
            found[name] = Transition((offset + gain * at**2) * at * _KW_PER_KNM_RPM, "torque", speed=at)
    return {name: point for name, point in found.items() if point.power > 0}


def _foot(
    speed: np.ndarray, excess: np.ndarray, samples: np.ndarray, on: np.ndarray, at_rated: np.ndarray
) -> float:
    """The speed at which the steep branch `on` leaves the law, whose torque it exceeds by `excess`.

    A sloping branch is drawn on until it meets the law. An upright one is a speed that the controller holds:
    its fullest bin, which may itself settle on the law, with only scatter to either side.
    """
    near = np.convolve(on, [1, 1, 1], "same") > 0
    # Bins at rated power prove that there is a branch, but lie beyond its end.
    rising = on & ~at_rated
    if on.sum() >= 3 and rising.sum() >= 2 and samples[near].max() < 0.9 * samples[near].sum():
        offset, slope = _robust_line(speed[rising], excess[rising])
        if slope > 0 and abs(-offset / slope - speed[rising].mean()) < 1.5 * np.ptp(speed[on]):
            return -offset / slope
    return float(speed[near][samples[near].argmax()])


def _robust_line(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Theil and Sen's offset and slope, for distinct `x`. SciPy's is in a module that is slow to import."""
    i, j = np.triu_indices(len(x), 1)
    slope = float(np.median((y[j] - y[i]) / (x[j] - x[i])))
    return float(np.median(y - slope * x)), slope
