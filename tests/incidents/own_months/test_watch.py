"""The comparisons, on profiles whose truth is known."""

import re
from dataclasses import replace

import numpy as np
import pytest

from farmkm.analysis.uptime import UPTIME
from farmkm.catalog.alerts import Alerts
from farmkm.incidents.own_months import history
from farmkm.incidents.own_months.metrics import IEC, JUMPS, LANGEVIN, STEADY_RELAXATION, WINDS_MS, state_share
from farmkm.incidents.own_months.precedence import FarmVerdicts
from farmkm.incidents.own_months.profiles import HOURS, VALUE, VARIANCE, Profiles
from farmkm.incidents.own_months.watch import watch
from farmkm.results.tables import TABLES
from farmkm.side_by_side.robust import median

CURVE_KW = np.minimum(2000 * (WINDS_MS / 12) ** 3, 2000)
HOURS_PER_BIN = 10.0
LOG_CURVE = np.log(CURVE_KW)


def fleet(turbines=6, months=5, *, seed=0, level=LOG_CURVE, error=0.003, scatter=0.0):
    """By month, field, turbine and bin. `scatter` moves whole curves, and the errors do not know of it."""
    rng = np.random.default_rng(seed)
    shape = months, turbines, len(WINDS_MS)
    value = level + error * rng.normal(size=shape) + scatter * rng.normal(size=(months, turbines, 1))
    return np.stack(np.broadcast_arrays(value, error**2, HOURS_PER_BIN, 300.0), axis=1)


def month_name(number):
    return f"{2024 + number // 12}-{number % 12 + 1:02}"


def profiles(by_metric):
    n = next(iter(by_metric.values())).shape[1]
    names, hours = np.array([f"T{t}" for t in range(n)]), np.full(n, HOURS_PER_BIN * len(WINDS_MS))
    return Profiles(names, np.full(n, "ok"), np.ones(n), hours, by_metric, np.zeros(n, UPTIME))


def watched(months, metric=LANGEVIN, verdicts=None, **thresholds):
    histories, found = {}, []
    for number, month in enumerate(months):
        month = month if isinstance(month, Profiles) else profiles({metric: month})
        farm = (verdicts or {}).get(number, FarmVerdicts())
        found.append(watch(month_name(number), month, histories, Alerts(**thresholds), farm))
        histories = history.from_bytes(history.to_bytes(found[-1].histories))
        if found[-1].alerts:
            TABLES["alerts"].build(found[-1].alerts)
    return found


def named(months, **options):
    return [[(row["turbine"], row["reference"]) for row in one.alerts] for one in watched(months, **options)]


def test_a_loss_has_its_range_size_energy_and_anemometer_twin():
    months, hit = fleet(), (WINDS_MS >= 6) & (WINDS_MS < 10)
    months[-1, VALUE, 2, hit] += np.log(0.95)
    [row] = watched(months)[-1].alerts
    assert (row["turbine"], row["wind_from_ms"], row["wind_to_ms"]) == ("T2", 5.75, 9.75)
    assert (row["reference_from"], row["reference_to"], row["peers"]) == ("2024-01", "2024-04", 5)
    assert -5.6 < row["change_low"] < -5 < row["change_high"] < -4.4
    lost_mwh = 0.05 * CURVE_KW[hit].sum() * HOURS_PER_BIN / 1000
    assert row["energy_mwh"] == pytest.approx(-lost_mwh, rel=0.06)
    assert row["annual_energy_mwh"] == pytest.approx(row["energy_mwh"] * 8760 / 450)
    assert f"{-row['change']:.1f}% lower" in row["message"]
    assert "reads 1.7% too high" in row["caveat"]  # The curve is cubic: 0.95 ** (-1 / 3).


def test_a_change_of_the_steady_curves_relaxation_rate_has_no_interval_and_says_why():
    months = fleet(level=np.log(0.2))
    months[-1, VALUE, 0] -= 0.5
    [row] = watched(months, STEADY_RELAXATION)[-1].alerts
    assert row["change"] == pytest.approx(-39, abs=1)
    assert (row["change_low"], row["change_high"]) == (None, None)
    assert "no interval" in row["caveat"]


def test_a_loss_at_rated_power_is_not_put_down_to_the_anemometer():
    months = fleet()
    months[-1, VALUE, 0, WINDS_MS >= 15] -= 0.05
    assert "derating" in watched(months)[-1].alerts[0]["caveat"]


