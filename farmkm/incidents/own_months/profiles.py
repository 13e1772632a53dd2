"""One month's published rows, as a profile over wind speed for each turbine and metric.

Comparing bin by bin is what takes the weather out: a windy month fills other bins, with the same values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.analysis.settings import Settings
from farmkm.analysis.uptime import uptime_of
from farmkm.dynamics.operation.free_points import free_points
from farmkm.dynamics.operation.states import EPOCH_S
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.power_curves.points import at_bin_centres
from farmkm.incidents.own_months.metrics import (
    DIFFUSION,
    IEC,
    JUMPS,
    LANGEVIN,
    RELAXATION,
    STEADY,
    STEADY_RELAXATION,
    WINDS_MS,
    Metric,
    state_share,
)

_POINT = ["wind_speed_ms", "mean_wind_speed_ms", "power_kw", "power_error_kw", "samples"]
INPUTS = {
    "quality": ["turbine", "status", "step_s", "hours_used", "stopped_records", "windy_records"],
    "power_curves": [
        *("turbine", "method", "preferred", "wind_speed_ms", "mean_wind_speed_ms", "samples"),
        *("power_kw", "power_error_kw", "relaxation_rate_per_s", "relaxation_rate_error_per_s"),
    ],
    "fixed_points": ["turbine", "state", "stable", "drift_slope_per_s", "drift_slope_error_per_s", *_POINT],
    "jumps": [
        *("turbine", "state", "method", "wind_speed_ms", "samples"),
        *("jump_contribution_kw2_s", "jump_contribution_error_kw2_s", "controller_contribution_kw2_s"),
        *("diffusion_contribution_kw2_s", "diffusion_contribution_error_kw2_s"),
    ],
    "jump_events": ["turbine", "kind"],
    "epochs": ["turbine", "state", "mean_wind_speed_ms"],
}
"""The columns that are read, by table."""
VALUE, VARIANCE, HOURS, NOISE = range(4)
COUNTED_KINDS = ("trip", "other")
"""A controller's usual steps come and go with the turbulence, so they are no news."""

_ABOVE_CUT_IN_MS = 1.0
"""Nearer to cut-in a bin mixes idling with production, in shares that the weather sets."""
_LEAST_LOAD = 0.01
_LEAST_ERROR = 1e-5
"""Relative. Pinned power has an interval of no width, which cannot scale a departure."""
_JUMP_SAMPLES = 2000
"""With fewer, whether a bin's jumps are significant depends on how many samples it has."""
_UNSEEN_JUMPS = 100
"""Where n samples prove no jumps, they could still carry about this many n-ths of the noise."""
_LEAST_EPOCHS, _EPOCHS_ALIKE = 3, 2.0

Grids = dict[str, np.ndarray]
"""Columns of a table, each by turbine and bin."""


@dataclass(frozen=True, eq=False)
class Profiles:
    """A month's metrics by turbine and wind bin, with what is known of each turbine's data."""

    turbines: np.ndarray
    status: np.ndarray
    step_s: np.ndarray
    hours_used: np.ndarray
    by_metric: dict[Metric, np.ndarray]
    """By field, turbine and bin. The fields are VALUE on the metric's scale, its VARIANCE, the HOURS behind
    it, and for jumps the whole NOISE. NaN stands for unknown."""
    uptime: np.ndarray
    jump_counts: np.ndarray | None = None
    """By turbine, for each of `COUNTED_KINDS`. NaN where jumps were not looked for."""

    @classmethod
    def joined(cls, parts: Sequence["Profiles"]) -> "Profiles":
        """The turbines of all `parts`, one after the other."""
        labels = ("turbines", "status", "step_s", "hours_used", "uptime")
        by_metric = {m: np.concatenate([part.by_metric[m] for part in parts], 1) for m in parts[0].by_metric}
        counts = [part.jump_counts for part in parts if part.jump_counts is not None]
        return cls(
            **{n: np.concatenate([getattr(p, n) for p in parts]) for n in labels},
            by_metric=by_metric,
            jump_counts=np.concatenate(counts) if len(counts) == len(parts) else None,
        )


