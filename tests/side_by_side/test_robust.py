import numpy as np
import pytest

from farmkm.side_by_side.robust import median


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("rows", range(1, 13))
def test_the_median_is_numpys_for_any_number_of_turbines(rows):
    rng = np.random.default_rng(rows)
    values = np.where(rng.random((rows, 1500)) < 0.3, np.nan, rng.integers(0, 9, (rows, 1500)))
    before = values.copy()
    np.testing.assert_array_equal(median(values), np.nanmedian(values, axis=0))
    np.testing.assert_array_equal(median(values, axis=1), np.nanmedian(values, axis=1))
    np.testing.assert_array_equal(values, before)
