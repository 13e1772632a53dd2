"""Whatever the dialect, the same table comes out."""

from random import Random

import pandas as pd
import pytest

from farmkm.ingest.frame import read_export
from tests.ingest.dialects import ZONE, clean_table, in_random_dialect


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("seed", range(30))
def test_any_dialect_gives_the_clean_table(site, seed):
    frame = read_export(site.file(in_random_dialect(Random(seed))), timezone=ZONE, rated_power_kw=2000)
    pd.testing.assert_frame_equal(frame, clean_table(), atol=1e-4)
