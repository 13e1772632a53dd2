import numpy as np
import pytest

from farmkm.side_by_side import pairs
from farmkm.side_by_side.link_shapes import MonthTerms, with_shape


def test_years_of_months_in_single_precision_teach_the_true_shape_and_no_level():
    rng, records, links = np.random.default_rng(0), 4320, 4
    history, day = np.zeros((links, pairs.SIZE)), np.arange(records) // 144
    for _ in range(24):
        direction, load = rng.uniform(0, 360, records), np.log(rng.uniform(*pairs.LOADS, records))
        weather = pairs.weather_terms(
            direction, rng.uniform(0, 20, records), np.arange(records) * 600_000_000
        )
        terms, truth = pairs.pair_terms(weather, load), 0.05 * np.sin(np.radians(direction))
        ratio = truth + rng.normal(0, 0.2, (links, 1)) + rng.normal(0, 0.02, (links, records))
        month = MonthTerms(terms.astype(np.float32), day, 30, 1 / 6)
        history, shape = with_shape(history, month, ratio.astype(np.float32), np.zeros((links, 30), bool))
        assert np.linalg.eigvalsh(pairs.normal_matrix(history)).min() > 9
    assert shape == pytest.approx(pairs.fitted_shape(history), abs=1e-9)
    assert np.abs(shape[:, 0]).max() < 1e-3
    assert (shape @ terms.T - truth).std(axis=1).max() < 0.001
