"""Operational states: how much time each takes, how long it lasts, what follows it, and where it lies."""

import numpy as np

from farmkm.analysis.topic import Findings, Month, Omission, Subject
from farmkm.analysis.topics.power import cells_by_state, conversion
from farmkm.dynamics.operation.densities import density_map
from farmkm.dynamics.operation.states import EPOCH_S, SLOWEST_STEP_S, StateModel, stays, transitions
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns
from farmkm.results.tables.states import CENTROID_COLUMNS

_PER_STATE = 2048
"""Keys per state: more than there are states, or epochs in a month."""


def summarise(month: Month) -> dict[str, Sums]:
    states, epochs = month.epoch_states, month.epochs
    known = states > 0
    totals = np.stack([np.ones(len(states)), epochs.mean_wind, epochs.mean_power], axis=1)
    return {
        "states": Sums.grouped(states[known], totals[known]),
        "state_stays": _counted(*stays(states)),
        "state_transitions": _counted(*transitions(states)),
    }


def _counted(state: np.ndarray, detail: np.ndarray) -> Sums:
    return Sums.grouped(state * _PER_STATE + detail, np.ones((len(state), 1)))


def tabulate(subject: Subject) -> Findings:
    sums, model = subject.summary.sums, subject.calibration.state_model
    if subject.overall:
        for state, cells in cells_by_state(subject).items():
            wind, power, density, samples = density_map(cells)
            rows = {"wind_speed_ms": wind, "power_kw": power, "density": density, "samples": samples}
            yield "state_densities", {"state": state, **rows}
    if model is None or not len(sums.get("states", ())):
        yield Omission("states", _why_no_states(subject))
        return
    yield "states", _state_rows(model, sums["states"], sums["state_stays"])
    before, after = np.divmod(sums["state_transitions"].keys, _PER_STATE)
    count = sums["state_transitions"].values[:, 0]
    rows = {"transitions": count.astype(int), "probability": count / np.bincount(before, count)[before]}
    yield "state_transitions", {"from_state": before, "to_state": after, **rows}
    if subject.overall:
        stayed_in, epochs = np.divmod(sums["state_stays"].keys, _PER_STATE)
        visits = sums["state_stays"].values[:, 0].astype(int)
        yield "state_dwell_times", {"state": stayed_in, "dwell_s": epochs * float(EPOCH_S), "visits": visits}
    elif subject.summary.records:
        yield "epochs", subject.summary.records


def _why_no_states(subject: Subject) -> str:
    step_s = conversion(subject.settings).step_s(subject.summary)
    if step_s and step_s > SLOWEST_STEP_S:
        return f"A step of {step_s:g} s leaves a 30-minute epoch too few samples for a correlation."
    if subject.calibration.state_model is None:
        return "The calibration had too few 30-minute epochs to fit states. With more data, run with --refit."
    return "No 30-minute epoch is at least half complete."


def _state_rows(model: StateModel, totals: Sums, stay_counts: Sums) -> Columns:
    count = len(model.centroids)
    epochs, wind, power = totals.dense(count + 1)[1:].T
    visits = np.bincount(stay_counts.keys // _PER_STATE, stay_counts.values[:, 0], count + 1)[1:]
    with np.errstate(invalid="ignore"):
        return {
            "state": np.arange(1, count + 1),
            "epochs": epochs.astype(int),
            "share_of_time": epochs / epochs.sum(),
            "mean_wind_speed_ms": wind / epochs,
            "mean_power_kw": power / epochs,
            "visits": visits.astype(int),
            "mean_dwell_s": EPOCH_S * epochs / visits,
            "silhouette": model.silhouette,
            **dict(zip(CENTROID_COLUMNS, model.centroids.T, strict=True)),
        }
