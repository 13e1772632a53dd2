"""How often the 95% intervals of curves, jumps and monthly alerts hold the truth: docs/method.md.

The turbine is the relaxation model. `physical` measures the curves' intervals on turbines that are not.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import farmkm
from benchmarks import alert_rates
from benchmarks.alert_rates import LAST, SETTINGS, Tables
from farmkm.catalog.alerts import Alerts
from farmkm.dynamics.kramers_moyal.wind_window import centred_mean
from farmkm.incidents.own_months.profiles import Profiles, profiles_of
from farmkm.incidents.own_months.watch import watch
from farmkm.notebook.results import FarmResults
from farmkm.simulation.demo import HEALTHY, MONTHS, TURBINES
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, ornstein_uhlenbeck, weather

SEEDS, FARM_SEEDS, DAYS = range(300, 308), range(1000, 1008), 6
JUMP_VARIANCE_KW2 = 100.0**2
TORQUE = Turbine(
    rated_power_kw=3000, rated_wind_ms=18, noise_kw2_s=50, jump_rate_per_s=0.01, jump_variance_kw2=50.0**2
)
"""The same model, read as torque in kNm under speed in rpm."""
MIDDLE = "4 <= wind_speed_ms <= 16"
CLIMATES = {"every 1 s": (1, 0.0), "every 5 s": (5, 0.0), "changing turbulence": (1, 0.25)}
"""The logger's step, and the spread of the turbulence's logarithm, which wanders over six hours."""
FAULTS = {
    "power_curve": (replace(HEALTHY, rated_power_kw=0.97 * HEALTHY.rated_power_kw), -3),
    "relaxation_rate": (replace(HEALTHY, relaxation_per_s=0.6 * HEALTHY.relaxation_per_s), -40),
    "diffusion": (replace(HEALTHY, noise_kw2_s=2 * HEALTHY.noise_kw2_s), 100),
    "jump_contribution": (replace(HEALTHY, jump_rate_per_s=3 * HEALTHY.jump_rate_per_s), 200),
}
"""For each metric, a turbine in which it has changed by so many percent at every wind speed."""
STRUCK, MOVED_SHARE, MOVED_TO = 4, 0.4, 1
"""Each fault strikes so many turbines in turn. That of the states moves this share of hours to one state."""


def logged(
    turbine: Turbine, turbulence: float, seed: int, step_s: int = 1, spread: float = 0
) -> pd.DataFrame:
    """At a step over 1 s, the turbine moves on between the logged samples."""
    rng, fine_s = np.random.default_rng(seed), 1 if step_s == 1 else 0.25
    mean_wind = weather(round(DAYS * 86400 / fine_s), rng, step_s=fine_s)
    if spread:
        turbulence *= np.exp(spread * ornstein_uhlenbeck(len(mean_wind), 6 * 3600 / fine_s, rng))
    wind = gusty(mean_wind, turbulence, rng, step_s=fine_s)
    rows = pd.DataFrame({"power": turbine.power(wind, rng, step_s=fine_s), "wind_speed": wind})
    return rows[:: round(step_s / fine_s)]


def analysed(rows: pd.DataFrame, step_s: int = 1) -> FarmResults:
    return farmkm.analyse(rows.assign(time=_times(len(rows), step_s)), Turbine().rated_power_kw)


def _times(count: int, step_s: int = 1) -> pd.DatetimeIndex:
    return pd.date_range("2024-01-01", periods=count, freq=f"{step_s}s", tz="UTC")


def judged(rows: pd.DataFrame, column: str, truth: object) -> pd.DataFrame:
    """Return the rows that have an interval, with their estimate over the truth and their hit."""
    value, low, high = (rows[column.format(end)].astype(float) for end in ("", "_low", "_high"))
    hits = {"method": rows.method, "over truth": value / truth, "covers": (low <= truth) & (truth <= high)}
    return pd.DataFrame(hits).assign(quantity=column.format(""))[low.notna()]


def bin_means(power: np.ndarray, wind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean wind and the mean power of each bin from 2.5 to 18 m/s."""
    bins = np.rint(2 * wind).astype(int)
    counts, winds, powers = (np.bincount(bins, values)[5:37] for values in (None, wind, power))
    return winds / counts, powers / counts


