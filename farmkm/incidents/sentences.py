"""What alerts and incidents of every kind share: their rank, and parts of their sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from farmkm.results.schema import Columns
from farmkm.wording import duration, two_digits

_SHORT_MONTH_H = 48


def importance(change_percent: np.ndarray | float, least_percent: float) -> np.ndarray:
    """The change in multiples of the least that matters. Halving counts like doubling."""
    return np.abs(np.log1p(np.maximum(change_percent, -95) / 100)) / np.log1p(least_percent / 100)


def percent(log_ratio: Any) -> Any:
    """Give the change that a log ratio stands for."""
    return 100 * np.expm1(log_ratio)


def date_of(time_us: int) -> str:
    """Write a UTC time as its date, such as `2024-05-02`."""
    return str(np.datetime64(int(time_us), "us").astype("datetime64[D]"))


def minute_of(time_us: int) -> str:
    """Write a UTC time to the minute, such as `2024-05-02 14:30 UTC`."""
    return f"{np.datetime64(int(time_us), 'us').astype('datetime64[m]')} UTC".replace("T", " ", 1)


def its_peers(peers: int, word: str = "peer") -> str:
    """Such as `its 5 peers`."""
    return f"its {peers} {word}s" if peers > 1 else f"its one {word}"


def month_range(row: Columns) -> str:
    """The reference months of an alert's row."""
    return " to ".join(dict.fromkeys((row.get("reference_from", ""), row.get("reference_to", ""))))


def rounded(energy: float) -> str:
    """Its size, to two significant digits."""
    return two_digits(energy)


def data_caveats(status: str, hours_used: float) -> Iterator[str]:
    """What a reader should know of a stale or a short month."""
    if status == "stale":
        yield "The month's files could not be read, so this rests on its last good result."
    if hours_used < _SHORT_MONTH_H:
        yield f"The month has only {duration(3600 * hours_used)} of data."
