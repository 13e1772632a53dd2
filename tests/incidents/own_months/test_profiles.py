"""From published rows to profiles: what the weather and curtailment must not leave behind."""

import numpy as np
import pytest

from farmkm.analysis.settings import Settings
from farmkm.incidents.own_months.metrics import LANGEVIN, WINDS_MS, state_share
from farmkm.incidents.own_months.profiles import HOURS, INPUTS, VALUE, profiles_of
from farmkm.results.tables import TABLES


def profiles(**rows):
    rows["quality"] = {"status": "ok", "step_s": 2.0, "hours_used": 100.0}
    tables = {name: TABLES[name].schema.empty_table() for name in INPUTS}
    tables |= {name: TABLES[name].build([{"turbine": "T1", **own}]) for name, own in rows.items()}
    return profiles_of({name: tables[name].select(INPUTS[name]) for name in INPUTS}, Settings(2000)).by_metric


def curve(wind, power, samples=3600, offset=0.0):
    wind, power = np.array(wind, float), np.array(power, float)
    points = {"wind_speed_ms": wind, "mean_wind_speed_ms": wind + offset, "samples": samples}
    points |= {"state": 0, "stable": True, "power_kw": power, "power_error_kw": 5 / 1.96}
    profile = profiles(fixed_points=points)[LANGEVIN][:, 0]
    known = np.isfinite(profile[VALUE])
    return WINDS_MS[known], np.exp(profile[VALUE, known]), profile[HOURS, known]


def test_points_are_slid_to_their_bins_centres():
    wind, offset = np.arange(5, 12, 0.5), np.resize([0.1, -0.05, 0.08], 14)
    _, power, hours = curve(wind, (wind + offset) ** 3, offset=offset)
    np.testing.assert_allclose(power, wind**3, rtol=0.006)  # Unslid, they are up to 6% off.
    np.testing.assert_allclose(hours, 2)


def test_curtailment_is_passed_over_even_where_it_has_more_samples():
    wind = [12, 12, 12.5, 12.5, 13, 13, 13.5, 30]
    power = [1000, 2000, 1000, 2000, 2000, 2300, 1000, 2000]
    found_wind, found_power, _ = curve(wind, power, [900, 300, 100, 900, 900, 40, 200, 100])
    assert (found_wind.tolist(), found_power) == ([12, 12.5, 13], pytest.approx([2000] * 3))


def test_state_shares_are_taken_at_like_wind_speeds():
    epochs = {"mean_wind_speed_ms": [5.1] * 8 + [13.8] * 40 + [20.0], "state": [1] * 6 + [2] * 43}
    share = profiles(epochs=epochs)[state_share(2)][VALUE, 0]
    assert dict(zip(WINDS_MS[share >= 0], share[share >= 0], strict=True)) == {5: 0.25, 14: 1}
