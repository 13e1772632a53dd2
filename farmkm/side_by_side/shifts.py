"""Lasting shifts in a daily series that is usually near 0, whichever way they go.

Single days have heavy tails, so no mean decides alone: most of the last few days must each be beyond a limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from farmkm.side_by_side.falls import Verdict

_RULES = ((2, 2, 7.0, 3.0, 1.0), (3, 3, 4.0, 1.6, 1.0), (4, 6, 2.2, 1.0, 1.0), (4, 5, 1.8, 1.0, 0.5))
"""So many of the last so many days must be beyond a limit, of so many errors and so many times the least
shift. They need reach only the last number's share of it, if the mean of all those days is beyond it."""
_LASTING_RULES, _LASTING_DAYS = ((5, 5, 3.0, 1.0, 1.0),), 7
"""For what an operator limits for days on end: these, over at least so many days of the calendar."""
_HOURS_OF_THE_DAY = 16
"""Those days must together show it at so many hours of the clock, or it may be a night's mode."""
_BACK_DAYS, _BEFORE_DAYS = 3, 14


@dataclass
class Shift:
    """One shift as it stands on `day`. Days are counted from 1970."""

    onset: int
    raised: int
    day: int
    size: float
    error: float
    verdict: Verdict = "present"
    end: int | None = None


def followed_shifts(
    days: np.ndarray,
    values: np.ndarray,
    hours: np.ndarray,
    first_day: int,
    earlier: Shift | None,
    least: float,
    error: float,
    lasting: bool = False,
    sudden: bool = False,
) -> Iterator[Shift]:
    """Judge the `days` from `first_day` on, and yield each shift that touches them as it last stands.

    `hours` has a bit for each hour of the clock that a day's value rests on. `earlier` is the last one
    before.
    With `sudden`, a shift must also stand out from the days before it, since the seasons move the series.
    """
    shift = replace(earlier) if earlier and earlier.verdict == "present" else None
    start = int(np.searchsorted(days, earlier.end or 0)) if earlier else 0
    beyond = np.abs(values) > _RULES[-1][4] * max(least, _RULES[-1][2] * error)
    for at in range(int(np.searchsorted(days, first_day)), len(days)):
        if shift is None and beyond[at]:
            shift = _begun(
                days[start : at + 1], values[start : at + 1], hours[start : at + 1], least, error, lasting
            )
            before = values[days < shift.onset][-_BEFORE_DAYS:] if shift and sudden else ()
            if shift and len(before) and abs(shift.size - np.median(before)) < least:
                shift = None
        if shift is None:
            continue
        since = np.flatnonzero(days[: at + 1] >= shift.onset)
        back = int(np.logical_and.accumulate(values[since[::-1]] / shift.size < 0.4).sum())
        if len(moved := values[since[: len(since) - back]]):
            shift.size, shift.error = float(np.median(moved)), error * (1.5 / len(moved) + 0.1) ** 0.5
        shift.day = int(days[at])
        if back >= _BACK_DAYS or abs(shift.size) < least / 2:
            shift.verdict, shift.end, start = "over", int(days[min(at + 1 - back, at)]), at + 1
            yield shift
            shift = None
    if shift:
        yield shift


def _begun(
    days: np.ndarray, values: np.ndarray, hours: np.ndarray, least: float, error: float, lasting: bool
) -> Shift | None:
    signed = values * np.sign(values[-1])
    for most, last, errors, times, share in _LASTING_RULES if lasting else _RULES:
        limit = max(errors * error, times * least)
        off = signed > share * limit
        if off[-last:].sum() >= most and (
            share == 1 or signed[-last:].clip(0, 2 * limit).sum() > last * limit
        ):
            # It began where the days since stand out best from 0.
            size = np.median(signed[-last:][off[-last:]])
            first = len(days) - 1 - int(np.cumsum(np.clip(signed[::-1], 0, size) - size / 2).argmax())
            around_the_clock = (
                int(np.bitwise_or.reduce(hours[first:][off[first:]])).bit_count() >= _HOURS_OF_THE_DAY
            )
            if around_the_clock and not (lasting and days[-1] - days[first] < _LASTING_DAYS):
                return Shift(
                    int(days[first]), int(days[-1]), int(days[-1]), float(size * np.sign(values[-1])), error
                )
    return None
