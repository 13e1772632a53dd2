"""What is remembered from one month to the next, so that judging a month reads no earlier table."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from farmkm.incidents.own_months.metrics import RANGES, WINDS_MS

HISTORY_FORMAT = 2
OPEN = np.dtype([("sign", "i1"), ("range", "i1"), ("since", "U7")])
"""An alert that has not ended. A sign of 0 stands for none."""


@dataclass(frozen=True, eq=False)
class History:
    """One metric's last sound months, by turbine and then month, oldest first.

    A month with a fault is not taken in, and pushes none out. So a fault never becomes its own reference.
    """

    turbines: np.ndarray
    months: np.ndarray
    values: np.ndarray
    """By bin, less what the fleet shared in that month."""
    variances: np.ndarray
    departures: np.ndarray
    """By range: how far each month lay from the months before it."""
    unshared: np.ndarray
    """The same with the weather left in, for a month without peers."""
    errors: np.ndarray
    changed: np.ndarray
    """By turbine alone: its open alert against its own history."""
    different: np.ndarray
    """And that against its peers."""

    @classmethod
    def blank(cls, turbines: np.ndarray, length: int) -> "History":
        """With room for `length` months, and nothing in it."""
        n, bins, ranges = len(turbines), len(WINDS_MS), len(RANGES)
        widths = {
            "values": bins,
            "variances": bins,
            "departures": ranges,
            "unshared": ranges,
            "errors": ranges,
        }
        numbers = {name: np.full((n, length, width), np.nan, np.float32) for name, width in widths.items()}
        alerts = {name: np.zeros(n, OPEN) for name in ("changed", "different")}
        return cls(turbines, np.zeros((n, length), "U7"), **numbers, **alerts)

    def of(self, turbines: np.ndarray) -> "History":
        """A copy for these turbines, blank for those that it does not know."""
        return History.blank(turbines, self.months.shape[1])._filled_from(self)

    def without(self, turbines: list[str]) -> "History":
        """Less these turbines."""
        return self.of(self.turbines[~np.isin(self.turbines, turbines)])

    def updated(self, newer: "History") -> "History":
        """With the turbines of `newer` in the place of its own."""
        if np.array_equal(self.turbines, newer.turbines):
            return newer
        return self.of(np.union1d(self.turbines, newer.turbines))._filled_from(newer)

    def take_in(self, chosen: np.ndarray, **month: np.ndarray) -> None:
        """Append a month for the `chosen` turbines, in place, and forget their oldest."""
        for name, newest in month.items():
            kept = getattr(self, name)
            kept[chosen] = np.concatenate([kept[chosen, 1:], newest[chosen, None]], axis=1)

    def _filled_from(self, other: "History") -> "History":
        _, here, there = np.intersect1d(self.turbines, other.turbines, return_indices=True)
        for field in fields(self)[1:]:
            getattr(self, field.name)[here] = getattr(other, field.name)[there]
        return self


Histories = dict[str, History]
"""By metric and sampling step, since coefficients at different steps cannot be compared."""


def to_arrays(histories: Histories, prefix: str = "") -> dict[str, np.ndarray]:
    """Name each of their arrays, after the `prefix`."""
    return {f"{prefix}{key}:{name}": x for key, own in histories.items() for name, x in vars(own).items()}


def from_arrays(arrays: Mapping[str, np.ndarray], prefix: str = "") -> Histories:
    """The reverse of `to_arrays`. Other arrays are passed over."""
    keys = dict.fromkeys(name.partition(":")[0] for name in arrays if ":" in name and name.startswith(prefix))
    return {
        key.removeprefix(prefix): History(
            *(arrays[f"{key}:{field.name}"].copy() for field in fields(History))
        )
        for key in keys
    }


def to_bytes(histories: Histories) -> bytes:
    """A NumPy archive with no pickles, which carries its format."""
    arrays: dict[str, Any] = to_arrays(histories)
    np.savez_compressed(content := io.BytesIO(), allow_pickle=False, format=HISTORY_FORMAT, **arrays)
    return content.getvalue()


def from_bytes(content: bytes) -> Histories:
    """The reverse of `to_bytes`. Another format is refused."""
    with np.load(io.BytesIO(content)) as arrays:
        if arrays["format"] != HISTORY_FORMAT:
            raise ValueError(f"it has format version {arrays['format']}, not {HISTORY_FORMAT}")
        return from_arrays(arrays)
