"""Operational states: how much time each takes, how long it lasts, what follows it, and where it lies."""

from collections.abc import Mapping

import numpy as np

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.declaration import Analysis, Caution, Findings, Kept, Omission, Subject
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.summary import Timeline
from farmkm.analysis.turbine.increments import POWER_INCREMENTS, PowerCells
from farmkm.analysis.turbine.quality import FAR
from farmkm.dynamics.means import SECOND_US
from farmkm.dynamics.operation.densities import density_map
from farmkm.dynamics.operation.states import EPOCH_S, SLOWEST_STEP_S, StateModel, stays, transitions
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns
from farmkm.results.tables import tables_named
from farmkm.results.tables.states import CENTROID_COLUMNS

_PER_STATE = 2048
"""Keys per state: more than there are states, or epochs in a month."""
_FAR_SHARE, _FAR_EPOCHS = 0.2, 6
"""By construction 1% of the calibration's own epochs are far. A month with this many is something new."""


def summarise(stretch: Stretch) -> Kept:
    """Each epoch's state, and how the states last and follow each other."""
    (states, distances), epochs = stretch.assigned, stretch.epochs
    columns = {"state": states, "distance": distances}
    columns |= {"mean_wind_speed_ms": epochs.mean_wind, "mean_power_kw": epochs.mean_power}
    return {"epochs": Timeline(epochs.start_us, columns)[states > 0]}


def close(timelines: Mapping[str, Timeline], calibration: Calibration) -> dict[str, Sums]:
    """A stay can last for days, so the month's epochs are counted together."""
    epochs, model = timelines["epochs"], calibration.state_model
    if not (model and epochs):
        return {}
    own, places = epochs.columns["state"], (epochs.time - epochs.time[0]) // (EPOCH_S * SECOND_US)
    states = np.zeros(places[-1] + 1, np.int64)
    states[places] = own
    totals = np.stack(
        [np.ones(len(own)), epochs.columns["mean_wind_speed_ms"], epochs.columns["mean_power_kw"]], 1
    )
    far = int((epochs.columns["distance"] > model.radius).sum())
    return {
        "states": Sums.grouped(own, totals),
        "state_stays": _counted(*stays(states)),
        "state_transitions": _counted(*transitions(states)),
        "far": Sums.of_dense(np.array([[far if far >= max(_FAR_EPOCHS, _FAR_SHARE * len(own)) else 0]])),
    }


def _counted(state: np.ndarray, detail: np.ndarray) -> Sums:
    return Sums.grouped(state * _PER_STATE + detail, np.ones((len(state), 1)))


def tabulate(subject: Subject, power: PowerCells | None) -> Findings[None]:
    """The tables of states and epochs."""
    sums, model = subject.sums, subject.calibration.state_model
    if subject.overall and power:
        for state, cells in power.by_state.items():
            wind, level, density, samples = density_map(cells)
            rows = {"wind_speed_ms": wind, "power_kw": level, "density": density, "samples": samples}
            yield "state_densities", {"state": state, **rows}
    if model is None or not len(sums.get("states", ())):
        yield Omission("states", _why_no_states(subject))
        return
    labels = list(subject.calibration.labels) or None
    yield "states", {**_state_rows(model, sums["states"], sums["state_stays"]), "label": labels}
    if len(far := sums.get("far", sums["states"].emptied())):
        yield Caution(FAR.format(rows=int(far.values.sum())))
    before, after = np.divmod(sums["state_transitions"].keys, _PER_STATE)
    count = sums["state_transitions"].values[:, 0]
    rows = {"transitions": count.astype(int), "probability": count / np.bincount(before, count)[before]}
    yield "state_transitions", {"from_state": before, "to_state": after, **rows}
    if subject.overall:
        stayed_in, epochs = np.divmod(sums["state_stays"].keys, _PER_STATE)
        visits = sums["state_stays"].values[:, 0].astype(int)
        yield "state_dwell_times", {"state": stayed_in, "dwell_s": epochs * float(EPOCH_S), "visits": visits}
    elif epochs_in_time := subject.timelines.get("epochs"):
        yield "epochs", {"start": epochs_in_time.time, **epochs_in_time.columns}


def _why_no_states(subject: Subject) -> str:
    step_s = subject.step_s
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


STATES = Analysis(
    name="states",
    version=1,
    after=(POWER_INCREMENTS,),
    tables=tables_named("states", "epochs", "state_transitions", "state_dwell_times", "state_densities"),
    summarise=summarise,
    close=close,
    tabulate=tabulate,
)