@pytest.mark.parametrize("cap_kw", [1500, 1700, 1900])
@pytest.mark.parametrize("highest_ms", [14, 25])
def test_nor_is_a_cap_that_begins_below_the_knee(cap_kw, highest_ms):
    months = fleet()
    months[-1, VALUE, 0] += np.minimum(np.log(cap_kw) - LOG_CURVE, 0)
    months[:, HOURS] *= np.exp(-((WINDS_MS / 8) ** 2))
    months[..., highest_ms < WINDS_MS] = np.nan
    assert "derating" in watched(months)[-1].alerts[0]["caveat"]


@pytest.mark.parametrize("reads", [0.9, 1.03, 1.1, 1.2])
def test_a_wrong_anemometer_is_named_though_it_moves_the_knee(reads):
    months = fleet()
    months[-1, VALUE, 0] += np.log(np.minimum(2000 * (WINDS_MS / reads / 12) ** 3, 2000)) - LOG_CURVE
    told = re.search(r"reads ([\d.]+)% too (high|low)", watched(months)[-1].alerts[0]["caveat"])
    assert float(told[1]) * (1 if told[2] == "high" else -1) == pytest.approx(100 * (reads - 1), rel=0.1)


def test_a_certain_change_must_also_be_large_enough():
    months = fleet(error=0.0003)
    months[-1, VALUE, 0] -= 0.005
    assert not named(months)[-1]
    assert named(months, power_curve_percent=0.3)[-1] == [("T0", "history_and_peers")]


@pytest.mark.parametrize("turbines", [2, 3, 6])
def test_shared_weather_blames_no_one_and_hides_no_one(turbines):
    months = fleet(turbines, 8)
    months[5:, VALUE] -= 0.1
    months[6:, VALUE, 1] -= 0.04
    assert named(months) == [[]] * 6 + [[("T1", "history_and_peers")]] * 2


@pytest.mark.parametrize("turbines", [1, 2, 6])
def test_a_fault_outlasts_the_history_and_ends_with_its_repair(turbines):
    months = fleet(turbines, 20)
    months[6:18, VALUE, 0] -= 0.04
    found = watched(months, history_months=5)
    assert [len(one.alerts) for one in found] == [0] * 6 + [1] * 12 + [0] * 2
    [row] = found[17].alerts
    assert (row["turbine"], row["since"], row["reference_to"]) == ("T0", "2024-07", "2024-06")
    assert row["reference"] == ("history" if turbines == 1 else "history_and_peers")


def test_faults_that_add_up_to_a_majority_do_not_turn_on_the_healthy():
    months = fleet(6, 10)
    for turbine in range(4):
        months[5 + turbine :, VALUE, turbine] -= 0.04
    assert sorted(turbine for turbine, _ in named(months)[-1]) == ["T0", "T1", "T2", "T3"]


def test_a_month_without_data_or_without_the_wind_does_not_end_a_fault():
    months = fleet(6, 8)
    months[4:, VALUE, 0, WINDS_MS >= 15] -= 0.05
    months[5, :, 0], months[6, :, :, WINDS_MS >= 11] = np.nan, np.nan
    found = watched(months)
    assert [len(one.alerts) for one in found[4:]] == [1, 0, 0, 1]
    assert found[7].alerts[0]["since"] == "2024-05"
    assert [row["turbine"] for row in found[5].omissions] == ["T0"]


def test_a_turbine_that_always_differed_is_never_called_changed():
    months = fleet(8, 6)
    months[:, VALUE, 3] -= 0.06
    assert named(months) == [[("T3", "peers")]] * 6
    assert "no proof of a change" in watched(months)[-1].alerts[0]["message"]


def test_an_accepted_change_starts_a_new_history():
    months = fleet(6, 12)
    months[4:, VALUE, 0] -= 0.04
    months[10:, VALUE, 0] -= 0.03
    found = watched(months, accepted={"T0": "2024-07"})
    assert [len(one.alerts) for one in found] == [0] * 4 + [1, 1] + [0] * 4 + [1, 1]
    assert found[-1].alerts[0]["change"] == pytest.approx(-3, abs=0.3)


def test_a_gain_ranks_below_a_loss_and_becomes_the_new_normal():
    months = fleet(6, 12)
    months[4:, VALUE, 0] += 0.04
    months[4:, VALUE, 1] -= 0.03
    found = named(months)
    assert [turbine for turbine, _ in found[4]] == ["T1", "T0"]
    assert ("T0", "history_and_peers") not in found[-1]
    assert ("T1", "history_and_peers") in found[-1]


