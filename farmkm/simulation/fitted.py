"""A turbine's Langevin or jump-diffusion model, rebuilt from the tables `polynomial_fits` and `jumps`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from farmkm.dynamics.kramers_moyal.increments import BINS
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.dynamics.reconstruction.langevin import Coefficients, integrate
from farmkm.dynamics.reconstruction.polynomials import DIFFUSION_FLOOR
from farmkm.simulation.noise import with_jumps

_BIN_MS, _NODES = 0.5, 257


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The arrays have an entry for each row of `coefficients`, which is one wind bin of one state."""

    step_s: float
    wind_window_s: float
    row_of: np.ndarray
    """By state and wind bin. A bin that a state lacks has state 0's row, and failing that the nearest one."""
    coefficients: Coefficients
    wind_bin: np.ndarray
    mean_wind: np.ndarray
    mean_power: np.ndarray
    tilt: np.ndarray
    jump_share: np.ndarray
    """Of the variance rate."""
    jump_rate: np.ndarray

    @classmethod
    def from_tables(cls, fits: pd.DataFrame, jumps: pd.DataFrame | None = None) -> "FittedModel":
        """From one turbine's rows for the period `all`. Without `jumps`, all noise is diffusion."""
        if not (fits["state"] == 0).any() or fits.duplicated(["state", "wind_speed_ms"]).any():
            raise ValueError("A model needs the polynomial_fits of exactly one turbine, with state 0.")
        wind_bin, mean_wind, mean_power, tilt = _columns(
            fits, "wind_speed_ms", "mean_wind_speed_ms", "mean_power_kw", "drift_per_wind"
        )
        return cls(
            float(fits["step_s"].iloc[0]),
            float(fits["wind_window_s"].iloc[0]),
            _row_of(fits["state"].to_numpy(int), wind_bins(wind_bin)),
            _tabulated(fits),
            *(wind_bin, mean_wind, mean_power, tilt),
            *_jumps_of(fits, jumps),
        )

    def power(
        self,
        wind: np.ndarray,
        rng: np.random.Generator,
        *,
        states: np.ndarray | int = 0,
        noise: np.ndarray | None = None,
    ) -> np.ndarray:
        """Power for wind at `step_s` with no gaps. `noise` has variance 1, and defaults to white.

        Power stays within the range that was fitted, which keeps it from running far above rated.
        """
        rows, push = self._place(wind, states)
        kicks = rng.standard_normal(len(wind)) if noise is None else noise
        if self.jump_share.any():
            kicks = with_jumps(kicks, self.jump_share[rows], self.jump_rate[rows] * self.step_s, rng)
        table, start = self.coefficients, self.mean_power[rows[0]]
        bounds = table.low.min(), table.high.max()
        return integrate(table, kicks, self.step_s, start, rows=rows, push=push, bounds=bounds)

    def residuals(self, power: np.ndarray, wind: np.ndarray, states: np.ndarray | int = 0) -> np.ndarray:
        """The noise that would have made each step of the measured `power`; NaN outside the fitted range."""
        rows, push = self._place(wind, states)
        table = self.coefficients
        place = (power - table.low[rows]) / (table.high - table.low)[rows]
        inside = (place >= 0) & (place <= 1)
        node = np.rint(np.where(inside, place, 0) * (_NODES - 1)).astype(int)
        unexplained = np.diff(power, append=np.nan) - (table.drift[rows, node] + push) * self.step_s
        spread = np.sqrt(2 * table.diffusion[rows, node] * self.step_s)
        return unexplained / np.where(inside & (spread > 0), spread, np.nan)

    def covers(self, wind: np.ndarray) -> np.ndarray:
        """Whether each sample's wind bin has a fit of its own."""
        return np.isin(
            wind_bins(centred_mean(wind, self.wind_window_s, self.step_s)), wind_bins(self.wind_bin)
        )

    def _place(self, wind: np.ndarray, states: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's row, and what its wind adds to that row's drift."""
        if not len(wind) or not np.isfinite(wind).all():
            raise ValueError("The wind must be a series without gaps.")
        wind = centred_mean(np.asarray(wind, float), self.wind_window_s, self.step_s)
        rows = self.row_of[np.where(states < len(self.row_of), states, 0), wind_bins(wind)]
        centre = self.wind_bin[rows]
        within = np.clip(wind, centre - _BIN_MS / 2, centre + _BIN_MS / 2)
        return rows, self.tilt[rows] * (within - self.mean_wind[rows])


def wind_bins(wind: np.ndarray) -> np.ndarray:
    """The number of each wind speed's 0.5 m/s bin."""
    return np.clip(wind / _BIN_MS + 0.5, 0, BINS - 1).astype(int)


def _columns(table: pd.DataFrame, *names: str) -> np.ndarray:
    return table[list(names)].to_numpy(float, na_value=np.nan).T


def _row_of(state: np.ndarray, bins: np.ndarray) -> np.ndarray:
    pooled = np.flatnonzero(state == 0)
    nearest = pooled[np.abs(np.arange(BINS)[:, None] - bins[pooled]).argmin(axis=1)]
    row_of = np.tile(nearest, (state.max() + 1, 1))
    row_of[state, bins] = np.arange(len(state))
    return row_of


def _tabulated(fits: pd.DataFrame) -> Coefficients:
    """The polynomials over each row's range, or the relaxation model where a row has none."""
    low, high, mean, steady = _columns(
        fits, "power_min_kw", "power_max_kw", "mean_power_kw", "steady_power_kw"
    )
    alpha, beta, step_s = _columns(fits, "alpha_per_s", "beta_kw2_s", "step_s")
    a, b = _columns(fits, "a0", "a1", "a2", "a3"), _columns(fits, "b0", "b1", "b2")
    power = np.linspace(low, high, _NODES)
    restoring = np.isfinite(steady)
    typical = np.median(alpha[restoring]) if restoring.any() else 0.1 / step_s
    pull = np.minimum(np.where(restoring, alpha, typical), 1 / step_s)
    drift, diffusion = (np.polynomial.polynomial.polyval(power, c, tensor=False) for c in (a, b))
    drift = np.where(np.isnan(drift), pull * (np.where(restoring, steady, mean) - power), drift)
    diffusion = np.where(np.isnan(diffusion), beta, np.maximum(diffusion, DIFFUSION_FLOOR * beta))
    return Coefficients(low, high, drift.T, diffusion.T, pull)


def _jumps_of(fits: pd.DataFrame, jumps: pd.DataFrame | None) -> np.ndarray:
    """Each row's share of jumps in the variance rate, and their rate; 0 where they are not significant."""
    if jumps is None:
        return np.zeros((2, len(fits)))
    key = ["state", "wind_speed_ms"]
    rows = fits[key].merge(jumps[jumps["method"] == "cumulant"], "left", key, validate="one_to_one")
    jumping, diffusing, rate = _columns(
        rows, "jump_contribution_kw2_s", "diffusion_contribution_kw2_s", "jump_rate_per_s"
    )
    return np.where(rate > 0, [jumping / np.where(rate > 0, jumping + diffusing, 1), rate], 0)
