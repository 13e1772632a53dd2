"""The interval of the method of bins, on records whose scatter lasts for hours."""

import numpy as np

from farmkm.dynamics.power_curves.binned import iec_curve, record_sums
from farmkm.simulation.wind import ornstein_uhlenbeck, weather

RECORDS = 30 * 144


def test_the_interval_holds_the_mean_though_half_of_the_scatter_lasts_for_hours():
    rng, covered, by_error_alone = np.random.default_rng(0), [], []
    for _ in range(40):
        scatter = ornstein_uhlenbeck(RECORDS, 36, rng) + rng.standard_normal(RECORDS)
        curve = iec_curve(record_sums(1000 + 20 * scatter, weather(RECORDS, rng, step_s=600)))
        curve = curve.only((curve.wind >= 4) & (curve.wind <= 16))
        covered.extend(np.abs(curve.power - 1000) <= curve.margin)
        by_error_alone.extend(np.abs(curve.power - 1000) <= 2 * curve.error)
    assert np.mean(by_error_alone) < 0.85 <= np.mean(covered) < 0.99