def curve_trials() -> Iterator[pd.DataFrame]:
    """`iec` and `bin_mean` claim to be means, so their truth is the mean of a year in the same climate."""
    for case, (step_s, spread) in CLIMATES.items():
        year = (logged(Turbine(), 0.2, seed, step_s, spread).to_numpy("float32") for seed in range(60))
        power, wind = np.ascontiguousarray(np.concatenate(list(year)).T)
        records = bin_means(*(values.reshape(-1, 600 // step_s).mean(axis=1) for values in (power, wind)))
        by_window = {}
        for seed in SEEDS:
            results = analysed(logged(Turbine(), 0.2, seed, step_s, spread), step_s)
            if (window_s := results.table("quality").wind_window_s.max()) not in by_window:
                by_window[window_s] = bin_means(power, centred_mean(wind, window_s, step_s))
            curves = results.table("power_curves", turbine="all", period="all").query(MIDDLE)
            winds = curves.mean_wind_speed_ms
            truth = np.select(
                [curves.method == "iec", curves.method == "bin_mean"],
                [np.interp(winds, *records), np.interp(winds, *by_window[window_s])],
                Turbine().curve(winds),
            )
            yield judged(curves, "power{}_kw", truth).assign(case=case)


def jump_trials() -> Iterator[pd.DataFrame]:
    for seed, rate in product(SEEDS[:4], (0.002, 0.01, 0.04)):
        turbine = Turbine(jump_rate_per_s=rate, jump_variance_kw2=JUMP_VARIANCE_KW2)
        jumps = analysed(logged(turbine, 0.1, seed)).table("jumps", turbine="all", period="all")
        truths = {
            "jump_variance{}_kw2": JUMP_VARIANCE_KW2,
            "jump_rate{}_per_s": rate,
            "jump_contribution{}_kw2_s": rate * JUMP_VARIANCE_KW2,
            "diffusion_contribution{}_kw2_s": turbine.noise_kw2_s,
            "diffusion_to_jump_ratio{}": turbine.noise_kw2_s / (rate * JUMP_VARIANCE_KW2),
        }
        for column, truth in truths.items():
            yield judged(jumps.query(f"{MIDDLE} and state == 0"), column, truth).assign(
                case=f"{rate} jumps/s"
            )


def fixed_point_trials() -> Iterator[pd.DataFrame]:
    """Judge the stable points of each state and of all, for single turbines and for a pool of them."""
    frames = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        signals = Turbine().scada(gusty(weather(DAYS * 86400, rng), 0.15, rng), rng)
        frames.append(pd.DataFrame(signals).assign(turbine=f"T{seed}", time=_times(DAYS * 86400)))
    results = farmkm.analyse(pd.concat(frames), Turbine().rated_power_kw)
    points = results.table("fixed_points", period="all").query(f"{MIDDLE} and stable")
    points["method"] = np.where(points.state == 0, "fixed_points", "fixed_points by state")
    curves = results.table("power_curves", period="all").query(
        f"{MIDDLE} and method in ('steady', 'langevin')"
    )
    for rows in (points, curves):
        yield _by_pooling(judged(rows, "power{}_kw", Turbine().curve(rows.mean_wind_speed_ms)), rows)


def torque_trials() -> Iterator[pd.DataFrame]:
    """Here torque relaxes to a curve of the speed, which wanders."""
    frames, samples = [], DAYS * 86400
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        speed = 11 + 1.5 * ornstein_uhlenbeck(samples, 300, rng)
        torque = TORQUE.power(speed, rng)
        signals = {"power": torque * speed * np.pi / 30, "wind_speed": 0.7 * speed, "rotor_speed": speed}
        frames.append(pd.DataFrame(signals).assign(turbine=f"T{seed}", time=_times(samples)))
    results = farmkm.analyse(pd.concat(frames), 6000)
    for table in ("torque_curves", "torque_fixed_points"):
        rows = results.table(table, period="all").assign(method=table)
        yield _by_pooling(judged(rows, "torque{}_knm", TORQUE.curve(rows.mean_speed_rpm)), rows)
    rows, variance = results.table("torque_jumps", period="all"), TORQUE.jump_variance_kw2
    truths = {
        "jump_variance{}_knm2": variance,
        "jump_rate{}_per_s": TORQUE.jump_rate_per_s,
        "jump_contribution{}_knm2_s": TORQUE.jump_rate_per_s * variance,
        "diffusion_contribution{}_knm2_s": TORQUE.noise_kw2_s,
    }
    yield from (_by_pooling(judged(rows, column, truth), rows) for column, truth in truths.items())


def _by_pooling(trials: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return trials.assign(case=rows.turbine.eq("all").map({True: "pooled", False: "one turbine"}))


Strike = tuple[str, int, Tables, float]
"""A metric, the number of a turbine, that turbine's last month with a fault, and the true change."""


def struck_farm(seed: int) -> tuple[list[list[Tables]], list[Strike]]:
    """Simulate a healthy farm by month and turbine, and the faulty months to put into it one at a time."""
    healthy, calibration = alert_rates.healthy_farm(seed, DAYS)
    strikes, rng = [], np.random.default_rng(seed)
    usual = np.mean(np.concatenate([tables["epochs"]["state"] for tables in healthy[LAST]]) == MOVED_TO)
    for n, sound in enumerate(healthy[LAST][:STRUCK]):
        for metric, (turbine, percent) in FAULTS.items():
            series = alert_rates.simulate(seed, LAST, n, DAYS, turbine)
            strikes.append((metric, n, alert_rates.tables_of(series, TURBINES[n], calibration), percent))
        epochs = sound["epochs"]
        moved = np.repeat(rng.random(len(epochs)) < MOVED_SHARE, 2)[: len(epochs)]
        epochs = _with(epochs, "state", np.where(moved, MOVED_TO, epochs["state"]))
        strikes.append(("state_share", n, sound | {"epochs": epochs}, 100 * MOVED_SHARE * (1 - usual)))
    return healthy, strikes


def _with(table: pa.Table, column: str, values: object) -> pa.Table:
    return table.set_column(table.schema.get_field_index(column), column, pa.chunked_array([values]))


def seen_by(method: str, tables: Tables) -> Profiles:
    """Return the profiles of a turbine whose preferred curve is that of `method`."""
    curves = tables["power_curves"]
    curves = _with(curves, "preferred", pc.equal(curves["method"], method).combine_chunks())
    points = tables["fixed_points"][: 0 if method == "iec" else None]
    return profiles_of(tables | {"power_curves": curves, "fixed_points": points}, SETTINGS)


def alert_trials() -> Iterator[pd.DataFrame]:
    """Judge each alert that a fault raises against its history and peers, and against either alone."""
    by_curve = {"langevin": (*FAULTS, "state_share"), "steady": ("power_curve", "relaxation_rate")}
    for seed in FARM_SEEDS:
        healthy, strikes = struck_farm(seed)
        for method, metrics in (by_curve | {"iec": ("power_curve",)}).items():
            *earlier, last = ([seen_by(method, tables) for tables in month] for month in healthy)
            together = _histories(earlier)
            alone = [_histories([[month[n]] for month in earlier]) for n in range(STRUCK)]
            for metric, n, tables, truth in (strike for strike in strikes if strike[0] in metrics):
                own = seen_by(method, tables)
                farm = Profiles.joined([*last[:n], own, *last[n + 1 :]])
                for profiles, histories in ((farm, together), (own, alone[n]), (farm, {})):
                    for row in watch(MONTHS[LAST], profiles, histories, Alerts()).alerts:
                        right = (row["turbine"], row["metric"]) == (TURBINES[n], metric)
                        if right and row["state"] in (None, MOVED_TO):
                            trial = judged(pd.DataFrame([row | {"method": method}]), "change{}", truth)
                            yield trial.assign(case=f"alert, {row['reference']}", quantity=metric)


def _histories(months: list[list[Profiles]]) -> dict:
    histories = {}
    for month, turbines in zip(MONTHS, months, strict=False):
        histories = watch(month, Profiles.joined(turbines), histories, Alerts()).histories
    return histories


def report(trials: Iterator[pd.DataFrame]) -> None:
    groups = pd.concat(trials).groupby(["quantity", "method", "case"])
    print(groups.agg({"over truth": "median", "covers": ["mean", "size"]}).round(2).to_string(), flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    for trials in (curve_trials, fixed_point_trials, torque_trials, jump_trials, alert_trials):
        report(trials())
