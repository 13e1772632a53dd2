"""Values in the user's units, as values in the standard ones."""

import math

import numpy as np

from farmkm.catalog.units import conversion
from farmkm.scada.limits import is_sentinel


def in_standard_unit(
    values: np.ndarray,
    unit: str | None,
    sentinels: tuple[float, ...],
    rated_power_kw: float = math.nan,
    record_s: float = math.nan,
) -> np.ndarray:
    """`values` converted from `unit`. Sentinels stay as they are, so that they are still known as such.

    Power as a share needs `rated_power_kw`, and as energy the length of a record in seconds.
    """
    factor, offset = conversion(unit, rated_power_kw, record_s)
    if (factor, offset) == (1, 0):
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(is_sentinel(values, sentinels), values, values * factor + offset)
