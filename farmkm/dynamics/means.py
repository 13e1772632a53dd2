"""Means over fixed spans of the clock: 10 seconds for the states, 10 minutes for the IEC-style curve."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import frozen, kernel, summing_kernel

SECOND_US = 1_000_000
_TENS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Means:
    """Signals on a regular grid, NaN where missing. Value `i` starts at `start_us + i * step_us`, in UTC."""

    start_us: int
    step_us: int
    signals: dict[str, np.ndarray]

    @property
    def step_s(self) -> float:
        """In seconds."""
        return self.step_us / SECOND_US

    def __len__(self) -> int:
        return len(next(iter(self.signals.values())))

    def spans(self, span_us: int) -> tuple[int, np.ndarray]:
        """Cut at multiples of `span_us`: the first span's start, and the index of each span's first value.

        A last index closes the last span.
        """
        first = self.start_us // span_us
        last = (self.start_us + (len(self) - 1) * self.step_us) // span_us
        width, rest = divmod(span_us, self.step_us)
        if rest:
            edges = self.indices_at(np.arange(first, last + 2) * span_us)
        else:  # The same, with no division for each span.
            lead = (self.start_us - first * span_us) // self.step_us
            edges = np.arange(-lead, (last + 2 - first) * width - lead, width)
            edges[0], edges[-1] = 0, len(self)
        return first * span_us, edges

    def indices_at(self, time_us: np.ndarray) -> np.ndarray:
        """For each time, the index of the first value that starts then or later, or else the length."""
        return np.clip(-((self.start_us - time_us) // self.step_us), 0, len(self))

    def averaged(self, step_s: float, coverage: float = 0.5) -> "Means":
        """Means over `step_s`, where at least the share `coverage` of a span is present.

        Data that is already as slow is returned as it is.
        """
        step_us = round(step_s * SECOND_US)
        if step_us <= self.step_us:
            return self
        start_us, edges = self.spans(step_us)
        needed = max(1, int(coverage * step_us / self.step_us))
        average = _means_of_tens if step_us == 10 * self.step_us and len(edges) > 3 else span_means
        means = {name: frozen(average(frozen(x), edges, needed)) for name, x in self.signals.items()}
        return Means(start_us, step_us, means)

    def only(self, *names: str) -> "Means":
        """The same grid with those of the named signals that are present."""
        return Means(self.start_us, self.step_us, {n: self.signals[n] for n in names if n in self.signals})


@summing_kernel
def span_moments(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The number, the mean and the variance of the values that are present in each span, as three rows."""
    moments = np.empty((3, len(edges) - 1))
    for span in range(len(edges) - 1):
        count = total = squares = 0.0
        for i in range(np.uint64(edges[span]), np.uint64(edges[span + 1])):
            one, x = (0.0, 0.0) if np.isnan(values[i]) else (1.0, np.float64(values[i]))
            count, total, squares = count + one, total + x, squares + x * x
        moments[0, span], moments[1, span] = count, total / count
        moments[2, span] = max(squares / count - (total / count) ** 2, 0.0)
    return moments


@kernel
def span_means(values: np.ndarray, edges: np.ndarray, needed: int) -> np.ndarray:
    """The mean of each span between `edges`. NaN if fewer than `needed` values are present."""
    means = np.empty(len(edges) - 1)
    for span in range(len(means)):
        first, end = np.uint64(edges[span]), np.uint64(edges[span + 1])
        total, count = 0.0, edges[span + 1] - edges[span]
        for i in range(first, end):
            total += values[i]
        if np.isnan(total):  # Gaps are rare, so only a span with one pays for looking at each value.
            total, count = 0.0, 0
            for i in range(first, end):
                if not np.isnan(values[i]):
                    total, count = total + values[i], count + 1
        means[span] = total / count if count >= needed else np.nan
    return means


def _means_of_tens(values: np.ndarray, edges: np.ndarray, needed: int) -> np.ndarray:
    """`span_means` where all spans but the first and the last have ten values, as 10 seconds have at 1 Hz."""
    means = np.empty(len(edges) - 1)
    for end, span in ((0, values[: edges[1]]), (-1, values[edges[-2] :])):
        present = span[~np.isnan(span)]
        means[end] = present.mean(dtype=float) if len(present) >= needed else np.nan
    _of_tens(values[edges[1] :], needed, means[1:-1], *np.empty((2, 5 * _TENS_AT_ONCE)))
    return means


@kernel
def _of_tens(
    values: np.ndarray, needed: int, means: np.ndarray, sums: np.ndarray, counts: np.ndarray
) -> None:
    """In pairs and then in fives, the processor can take several spans at once. In tens it cannot."""
    for first in range(0, len(means), _TENS_AT_ONCE):
        own, block = means[first : first + _TENS_AT_ONCE], values[10 * first :]
        for i in range(5 * len(own)):
            a, b = np.float64(block[2 * i]), np.float64(block[2 * i + 1])
            sums[i] = (a if a == a else 0.0) + (b if b == b else 0.0)
            counts[i] = (1.0 if a == a else 0.0) + (1.0 if b == b else 0.0)
        for i in range(len(own)):
            total = count = 0.0
            for pair in range(5):
                total, count = total + sums[5 * i + pair], count + counts[5 * i + pair]
            own[i] = total / count if count >= needed else np.nan
