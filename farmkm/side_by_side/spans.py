"""Runs of marked records, and the episodes in which most records are marked."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

_GOOD = 1.5
"""What a good record takes off an episode's score. So six records in ten must be bad."""


def spans_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """List each run of marks by its first index, and the index after its last."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def last_marked(marks: np.ndarray, none: int = -1) -> np.ndarray:
    """Give the index of the latest mark up to each place on the last axis, or `none` before the first."""
    return np.maximum.accumulate(np.where(marks, np.arange(marks.shape[-1]), none), axis=-1)


def by_day(values: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Split the last axis by each record's `day`, which must be in order. NaN fills up the shorter days."""
    slots, days = np.arange(len(day)) - np.searchsorted(day, day), day[-1] - day[0] + 1
    if len(day) == days * (slots.max() + 1):
        return values.reshape(*values.shape[:-1], days, -1)
    split = np.full((*values.shape[:-1], days, slots.max() + 1), np.nan, np.result_type(values, np.float32))
    split[..., day - day[0], slots] = values
    return split


@dataclass
class Episode:
    """A time in which most records that can tell are bad. Its indices are those of the latest month."""

    first: int = 0
    after: int = 0
    """Where it stops: at the first good record after its last bad one, or at the month's end."""
    score: float = 0.0
    raised: int | None = None
    """The record at which it became certain."""
    over: int | None = None
    """The record at which its end became certain."""
    carried: bool = False
    """Whether it began in an earlier month."""


def episodes(
    bad: np.ndarray, good: np.ndarray, least: int, clear: int, earlier: Episode | None
) -> list[Episode]:
    """Find one series' episodes. The last may be neither raised nor over, and is next month's `earlier`.

    A bad record adds 1 to a score, and a good one takes off more. An episode is raised when the score reaches
    `least`, and is over when `clear` good records more have come. No verdict rests on a later record.
    """
    places, found = np.flatnonzero(bad | good), []
    episode = earlier and replace(
        earlier, first=0, after=0, carried=True, raised=None if earlier.raised is None else 0
    )
    marks = bad[places]
    if (
        episode and earlier and earlier.score >= _GOOD * clear
    ):  # Its last record was bad, so it still goes on.
        episode.after = int(places[0]) if len(places) else len(bad)
    edges = (
        np.flatnonzero(np.diff(marks, prepend=~marks[:1], append=~marks[-1:])).tolist() if len(marks) else []
    )
    for start, end in pairwise(edges):
        if marks[start]:
            episode = episode or Episode(int(places[start]))
            was_raised = episode.raised is not None
            if not was_raised and episode.score + end - start >= least:
                episode.raised = int(places[start + max(int(np.ceil(least - episode.score)) - 1, 0)])
            just_raised = episode.raised is not None and not was_raised
            episode.score = _GOOD * clear if just_raised else episode.score + end - start
            episode.score = episode.score if episode.raised is None else min(episode.score, _GOOD * clear)
            episode.after = int(places[end]) if end < len(places) else len(bad)
        elif episode:
            if episode.score <= _GOOD * (end - start):
                episode.over = int(places[start + max(int(np.ceil(episode.score / _GOOD)) - 1, 0)])
                found += [episode] * (episode.raised is not None)
                episode = None
            else:
                episode.score -= _GOOD * (end - start)
    return found + ([episode] if episode else [])
