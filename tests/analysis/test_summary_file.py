import io
from zipfile import BadZipFile

import numpy as np
import pytest

from farmkm.analysis.summary import Summary, Timeline
from farmkm.dynamics.sums import Sums

COLUMNS = {
    "double": np.array([0.1, np.nan, 1e300]),
    "single": np.array([0.1, np.nan, -0.0], np.float32).astype(float),
    "zeros of both signs": np.array([0.0, -0.0, 0.0]),
    "missing": np.full(3, np.nan),
    "constant": np.full(3, 0.1),
    "codes": np.array([1, 1, -1], np.int8),
    "text": np.array(["", "Wartung", ""]),
    "one text": np.array(["ice"] * 3),
}


def summary(rows):
    timelines = {"a.1/rows": Timeline(np.arange(3), COLUMNS)[:rows]}
    return Summary({"a.1/sums": Sums(np.array([3, 9]), np.array([[1.5], [2.5]]))}, timelines)


@pytest.mark.parametrize("rows", range(4))
def test_a_summary_comes_back_bit_for_bit(rows):
    read = Summary.from_bytes(bytes(summary(rows).to_bytes()))
    assert read.sums["a.1/sums"].dense(10)[[3, 9], 0].tolist() == [1.5, 2.5]
    assert read.timelines["a.1/rows"].time.tolist() == [*range(rows)]
    for name, values in read.timelines["a.1/rows"].columns.items():
        if values.dtype.kind == "U":
            assert values.tolist() == COLUMNS[name][:rows].tolist()
        else:
            assert (values.dtype, values.tobytes()) == (COLUMNS[name].dtype, COLUMNS[name][:rows].tobytes())


def test_numpy_opens_it_and_a_changed_bit_is_noticed():
    content = bytearray(summary(3).to_bytes())
    assert np.load(io.BytesIO(content))["values"].tolist() == [1.5, 2.5]
    content[content.index(np.float64(2.5).tobytes())] ^= 1
    with pytest.raises(BadZipFile, match="values"):
        Summary.from_bytes(bytes(content))
