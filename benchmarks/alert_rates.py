"""How often alerts find a fault, and how often they blame a healthy turbine, over many simulated farms.

    python benchmarks/alert_rates.py [--farms 70] [--days 6] [--first-seed 1000]

A farm has six turbines and five months of 1 Hz data, which go through the product's own cleaning,
calibration, estimators and alerts. The turbines share the weather and a nightly curtailment. Each
turbine-month has its own turbulence, from 0.08 to 0.14, and its own exposure to the wind, within 3%.
"""

import argparse
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy.stats import binomtest

from farmkm.analysis.calibration import Calibration, fit_calibration, sample_of
from farmkm.analysis.reduction import summarise, tabulate
from farmkm.analysis.settings import Settings
from farmkm.catalog.alerts import Alerts
from farmkm.incidents.own_months.profiles import INPUTS, Profiles, profiles_of
from farmkm.incidents.own_months.watch import watch
from farmkm.results.schema import Columns
from farmkm.results.tables import TABLES
from farmkm.scada.clock import month_span
from farmkm.scada.reading import Rows
from farmkm.scada.series import Rules, Series, clean_series
from farmkm.simulation.demo import CURTAILED_KW, HEALTHY, MONTHS, TURBINES
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather

SETTINGS = Settings(rated_power_kw=HEALTHY.rated_power_kw, cut_in_ms=3.5)
LAST = len(MONTHS) - 1
Tables = dict[str, pa.Table]


@dataclass(frozen=True)
class Fault:
    name: str
    turbine: Turbine
    metric: str
    percent: float


FAULTS = (
    Fault("2% power loss", replace(HEALTHY, efficiency=0.98), "power_curve", -2),
    Fault(
        "tripled jump rate",
        replace(HEALTHY, jump_rate_per_s=3 * HEALTHY.jump_rate_per_s),
        "jump_contribution",
        200,
    ),
)
"""They strike the first turbines, one each, in the last month."""


def simulate(seed: int, month: int, number: int, days: float, turbine: Turbine = HEALTHY) -> Series:
    seconds = np.arange(round(days * 86400))
    mean_wind = weather(len(seconds), np.random.default_rng([seed, month]))
    rng = np.random.default_rng([seed, month, number + 1])
    wind = gusty(mean_wind * rng.uniform(0.97, 1.03), rng.uniform(0.08, 0.14), rng)
    signals = turbine.scada(wind, rng, limit_kw=np.where(seconds % 86400 < 3 * 3600, CURTAILED_KW, np.inf))
    rows = Rows(month_span(MONTHS[month])[0] + 10**6 * seconds, signals, None)
    return clean_series(rows, MONTHS[month], Rules(SETTINGS.rated_power_kw), "the simulation")


def tables_of(series: Series, turbine: str, calibration: Calibration) -> Tables:
    found = tabulate(summarise(series, SETTINGS, calibration), SETTINGS, calibration, overall=False)
    found["quality"] = [{**found["quality"][0], "status": "ok"}]
    return {
        name: TABLES[name].build([{**rows, "turbine": turbine} for rows in found[name]]).select(columns)
        for name, columns in INPUTS.items()
    }


def healthy_farm(seed: int, days: float) -> tuple[list[list[Tables]], Calibration]:
    """Simulate a farm with no fault. Return its tables by month and turbine, and its calibration."""
    sample = {(n, n): simulate(seed, n, n, days) for n in range(len(MONTHS))}
    calibration = fit_calibration([sample_of(series, SETTINGS) for series in sample.values()], SETTINGS)
    healthy = [
        [
            tables_of(sample.get((month, n)) or simulate(seed, month, n, days), turbine, calibration)
            for n, turbine in enumerate(TURBINES)
        ]
        for month in range(len(MONTHS))
    ]
    return healthy, calibration


