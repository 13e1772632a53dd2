"""Synthetic wind from Langevin equations fitted to a record (Falkenberg thesis, section 7.1).

One equation has one time scale, and wind has two: weather over hours and gusts over seconds. Fitted to fast
data it would forget the weather in a minute. So the 10-minute means and the gusts about them get one each.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from farmkm.dynamics.reconstruction.langevin import Coefficients, integrate
from farmkm.dynamics.regular import on_regular_grid

_WEATHER_S = 600  # The usual border between gusts and weather.
_WEATHER_LAG = 3
"""Neighbouring means differ by a third less variance than the wind does. Three apart, it is a ninth."""
_BIN_SAMPLES, _MOST_BINS = 50, 20
"""A bin's diffusion is then known to a fifth."""
LEAST_MEANS = 2 * _BIN_SAMPLES  # A drift takes two bins at least.
_NODES = 129  # So many that straight lines between them follow a smooth drift.


@dataclass(frozen=True, eq=False)
class FittedProcess:
    """A Langevin equation (eq. 11), with the step as its unit of time, and the record that it fits."""

    coefficients: Coefficients
    record: np.ndarray

    @classmethod
    def fit(cls, record: np.ndarray, lag: int = 1) -> "FittedProcess":
        """Drift and diffusion in equally full bins, from the changes over `lag` steps."""
        steps = record[lag:] - record[:-lag]
        known = np.isfinite(steps)
        values, steps = record[:-lag][known], steps[known]
        if len(values) < LEAST_MEANS or not np.ptp(values):
            raise ValueError(
                f"A wind model needs {LEAST_MEANS} pairs of consecutive 10-minute means that vary."
            )
        of = _equal_bins(values)
        centres, drift = _bin_means(of, values), _bin_means(of, steps)
        line = np.polynomial.Polynomial.fit(values, steps, 1)
        nodes = np.linspace(values.min(), values.max(), _NODES)
        # Beyond the outer bins the drift goes on along the overall line, which keeps the tails in bounds.
        drift = line(nodes) + np.interp(nodes, centres, drift - line(centres))
        variance = _bin_means(of, (steps - np.interp(values, nodes, drift)) ** 2)
        kept = np.clip(1 + line.deriv()(0), 0.01, 1) ** (np.arange(lag) / lag)
        diffusion = np.interp(nodes, centres, variance) / (2 * np.sum(kept**2))
        return cls(Coefficients.of(nodes, drift / kept.sum(), diffusion), record)

    def noise(self) -> np.ndarray:
        """The noise that would have made each step of the record; NaN across its gaps."""
        c = self.coefficients
        nodes = np.linspace(c.low[0], c.high[0], _NODES)
        drift, diffusion = (np.interp(self.record[:-1], nodes, row[0]) for row in (c.drift, c.diffusion))
        return (np.diff(self.record) - drift) / np.sqrt(np.where(diffusion > 0, 2 * diffusion, np.nan))

    def draw(self, kicks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A value for each of the `kicks`, from a random point of the record."""
        c, known = self.coefficients, self.record[np.isfinite(self.record)]
        # Correlated kicks add up, and would widen the distribution. This is the thesis's choice of rho.
        kept = float(np.clip(1 - c.pull[0], 0, 0.9999))
        return integrate(c, kicks / _gain(kicks, kept), 1.0, rng.choice(known), bounds=(c.low[0], c.high[0]))


@dataclass(frozen=True, eq=False)
class WindModel:
    """The weather's equation and, for data faster than five minutes, that of the gusts."""

    step_s: float
    weather: FittedProcess
    samples_per_mean: int = 1
    gusts: FittedProcess | None = None
    """In standard deviations."""
    gust_size: tuple[np.ndarray, np.ndarray] | None = None
    """Mean winds, and the gusts' standard deviation at each."""

    @property
    def fastest(self) -> FittedProcess:
        """The equation that `kicks` drive."""
        return self.gusts or self.weather

    def synthesise(
        self, samples: int, seed: int | np.random.Generator | None = None, kicks: np.ndarray | None = None
    ) -> np.ndarray:
        """`samples` wind speeds in m/s. `kicks`, of variance 1, is the noise of eq. 12 or 13, or white."""
        rng = np.random.default_rng(seed)
        if kicks is not None and kicks.shape != (samples,):
            raise ValueError(f"There must be one kick for each of the {samples} samples.")
        fast = self.fastest.draw(rng.standard_normal(samples) if kicks is None else kicks, rng)
        if self.gust_size is None:
            return fast
        means = self.weather.draw(rng.standard_normal(samples // self.samples_per_mean + 1), rng)
        slow = _joined(means, self.samples_per_mean, samples)
        return np.maximum(slow + np.interp(slow, *self.gust_size) * fast, 0)


def fit_wind(wind_speed: np.ndarray, *, step_s: float) -> WindModel:
    """Fit the model from which synthetic wind is drawn.

    Parameters
    ----------
    wind_speed
        A regular series in m/s of 17 hours or more, with NaN in its gaps. A pandas Series also has a gap
        wherever its index has one.
    step_s
        The sampling step in seconds, which the synthetic wind has too.

    Returns
    -------
    WindModel
        Call its `synthesise`.
    """
    wind = np.asarray(on_regular_grid(wind_speed, step_s=step_s)[0], float)
    span = int(_WEATHER_S / step_s)
    if span < 3:  # Two samples have no gusts about their mean worth the name.
        return WindModel(step_s, FittedProcess.fit(wind))
    blocks = wind[: len(wind) // span * span].reshape(-1, span)
    present = np.isfinite(blocks).sum(axis=1)
    means = np.nansum(blocks, axis=1) / np.where(2 * present >= span, present, np.nan)
    weather, slow = FittedProcess.fit(means, _WEATHER_LAG), _joined(means, span, blocks.size)
    gusts = blocks.ravel() - slow
    known = np.isfinite(gusts)
    of = _equal_bins(slow[known], len(means))
    size = _bin_means(of, slow[known]), np.sqrt(_bin_means(of, gusts[known] ** 2))
    scaled = gusts / np.maximum(np.interp(slow, *size), 1e-6)
    return WindModel(step_s, weather, span, FittedProcess.fit(scaled), size)


def _joined(means: np.ndarray, span: int, samples: int) -> np.ndarray:
    return np.interp(np.arange(samples), span * (np.arange(len(means)) + 0.5) - 0.5, means)


def _equal_bins(values: np.ndarray, independent: int | None = None) -> np.ndarray:
    bins = int(np.clip((independent or len(values)) // _BIN_SAMPLES, 2, _MOST_BINS))
    return np.searchsorted(np.quantile(values, np.arange(1, bins) / bins), values)


def _bin_means(of: np.ndarray, values: np.ndarray) -> np.ndarray:
    counts = np.bincount(of)
    return np.bincount(of, values)[counts > 0] / counts[counts > 0]


def _gain(kicks: np.ndarray, kept: float) -> float:
    """How much farther these kicks push a process that keeps this share a step than white ones would."""
    if len(kicks) < 20 / (1 - kept):  # Too short to tell.
        return 1.0
    return float(np.sqrt(np.mean(lfilter([1], [1, -kept], kicks) ** 2) * (1 - kept**2))) or 1.0
