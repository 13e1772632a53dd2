"""Names for the correlation states, from what the turbine does in their epochs."""

import numpy as np

from farmkm.dynamics.compiled import frozen
from farmkm.dynamics.means import SECOND_US, Means, span_moments
from farmkm.dynamics.operation.modes import CURTAILED, IDLE, MODES, PARTIAL_LOAD, RATED, STOPPED, Modes
from farmkm.dynamics.operation.states import EPOCH_S

_WIND, _SPEED, _SPEED_SPREAD = len(MODES) + np.arange(3)
_WORDS = {
    IDLE: "idling",
    PARTIAL_LOAD: "partial load",
    RATED: "rated power",
    CURTAILED: "curtailed",
    STOPPED: "stopped",
}
_BETWEEN = {
    frozenset({IDLE, PARTIAL_LOAD}): "around cut-in",
    frozenset({PARTIAL_LOAD, RATED}): "around rated wind",
    frozenset({PARTIAL_LOAD, STOPPED}): "stopping and starting",
    frozenset({RATED, STOPPED}): "stopping and starting in strong wind",
    frozenset({PARTIAL_LOAD, CURTAILED}): "partial load, at times curtailed",
    frozenset({RATED, CURTAILED}): "rated power or curtailed",
    frozenset({IDLE, STOPPED}): "idling or stopped",
}
_SECOND_MODE = 0.15
"""A mode with this share of a state's time belongs in its name."""
_HELD_SPEED = 0.02
"""A controller that holds the speed keeps its standard deviation under this share of it."""


def epoch_conduct(ten_seconds: Means, modes: Modes, speed_signal: str | None) -> np.ndarray:
    """By epoch: the samples in each mode, the mean wind speed, and the rotational speed's mean and spread."""
    edges = ten_seconds.spans(EPOCH_S * SECOND_US)[1]
    counts = Modes(ten_seconds.start_us, ten_seconds.step_us, modes.on(ten_seconds)).counts(edges)
    wind = span_moments(frozen(ten_seconds.signals["wind_speed"]), edges)[1]
    speed, variance = np.full((2, len(wind)), np.nan)
    if speed_signal:
        _, speed, variance = span_moments(frozen(ten_seconds.signals[speed_signal]), edges)
    return np.column_stack([counts, wind, speed, np.sqrt(variance)])


def state_labels(states: np.ndarray, conduct: np.ndarray, count: int) -> tuple[str, ...]:
    """A name for each of the states 1 to `count`. Those that would share one are told apart by their wind."""
    speeds = conduct[np.isfinite(conduct[:, _SPEED]), _SPEED]
    usual_speed = float(np.median(speeds)) if len(speeds) else np.nan
    epochs = [conduct[(states == state) & np.isfinite(conduct[:, _WIND])] for state in range(1, count + 1)]
    labels = [_label(own, usual_speed) if len(own) else "rare" for own in epochs]
    winds = [float(np.median(own[:, _WIND])) if len(own) else 0.0 for own in epochs]
    named = labels
    for detail in ("near {wind:.0f} m/s", "near {wind:.1f} m/s", "(state {state})"):
        alike = {label for label, name in zip(labels, named, strict=True) if named.count(name) > 1}
        named = [
            f"{label} {detail.format(wind=winds[n], state=n + 1)}" if label in alike else named[n]
            for n, label in enumerate(labels)
        ]
    return tuple(named)


def _label(epochs: np.ndarray, usual_speed: float) -> str:
    time = epochs[:, : len(MODES)].sum(axis=0)
    first, second = np.argsort(-time, kind="stable")[:2].tolist()
    if time[second] >= _SECOND_MODE * time.sum():
        return _BETWEEN.get(frozenset({first, second}), f"{_WORDS[first]} or {_WORDS[second]}")
    turning = epochs[epochs[:, _SPEED] > 0]
    if first != PARTIAL_LOAD or not len(turning):
        return _WORDS[first]
    if np.median(turning[:, _SPEED_SPREAD] / turning[:, _SPEED]) > _HELD_SPEED:
        return "partial load at variable speed"
    return f"partial load at {'low' if np.median(turning[:, _SPEED]) < usual_speed else 'top'} speed"