@pytest.mark.parametrize("turbines", [1, 2, 3, 6, 100])
def test_scatter_that_the_intervals_miss_raises_few_false_alerts(turbines):
    """The curves stray by 2%, which is 40 times their published error and twice the threshold."""
    farms = range(max(1, 24 // (turbines + 1)))
    found = [one for seed in farms for one in named(fleet(turbines, 12, seed=seed, scatter=0.02))]
    assert sum(map(len, found)) <= 1


def test_a_large_loss_still_shows_through_that_scatter():
    months = fleet(12, 8, scatter=0.01)
    months[-1, VALUE, 5] -= 0.1
    [row] = watched(months)[-1].alerts
    assert row["turbine"] == "T5"
    assert row["change_high"] - row["change_low"] > 3


def test_a_month_that_has_only_begun_is_allowed_its_larger_scatter():
    months = fleet(6, 7, scatter=0.003)
    months[-1, VARIANCE, 0] *= 100
    months[-1, VALUE, 0] -= 0.05
    assert not named(months)[-1]


def test_a_turbine_whose_peers_are_missing_is_not_blamed_for_the_season():
    months = fleet(6, 9)
    months[:, VALUE] += 0.05 * np.cos(np.arange(9))[:, None, None]
    months[-1, VALUE] -= 0.06
    months[-1, :, 1:] = np.nan
    assert not named(months)[-1]


def test_a_new_sampling_step_starts_a_new_history():
    months = [profiles({LANGEVIN: month}) for month in fleet()]
    months[-1].by_metric[LANGEVIN][VALUE, 0] -= 0.05
    months[-1] = replace(months[-1], step_s=np.array([10.0, 1, 1, 1, 1, 1]))
    last = watched(months)[-1]
    assert (last.alerts, [row["turbine"] for row in last.omissions]) == ([], ["T0"])


def test_the_iec_curve_stands_in_only_for_a_missing_langevin_curve():
    steady, records = fleet(), fleet(seed=1)
    records[-1, VALUE, :2] -= 0.05
    steady[-1, :, 1] = np.nan
    [row] = watched([profiles({LANGEVIN: a, IEC: b}) for a, b in zip(steady, records, strict=True)])[
        -1
    ].alerts
    assert (row["turbine"], row["method"]) == ("T1", "iec")
    assert "10-minute" in row["message"]


@pytest.mark.parametrize(("before", "unit", "change"), [(40, "%", 200), (0, "points", 40)])
def test_jumps_that_grow_or_appear(before, unit, change):
    months = fleet(level=np.sqrt(before), error=0.2)
    months[-1, VALUE, 0] += np.sqrt(120) - np.sqrt(before)
    [row] = watched(months, JUMPS)[-1].alerts
    assert (row["unit"], row["change"]) == (unit, pytest.approx(change, rel=0.05))


@pytest.mark.parametrize(("hours", "usual"), [(450, "1 a month"), (1350, "3 in as many hours")])
def test_an_alert_on_trips_counts_them(hours, usual):
    months = fleet(level=0, error=0.2)
    months[-1, VALUE, 0] += 7
    months = [replace(profiles({JUMPS: month}), jump_counts=np.tile([1.0, 40], (6, 1))) for month in months]
    months[-1].hours_used[:], months[-1].jump_counts[0] = hours, (14, 41 * hours / 450)
    [row] = watched(months)[-1].alerts
    assert row["message"] == f"It had 14 trips, against {usual} before."


def test_time_that_moves_between_states_is_one_alert():
    first = fleet(level=0.5, error=0.05)
    first[-1, VALUE, 4] -= 0.3
    second = first.copy()
    second[:, VALUE] = 1 - first[:, VALUE]
    months = [profiles({state_share(1): a, state_share(2): b}) for a, b in zip(first, second, strict=True)]
    [row] = watched(months)[-1].alerts
    assert (row["turbine"], row["state"], row["unit"]) == ("T4", 2, "points")
    assert row["change"] == pytest.approx(30, abs=3)


def test_a_stale_or_short_month_says_so():
    months = fleet()
    months[-1, VALUE, 0] -= 0.05
    months[-1, HOURS] /= 15
    last = replace(profiles({LANGEVIN: months[-1]}), status=np.full(6, "stale"), hours_used=np.full(6, 30.0))
    [row] = watched([*months[:-1], last])[-1].alerts
    assert "last good result" in row["caveat"]
    assert "only 30 hours" in row["caveat"]


def test_nothing_to_compare_with_is_an_omission():
    assert [len(one.omissions) for one in watched(fleet(1, 6))] == [1, 1, 1, 1, 0, 0]
    assert [len(one.omissions) for one in watched(fleet(3, 4))] == [3, 3, 3, 0]


def test_the_median_is_numpys():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((7, 20, 9)) < 0.3, np.nan, rng.normal(size=(7, 20, 9)))
    values[0, 0] = 1
    np.testing.assert_allclose(median(values, axis=1), np.nanmedian(values, axis=1))
    assert np.isnan(median(np.full((3, 2), np.nan))).all()
