"""What must be the same in every turbine-month of a type: the states, the wind window and the speed scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import BaseModel, ConfigDict

from farmkm.analysis.settings import Settings, fingerprint
from farmkm.dynamics.kramers_moyal.wind_window import WINDOWS_S, best_window, window_scores
from farmkm.dynamics.operation.states import (
    SLOWEST_STEP_S,
    Epochs,
    StateModel,
    epoch_correlations,
    fit_states,
)
from farmkm.scada.series import Series

SPEEDS = ("generator_speed", "rotor_speed")
ENOUGH_EPOCHS = 7 * 48
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 2.5, 5]).ravel()
_SCORED_SAMPLES = 600_000


class Calibration(BaseModel):
    model_config = ConfigDict(frozen=True)

    wind_window_s: float = 0.0
    centroids: tuple[tuple[float | None, ...], ...] = ()
    """Of the states, in order. There are none if the data was too slow or too short."""
    silhouette: float | None = None
    radius: float | None = None
    speed_signal: str | None = None
    top_speed_rpm: float | None = None
    speed_bin_rpm: float | None = None
    epochs: int = 0
    """How many the states were fitted on."""
    fast: bool = True
    """Whether the sample held data that is fast enough for states."""

    @cached_property
    def state_model(self) -> StateModel | None:
        if not self.centroids:
            return None
        silhouette = np.nan if self.silhouette is None else self.silhouette
        return StateModel(np.array(self.centroids, float), silhouette, self.radius or 0.0)

    @cached_property
    def name(self) -> str:
        return fingerprint(self.model_dump(mode="json"))


@dataclass(frozen=True, eq=False)
class Sample:
    """What one turbine-month contributes to a calibration."""

    epochs: Epochs
    window_scores: np.ndarray
    top_speeds: dict[str, float]
    step_s: float


def sample_of(series: Series, settings: Settings) -> Sample:
    samples, analysis = series.samples, settings.analysis
    ten_seconds = samples.averaged(10)
    scores = np.zeros(len(WINDOWS_S))
    if analysis.wind_window_s == "auto" and samples.step_s <= analysis.slowest_step_s:
        power, wind = (_excerpt(samples.signals[name], samples.step_s) for name in ("power", "wind_speed"))
        scores = window_scores(power, wind, samples.step_s) * np.isfinite(power).sum()
    turning = {name: speed[speed > 0] for name, speed in ten_seconds.only(*SPEEDS).signals.items()}
    top_speeds = {
        name: float(np.quantile(speed, 0.995)) for name, speed in turning.items() if len(speed) > 30
    }
    return Sample(epoch_correlations(ten_seconds), scores, top_speeds, samples.step_s)


def _excerpt(values: np.ndarray, step_s: float) -> np.ndarray:
    """Whole hours from all over a long series, with a gap after each."""
    hour, stride = max(1, round(3600 / step_s)), len(values) // _SCORED_SAMPLES
    if stride < 2 or np.isnan(values[::hour]).mean() > 0.5:
        return values
    hours = values[: len(values) // hour * hour].reshape(-1, hour)[::stride]
    return np.pad(hours, ((0, 0), (0, round(max(WINDOWS_S) / step_s))), constant_values=np.nan).ravel()


def fit_calibration(samples: list[Sample], settings: Settings) -> Calibration:
    if not samples:
        return Calibration(wind_window_s=_window(samples, settings))
    correlations = np.concatenate([sample.epochs.correlations for sample in samples])
    mean_wind = np.concatenate([sample.epochs.mean_wind for sample in samples])
    model = fit_states(correlations, mean_wind, settings.analysis.states)
    # The signal that most of the sample has; of two equally common ones, the generator's.
    signal = max(SPEEDS, key=lambda name: sum(name in sample.top_speeds for sample in samples))
    top = max((sample.top_speeds.get(signal, 0.0) for sample in samples), default=0.0)
    return Calibration(
        wind_window_s=_window(samples, settings),
        centroids=tuple(tuple(map(_stored, row)) for row in model.centroids) if model else (),
        silhouette=_stored(model.silhouette) if model else None,
        radius=_stored(model.radius) if model else None,
        speed_signal=signal if top else None,
        top_speed_rpm=_stored(top) if top else None,
        # The grid's 128 bins then reach well above the top speed, in case the sample saw only light winds.
        speed_bin_rpm=float(_ROUND_WIDTHS[np.searchsorted(_ROUND_WIDTHS, top / 75)]) if top else None,
        epochs=int((~np.isnan(correlations)).any(axis=1).sum()),
        fast=any(sample.step_s <= SLOWEST_STEP_S for sample in samples),
    )


def _window(samples: list[Sample], settings: Settings) -> float:
    if (window_s := settings.analysis.wind_window_s) != "auto":
        return window_s
    return best_window(sum((sample.window_scores for sample in samples), np.zeros(len(WINDOWS_S))))


def _stored(number: float) -> float | None:
    """Rounded, so that the last bit of a linear algebra library does not make a new calibration."""
    return round(float(number), 9) if np.isfinite(number) else None
