"""The figures of docs/method.md and docs/quality.md: the whole job on simulated months with a known truth."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.fleet import scratch
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather
from tests.farms import DAY, RATED_KW, analyse, overall, simulated, timed

SEEDS = range(3)
MIDDLE = "4 <= wind_speed_ms <= 16"


def figures(frame: pd.DataFrame, **farm: object) -> dict[str, float]:
    with scratch() as folder:
        results = analyse(folder, frame, **farm)
        curves, points = (
            overall(results, "power_curves", MIDDLE),
            overall(results, "fixed_points", "state == 0"),
        )
        jumps = overall(results, "jumps", f"{MIDDLE} and state == 0 and method == 'cumulant'")
    squares = (curves.power_kw - Turbine().curve(curves.mean_wind_speed_ms)) ** 2
    flat, filled = points.query("wind_speed_ms >= 13"), points.query("samples > 20000")
    return {
        **{
            f"{m} rms %": 100 * np.sqrt(squares[curves.method == m].mean()) / RATED_KW
            for m in ("langevin", "iec")
        },
        "preferred rms %": 100 * np.sqrt(squares[curves.preferred].mean()) / RATED_KW,
        "false points": len(points) - points[points.stable].wind_speed_ms.nunique(),
        "coverage": np.mean((flat.power_low_kw <= RATED_KW) & (flat.power_high_kw >= RATED_KW)),
        "slope": filled.drift_slope_per_s.median(),
        "diffusion": filled.diffusion_kw2_s.median(),
        "from jumps": jumps.jump_contribution_kw2_s.median(),
        "from diffusion": jumps.diffusion_contribution_kw2_s.median(),
        "bins with jumps": jumps.significant.sum(),
        "rate": jumps.jump_rate_per_s.dropna().median() if jumps.significant.any() else np.nan,
    }


def forward_filled(seed: int) -> pd.DataFrame:
    frame = timed(simulated(30, seed=seed))
    frame.loc[np.random.default_rng(seed).random(len(frame)) < 0.25, ["power", "wind_speed"]] = np.nan
    return frame.ffill()


def sampled(turbulence: float, step_s: int, seed: int) -> dict[str, float]:
    """Like a real one, this turbine and its wind move on between the logged samples."""
    rng, fine_s = np.random.default_rng(seed), 0.25
    wind = gusty(weather(round(30 * DAY / fine_s), rng, step_s=fine_s), turbulence, rng, step_s=fine_s)
    signals = {"power": Turbine().power(wind, rng, step_s=fine_s), "wind_speed": wind}
    logged = {name: values[:: round(step_s / fine_s)] for name, values in signals.items()}
    return figures(timed(logged, step=f"{step_s}s"))


def main() -> None:
    jumpy, window = Turbine(jump_rate_per_s=0.01, jump_variance_kw2=100.0**2), {"wind_window_s": 30}
    cases = {
        "turbulence 0.1": lambda seed: figures(timed(simulated(30, seed=seed))),
        "turbulence 0.2": lambda seed: figures(timed(simulated(30, turbulence=0.2, seed=seed))),
        "0.2, 30 s window": lambda s: figures(timed(simulated(30, turbulence=0.2, seed=s)), analysis=window),
        **{f"0.2, every {step} s": partial(sampled, 0.2, step) for step in (1, 5)},
        "jumps, 30 days": lambda seed: figures(timed(simulated(30, jumpy, seed=seed))),
        "filled, auto": lambda seed: figures(forward_filled(seed)),
        "filled, keep": lambda seed: figures(forward_filled(seed), cleaning={"repeated_rows": "keep"}),
    }
    means = {name: pd.DataFrame(map(case, SEEDS)).mean() for name, case in cases.items()}
    print(pd.DataFrame(means).T.round(4).to_string())
