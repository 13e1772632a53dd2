"""The experiments of Gottschall and Peinke (figures 1 to 3), run through the pipeline's own estimators.

The paper gives few of its parameters, so these are those of `Turbine` unless they are named here.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import LEVELS, Cells, Grid, sum_increments
from farmkm.dynamics.kramers_moyal.km_maps import KmMap, km_map
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS, iec_curve, max_density_curve, record_sums
from farmkm.dynamics.reconstruction.langevin import Coefficients, integrate
from farmkm.dynamics.reconstruction.stationary import stationary_density
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty

SAMPLES = 1_800_000
"""As many as the paper measured."""
TURBINE = Turbine()
JUDGED_MS = (4.0, 16.0)

# The one-dimensional process: D1 = -0.1 x + const, and a D2 that falls to a tenth behind a step.
X = np.linspace(0, 100, 2001)
RELAXATION, FIXED_POINT, DIFFUSION, STEP_AT, STEP_S = 0.1, 50.0, 10.0, 57.5, 0.1
DRIFT = RELAXATION * (FIXED_POINT - X)
STEPPED_DIFFUSION = np.where(X < STEP_AT, DIFFUSION, DIFFUSION / 10)
MEASUREMENT_NOISE = 1.0


@dataclass(frozen=True, eq=False)
class EstimatedCurve:
    """One method's points, in m/s and kW."""

    wind: np.ndarray
    power: np.ndarray

    def error_percent(self, low_ms: float, high_ms: float) -> np.ndarray:
        """Against the true curve, in percent of rated power, for the bins from `low_ms` to `high_ms`."""
        judged = (self.wind > low_ms - BIN_WIDTH_MS / 2) & (self.wind < high_ms + BIN_WIDTH_MS / 2)
        return 100 * (self.power - TURBINE.curve(self.wind))[judged] / TURBINE.rated_power_kw

    @property
    def rms_error_percent(self) -> float:
        """Over `JUDGED_MS`, in percent of rated power."""
        return float(np.sqrt(np.mean(self.error_percent(*JUDGED_MS) ** 2)))


@dataclass(frozen=True, eq=False)
class SteppedNoise:
    """What figure 2 shows: the coefficients, the density, and its maximum beside the fixed point."""

    estimate: KmMap
    histogram: tuple[np.ndarray, np.ndarray]
    stationary: np.ndarray
    """Eq. 13 at `X`."""
    fixed_point: float
    densest: float


@dataclass(frozen=True, eq=False)
class NoisyMeasurement:
    """What eq. 6 makes of a process that is measured with noise."""

    taus: np.ndarray
    second_moments: np.ndarray
    """At the fixed point."""
    relaxation: dict[str, float]
    diffusion: dict[str, float]
    """Both by `lag_method`."""


def turbulence_bias(turbulence: float, rng: np.random.Generator) -> dict[str, EstimatedCurve]:
    """Figure 1: averaging bends the IEC curve, and leaves the fixed points where they are."""
    wind = _swept_wind(turbulence, rng)
    power = TURBINE.power(wind, rng)
    iec = iec_curve(record_sums(*(series.reshape(-1, 600).mean(axis=1) for series in (power, wind))))
    return {"langevin": _langevin(_cells(power, wind)), "iec": EstimatedCurve(iec.mean_wind, iec.power)}


def stepped_noise(rng: np.random.Generator) -> SteppedNoise:
    """Figure 2: the density peaks behind the step in the diffusion, not at the fixed point."""
    cells = _process_cells(_process(STEPPED_DIFFUSION, rng))
    points = fixed_points(cells, Recipe())
    return SteppedNoise(
        km_map(cells, Recipe(value_bandwidth=0)),
        (
            cells.grid.level_values(np.arange(LEVELS)),
            np.bincount(cells.levels, cells.counts, LEVELS) / SAMPLES,
        ),
        stationary_density(X, DRIFT, STEPPED_DIFFUSION),
        float(points.value[points.curve()[0]]),
        float(max_density_curve(cells).power[0]),
    )


def maximum_principle(rng: np.random.Generator) -> dict[str, EstimatedCurve]:
    """Figure 3: where the noise drops to a tenth at 95% of rated, Rauh's curve jumps to rated too early."""
    wind, alpha, rated = _swept_wind(0.1, rng), TURBINE.relaxation_per_s, TURBINE.rated_power_kw
    nodes = np.linspace(0, rated, 2001)
    table = Coefficients.of(nodes, -alpha * nodes, np.where(nodes < 0.95 * rated, 4000.0, 400.0))
    power = integrate(table, rng.standard_normal(SAMPLES), 1, 0, push=alpha * TURBINE.curve(wind))
    cells = _cells(power, wind)
    densest = max_density_curve(cells)
    return {"langevin": _langevin(cells), "max_density": EstimatedCurve(densest.mean_wind, densest.power)}


def noisy_measurement(rng: np.random.Generator) -> NoisyMeasurement:
    """Eq. 6: measurement noise adds a constant to the moments, which a slope over the lags ignores."""
    cells = _process_cells(
        _process(DIFFUSION + 0 * X, rng) + MEASUREMENT_NOISE * rng.standard_normal(SAMPLES)
    )
    near = cells.power_sums[np.abs(cells.centroids()[1] - FIXED_POINT) < 3].sum(axis=0)
    relaxation, diffusion = {}, {}
    for method in ("single", "slope"):
        points = fixed_points(cells, Recipe(lag_method=method, value_bandwidth=0.15))
        main = points.curve()[0]
        relaxation[method], diffusion[method] = float(-points.slope[main]), float(points.diffusion[main])
    return NoisyMeasurement(cells.taus, near[:, 2] / near[:, 0], relaxation, diffusion)


def _swept_wind(turbulence: float, rng: np.random.Generator) -> np.ndarray:
    return gusty(np.linspace(2, 20, SAMPLES), turbulence, rng)


def _cells(power: np.ndarray, wind: np.ndarray) -> Cells:
    return sum_increments(power, wind, Grid(BIN_WIDTH_MS, TURBINE.rated_power_kw), 1, (1, 2, 3)).by_state()[0]


def _langevin(cells: Cells) -> EstimatedCurve:
    points = fixed_points(cells, Recipe())
    return EstimatedCurve(points.mean_condition[points.curve()], points.value[points.curve()])


def _process(diffusion: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return integrate(Coefficients.of(X, DRIFT, diffusion), rng.standard_normal(SAMPLES), STEP_S, FIXED_POINT)


def _process_cells(series: np.ndarray) -> Cells:
    return sum_increments(series, np.zeros(SAMPLES), Grid(BIN_WIDTH_MS, 100), STEP_S, (1, 2, 3)).by_state()[0]