def profiles_of(tables: Mapping[str, pa.Table], settings: Settings) -> Profiles:
    """From the `INPUTS` rows of turbines of one type in one month."""
    quality = tables["quality"]
    turbines, step_s = quality["turbine"].combine_chunks(), _numbers(quality, "step_s")
    curves, points, jumps = tables["power_curves"], tables["fixed_points"], tables["jumps"]
    records = _grids(_rows_with(curves, method="iec"), turbines)
    steady = _grids(_rows_with(curves, method="steady", preferred=True), turbines)
    free = _grids(_free_running(points, turbines, settings.rated_power_kw), turbines)
    # Where the steady curve is preferred, the drift describes the anemometer more than the turbine.
    for column in free.values():
        column[np.isfinite(steady["power_kw"]).any(axis=1)] = np.nan
    local, cumulant = (
        _grids(_rows_with(jumps, state=0, method=method), turbines) for method in ("local", "cumulant")
    )
    hours_each, rated_kw = step_s[:, None] / 3600, settings.rated_power_kw
    hours_of_mean = np.fmax(hours_each, 10 / 3600)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = {
            STEADY: _curve(steady, hours_of_mean, rated_kw),
            LANGEVIN: _curve(free, hours_each, rated_kw),
            IEC: _curve(records, np.fmax(hours_each, 1 / 6), rated_kw),
            RELAXATION: _relaxation(
                -free["drift_slope_per_s"], free["drift_slope_error_per_s"], free["samples"] * hours_each
            ),
            STEADY_RELAXATION: _relaxation(
                steady["relaxation_rate_per_s"],
                steady["relaxation_rate_error_per_s"],
                steady["samples"] * hours_of_mean,
            ),
            DIFFUSION: _diffusion(cumulant, hours_each),
            JUMPS: _jumps(local, hours_each),
        }
        for profile in found.values():
            profile[:, :, settings.cut_in_ms + _ABOVE_CUT_IN_MS > WINDS_MS] = np.nan
        found |= _state_shares(tables["epochs"], turbines, settings.analysis.states)
    names, status = (np.array(quality[name].to_pylist(), str) for name in ("turbine", "status"))
    uptime = uptime_of(quality, curves, settings.cut_in_ms)
    counts = np.where(
        np.isfinite(local["samples"]).any(axis=1, keepdims=True),
        _counts(tables["jump_events"], turbines),
        np.nan,
    )
    return Profiles(names, status, step_s, _numbers(quality, "hours_used"), found, uptime, counts)


def _counts(events: pa.Table, turbines: pa.Array) -> np.ndarray:
    owners = (pc.index_in(_rows_with(events, kind=kind)["turbine"], turbines) for kind in COUNTED_KINDS)
    return np.column_stack([np.bincount(owner.to_numpy(), minlength=len(turbines)) for owner in owners])


def _rows_with(rows: pa.Table, **wanted: object) -> pa.Table:
    for column, value in wanted.items():
        rows = rows.filter(pc.equal(rows[column], value)) if len(rows) else rows
    return rows


def _numbers(rows: pa.Table, column: str) -> np.ndarray:
    return np.asarray(rows[column].to_numpy() if len(rows) else (), float)


def _cells(rows: pa.Table, wind_ms: np.ndarray, turbines: pa.Array) -> np.ndarray:
    """Each row's place in a flattened grid of turbines and bins; -1 if its wind is off the grid."""
    bins = np.rint((wind_ms - WINDS_MS[0]) / BIN_WIDTH_MS).astype(int)
    cells = pc.index_in(rows["turbine"], turbines).to_numpy() * len(WINDS_MS) + bins
    return np.where((bins >= 0) & (bins < len(WINDS_MS)), cells, -1)


def _grids(rows: pa.Table, turbines: pa.Array) -> Grids:
    numeric = (field.name for field in rows.schema if field.type in (pa.float64(), pa.int64()))
    columns = {name: _numbers(rows, name) for name in numeric}
    cells = _cells(rows, columns["wind_speed_ms"], turbines)
    chosen = np.flatnonzero(cells >= 0)
    grids = np.full((len(columns), len(turbines) * len(WINDS_MS)), np.nan)
    grids[:, cells[chosen]] = np.stack(list(columns.values()))[:, chosen]
    return dict(zip(columns, grids.reshape(len(columns), len(turbines), -1), strict=True))


