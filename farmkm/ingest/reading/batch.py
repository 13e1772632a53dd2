"""What reading gives: some rows of one turbine."""

from dataclasses import dataclass

import pyarrow as pa

EVERY_TURBINE = ""
"""The turbine of weather that is measured once for the farm."""


@dataclass(frozen=True)
class Batch:
    """`rows` has `time` in UTC microseconds, and then the signals; only `signal`, if that is given.

    `power_unit` is that of power which is still a share of the rating, or an energy.
    """

    turbine: str
    signal: str | None
    rows: pa.Table
    power_unit: str | None = None
