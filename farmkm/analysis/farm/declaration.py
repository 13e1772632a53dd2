"""How an analysis of the whole farm is declared. CONTRIBUTING.md walks through adding one."""

import json
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from farmkm.analysis.farm.month import FarmMonth
from farmkm.results.schema import Columns, Table

Memory = dict[str, np.ndarray]
"""What an analysis keeps from month to month. It should not grow with the years."""
FarmRows = tuple[str, Columns]
"""A table's name, and rows with the column `turbine`. For `all` in a mixed farm, `turbine_type` may be given.

Their `period` is the month that is being compared, unless they give another.
"""
Compared = Generator[FarmRows, None, Memory]
Setting = Literal["alerts", "positions", "events", "changes", "coming_changes", "retirements", "prices"]
"""`changes` are those up to the month's end, and `coming_changes` those of the next year as well."""


@dataclass(frozen=True)
class FarmNeeds:
    """What a month must have. Where it does not, the analysis is not called and `omissions` says why."""

    turbines: int = 1
    signals: tuple[Literal["wind_direction", "pitch", "temperature"], ...] = ()
    settings: tuple[Setting, ...] = ()
    """What it uses of the catalog beyond the turbine types. A change to the rest does not redo it."""
    tables: bool = False
    """Whether it reads the turbines' tables of the month, through `FarmMonth.published`."""
    records: bool = True
    """False if it takes nothing from the records. It may then be given a month that has none."""

    def unmet(self, month: FarmMonth) -> str | None:
        """Why the month cannot be analysed, or None."""
        if self.turbines and not month.present.any():
            return "No turbine has 10-minute records in this month."
        having = month.present.copy()
        for signal in self.signals:
            having &= np.isfinite(month.signal(signal)).any(axis=1)
        if having.sum() >= self.turbines:
            return None
        what = " and ".join(self.signals) or "records"
        return (
            f"It takes {self.turbines} turbines with {what} in the month."
            if self.turbines > 1
            else f"The data has no {what}."
        )


@dataclass(frozen=True, eq=False)
class FarmAnalysis:
    """A comparison of turbines, made one month after the other.

    Parameters
    ----------
    name
        Unique among the farm's analyses.
    version
        Raise it when its rows or its memory change their meaning. The next run redoes it from the records.
    compare
        Called with a `FarmMonth`, with the `Memory` that the month before left (empty at first), and then
        with the memory that each of `after` leaves in this month. It yields `FarmRows` and returns its
        memory. None if it has only a conclusion.
    conclude
        Called with the `Site` and the same memories after the last month. It yields the rows of the period
        `all`.
    needs
        What a month must have.
    after
        The analyses whose memories it takes.
    tables
        Those that it yields rows of.
    gives
        What `omissions` calls it, if not by its name.
    remembers
        False if it needs nothing of earlier months. A change to one month then leaves the later ones as they
        are.
    correct
        Called with a `FarmMonth` and the memory that `compare` left in it. The month that it returns is the
        one that all analyses after it see.
    revises
        Whether it leaves `spans` of time by turbine, which the turbines' curves of records then leave out.
    effort
        Roughly how long it takes, where the power index takes 100. Workers share the analyses out by it.
    """

    name: str
    version: int
    compare: Callable[..., Compared] | None
    conclude: Callable[..., Iterator[FarmRows]] | None = None
    needs: FarmNeeds = FarmNeeds()
    after: tuple["FarmAnalysis", ...] = ()
    tables: tuple[Table, ...] = ()
    gives: tuple[str, ...] | None = None
    remembers: bool = True
    correct: Callable[[FarmMonth, Memory], FarmMonth] | None = None
    revises: bool = False
    effort: float = 1


def recalled(memory: Memory, name: str, shape: tuple[int, ...], blank: Any = np.nan) -> np.ndarray:
    """A copy of a remembered array, with `blank` for turbines that have appeared since."""
    found = np.full(shape, blank, "U7" if isinstance(blank, str) else type(blank))
    if name in memory:
        found[tuple(map(slice, memory[name].shape))] = memory[name]
    return found


def of_month(memory: Memory, month: FarmMonth) -> Memory:
    """Give the memory if it names this `month`, and else an empty one.

    An analysis whose needs a month does not meet hands on the memory of an earlier month.
    """
    return memory if memory.get("month") == month.name else {}


def noted(notes: Any) -> np.ndarray:
    """Turn anything that JSON can hold, NumPy's numbers included, into an array for a memory."""
    return np.frombuffer(json.dumps(notes, default=lambda value: value.tolist()).encode(), np.uint8)


def notes_in(memory: Memory, name: str) -> Any:
    """Read what `noted` has stored under `name`. It is an empty list if there is nothing."""
    return json.loads(memory[name].tobytes()) if name in memory else []