def _free_running(fixed_points: pa.Table, turbines: pa.Array, rated_power_kw: float) -> pa.Table:
    points = _rows_with(fixed_points, state=0, stable=True)
    wind, power, samples = (_numbers(points, name) for name in ("wind_speed_ms", "power_kw", "samples"))
    owner = pc.index_in(points["turbine"], turbines).to_numpy()
    return points.take(free_points(owner, wind, power, samples, rated_power_kw))


def _profile(
    value: np.ndarray, error: np.ndarray, hours: np.ndarray, noise: np.ndarray | float = 0
) -> np.ndarray:
    fields = np.stack(np.broadcast_arrays(value, error**2, hours, noise))
    return np.where(np.isfinite(fields).all(axis=0), fields, np.nan).astype(np.float32)


def _curve(points: Grids, hours_each: np.ndarray | float, rated_power_kw: float) -> np.ndarray:
    """The log of the power at each bin's centre."""
    power = points["power_kw"]
    centred = np.maximum(
        at_bin_centres(WINDS_MS, points["mean_wind_speed_ms"], power), _LEAST_LOAD * rated_power_kw
    )
    error = np.maximum(points["power_error_kw"] / centred, _LEAST_ERROR)
    return _profile(np.log(centred), error, points["samples"] * hours_each)


def _relaxation(rate: np.ndarray, error: np.ndarray, hours: np.ndarray) -> np.ndarray:
    # A logarithm is far from normal where the error is not small.
    return _profile(np.log(rate), np.where(error < 0.3 * rate, error / rate, np.nan), hours)


def _noise(rows: Grids) -> tuple[np.ndarray, np.ndarray]:
    """The whole variance rate, and the samples behind it. Pinned power has no noise to divide up."""
    whole = rows["jump_contribution_kw2_s"] + rows["diffusion_contribution_kw2_s"]
    return np.where(whole > 0, whole, np.nan), np.where(
        rows["samples"] >= _JUMP_SAMPLES, rows["samples"], np.nan
    )


def _diffusion(cumulant: Grids, hours_each: np.ndarray) -> np.ndarray:
    """From the cumulants, which take out the small jumps too, so that each fault shows under its own name."""
    (whole, samples), rest = _noise(cumulant), cumulant["diffusion_contribution_kw2_s"]
    diffusion = np.maximum(rest, 0.1 * whole)
    error = cumulant["diffusion_contribution_error_kw2_s"]
    return _profile(np.log(diffusion), error / diffusion, samples * hours_each)


def _jumps(local: Grids, hours_each: np.ndarray) -> np.ndarray:
    """Without the controller's usual steps."""
    (whole, samples), every = _noise(local), local["jump_contribution_kw2_s"]
    jumps = np.maximum(every - local["controller_contribution_kw2_s"], 0)
    error = local["jump_contribution_error_kw2_s"] / (2 * np.sqrt(every))
    error = np.where(jumps > 0, error, np.sqrt(whole * _UNSEEN_JUMPS / samples))
    return _profile(np.sqrt(jumps), error, samples * hours_each, whole)


def _state_shares(epochs: pa.Table, turbines: pa.Array, states: int) -> dict[Metric, np.ndarray]:
    """Per whole m/s, since epochs are few. The first class takes all calm ones."""
    wind = np.clip(np.rint(_numbers(epochs, "mean_wind_speed_ms")), WINDS_MS[0], WINDS_MS[-1])
    counts = np.zeros((states, len(turbines), len(WINDS_MS)))
    np.add.at(counts.reshape(states, -1), (epochs["state"].to_numpy() - 1, _cells(epochs, wind, turbines)), 1)
    total = np.where(counts.sum(axis=0) >= _LEAST_EPOCHS, counts.sum(axis=0), np.nan)
    # A share of 0 or 1 is no more certain than the epochs behind it allow.
    share = (counts + 1) / (total + 2)
    errors = np.sqrt(_EPOCHS_ALIKE * share * (1 - share) / total)
    return {
        state_share(n + 1): _profile(counts[n] / total, errors[n], total * EPOCH_S / 3600)
        for n in range(states)
    }