def simulate_farm(seed: int, days: float) -> tuple[list[list[Tables]], list[Tables]]:
    """The healthy farm by month and turbine, and the last month of each faulty turbine."""
    healthy, calibration = healthy_farm(seed, days)
    faulty = [
        tables_of(simulate(seed, LAST, n, days, fault.turbine), TURBINES[n], calibration)
        for n, fault in enumerate(FAULTS)
    ]
    return healthy, faulty


def alerts_by_month(months: list[list[Profiles]]) -> list[list[Columns]]:
    histories, found = {}, []
    for month, turbines in zip(MONTHS, months, strict=False):
        watched = watch(month, Profiles.joined(turbines), histories, Alerts())
        histories = watched.histories
        found.append(watched.alerts)
    return found


def tally_healthy(healthy: list[list[Profiles]], hits: Counter, trials: Counter) -> None:
    """The months are independent, so each takes a turn in every place of the sequence."""
    for turn in range(len(MONTHS)):
        for earlier, alerts in enumerate(alerts_by_month(healthy[turn:] + healthy[:turn])):
            label = f"False alerts, healthy farm, {earlier} earlier months"
            hits[label] += len({row["turbine"] for row in alerts})
            trials[label] += len(TURBINES)


def tally_faults(
    healthy: list[list[Profiles]], faulty: list[Profiles], hits: Counter, trials: Counter
) -> dict[str, float]:
    """Returns the size that was reported for each fault that was found."""
    months, sizes = [*healthy[:LAST], faulty + healthy[LAST][len(faulty) :]], {}
    fleet, first_month = alerts_by_month(months)[-1], alerts_by_month(months[LAST:])[-1]
    for n, fault in enumerate(FAULTS):
        alone = alerts_by_month([[month[n]] for month in months])[-1]
        for setting, alerts in (
            ("history and peers", fleet),
            ("history only", alone),
            ("peers only", first_month),
        ):
            rows = [row for row in alerts if (row["turbine"], row["metric"]) == (TURBINES[n], fault.metric)]
            rows = [row for row in rows if row["change"] * fault.percent > 0]
            hits[f"Found, {fault.name}, {setting}"] += len(rows)
            trials[f"Found, {fault.name}, {setting}"] += 1
            for row in rows if alerts is fleet else ():
                sizes[fault.name] = row["change"]
                hits[f"Interval holds the truth, {fault.name}"] += (
                    row["change_low"] <= fault.percent <= row["change_high"]
                )
                trials[f"Interval holds the truth, {fault.name}"] += 1
    right = {(TURBINES[n], fault.metric) for n, fault in enumerate(FAULTS)}
    wrong = {row["turbine"] for row in fleet if (row["turbine"], row["metric"]) not in right}
    hits["Wrong turbine or metric, farm with both faults"] += len(wrong)
    trials["Wrong turbine or metric, farm with both faults"] += len(TURBINES)
    return sizes


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--farms", type=int, default=70)
    parser.add_argument("--days", type=float, default=6, help="of data in each month")
    parser.add_argument("--first-seed", type=int, default=1000)
    given = parser.parse_args(arguments)

    hits, trials, sizes = Counter(), Counter(), []
    for seed in range(given.first_seed, given.first_seed + given.farms):
        healthy, faulty = simulate_farm(seed, given.days)
        healthy = [[profiles_of(tables, SETTINGS) for tables in month] for month in healthy]
        tally_healthy(healthy, hits, trials)
        sizes.append(tally_faults(healthy, [profiles_of(one, SETTINGS) for one in faulty], hits, trials))

    for label in sorted(trials):
        low, high = binomtest(hits[label], trials[label]).proportion_ci()
        print(f"{label}: {hits[label]} of {trials[label]} (95% interval {low:.2%} to {high:.2%})")
    for fault in FAULTS:
        if found := [own[fault.name] for own in sizes if fault.name in own]:
            print(f"Size, {fault.name}: mean {np.mean(found):+.2f}%, standard deviation {np.std(found):.2f}")


if __name__ == "__main__":
    main()
