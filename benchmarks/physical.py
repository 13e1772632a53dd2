"""Each curve's error on physical turbines, whose true curve is known: the figures of docs/method.md.

A week at each turbulence, with an anemometer noise of 0.3 m/s. ROSCO runs too, if it is installed.
FARMKM_ROSCO_WEEKS may name a folder of ROSCO's weeks from another program, as
`<control>-<turbulence>-<seed>.parquet` with farmkm's columns. Each control's power in constant winds is then
`true-<control>.parquet`, with `wind_speed` and `power`.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import farmkm
from benchmarks import rosco
from benchmarks.fleet import in_fresh_process
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import weather

SIGNALS = ["power", "wind_speed", "pitch", "rotor_speed"]
METHODS = ["steady", "langevin", "iec_normalised", "iec"]
Truth = Callable[[np.ndarray], np.ndarray]


def weeks() -> Iterator[tuple[str, float, pd.DataFrame, Truth, float]]:
    """The turbine, the turbulence, its rows at 1 Hz, its true curve and its rating."""
    turbine = PhysicalTurbine(anemometer_noise_ms=0.3)
    for turbulence in (0.08, 0.14, 0.2):
        rng = np.random.default_rng([1, round(100 * turbulence)])
        rows = pd.DataFrame(turbine.scada(weather(7 * 86400, rng, mean_ms=9.5), turbulence, rng))
        yield "farmkm's own", turbulence, rows, turbine.curve, turbine.rated_power_kw
    for law in rosco.TORQUE_LAWS if rosco.installed() else ():
        true = in_fresh_process(rosco.true_curve, law)
        for turbulence in (0.08, 0.14, 0.2):
            rows = in_fresh_process(rosco.logged, law, turbulence, 7, 1)
            yield f"ROSCO {law}, farmkm's winds", turbulence, rows, _through(true), rosco.RATED_KW
    folder = os.environ.get("FARMKM_ROSCO_WEEKS")
    for path in sorted(Path(folder).glob("*-*-*.parquet")) if folder else ():
        control, named, _ = path.stem.split("-")
        true = pd.read_parquet(path.with_name(f"true-{control}.parquet"))
        yield f"ROSCO {control}", float(named), pd.read_parquet(path), _through(true), rosco.RATED_KW


def _through(curve: pd.DataFrame) -> Truth:
    return partial(np.interp, xp=curve.wind_speed, fp=curve.power)


def errors(rows: pd.DataFrame, step_s: int, truth: Truth, rated_kw: float) -> dict[str, float]:
    """RMS in percent of rated from 4 to 16 m/s, and the share of `steady` intervals that hold the truth."""
    means = rows[SIGNALS].groupby(np.arange(len(rows)) // step_s).mean()
    means["time"] = pd.date_range("2024-01-01", periods=len(means), freq=f"{step_s}s", tz="UTC")
    curves = farmkm.analyse(means, rated_power_kw=rated_kw).table("power_curves")
    curves = curves.query("period == 'all' and turbine != 'all' and 4 <= wind_speed_ms <= 16")
    curves = curves.assign(true=truth(curves.mean_wind_speed_ms))
    squares = ((curves.power_kw - curves.true) ** 2).groupby(curves.method).mean()
    steady = curves.query("method == 'steady'")
    covered = steady.true.between(steady.power_low_kw, steady.power_high_kw).mean()
    return {**100 * np.sqrt(squares.reindex(METHODS)) / rated_kw, "covered": covered, "bins": len(steady)}


def main() -> None:
    warnings.simplefilter("ignore")
    found = pd.DataFrame(
        {"step": step_s, "turbine": name, "turbulence": turbulence, **errors(rows, step_s, truth, rated_kw)}
        for name, turbulence, rows, truth, rated_kw in weeks()
        for step_s in (1, 10)
    )
    print(found.groupby(["step", "turbine", "turbulence"]).mean().round(2).to_string())
