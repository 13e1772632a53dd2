"""Incidents as they stand on a page. The kinds give their words and pictures, and none is known here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from farmkm.report.captioned import Picture, picture
from farmkm.report.markup import number
from farmkm.report.primitives.chart import Chart
from farmkm.report.rows import Missing, remembered
from farmkm.results.acknowledgements import Row
from farmkm.results.attention import Attention, attention
from farmkm.results.reader import Results
from farmkm.wording import two_digits

Illustrators = Mapping[str, Callable[..., Any]]
"""By kind of incident, its `evidence`."""
NO_ILLUSTRATORS: Illustrators = {}


@dataclass(frozen=True)
class IncidentCard:
    """An incident with its acknowledgement's `note`, and any pictures of its evidence."""

    row: Row
    quiet: bool
    note: str | None
    pictures: tuple[Picture, ...] = ()

    @property
    def when(self) -> str:
        """Since when it has lasted, or from when to when it did."""
        onset, end = self.row["onset"], self.row["end"]
        if end is None:
            return f"Since {onset:%Y-%m-%d}"
        days = dict.fromkeys(f"{time:%Y-%m-%d}" for time in (onset, max(onset, end - pd.Timedelta("1s"))))
        return " to ".join(days) + ", withdrawn" * (self.row["status"] == "withdrawn")

    @property
    def found_late(self) -> str | None:
        """Give the day on which it was raised, if that was long after its onset."""
        late = self.row["raised"] - self.row["onset"] > pd.Timedelta(days=14)
        return f"{self.row['raised'] - pd.Timedelta(days=1):%Y-%m-%d}" if late else None

    def size(self, column: str = "change") -> str:
        """Write its size, or an end of its interval, rounded as in its sentence."""
        unit = self.row["unit"] or ""
        digits = int(unit.startswith("%") or abs(self.row["change"]) < 10) * (abs(self.row["change"]) < 100)
        return number(self.row[column], digits, unit if unit.startswith("%") else f" {unit}", signed=True)

    def amount(self, column: str) -> str:
        """Write an energy or the cost as a size with its unit, or nothing if none is known."""
        unit = self.row["currency"] or "" if column == "cost" else "MWh"
        return f"{two_digits(self.row[column])} {unit}".strip() if self.row[column] else ""


def attention_in(results: Results) -> Attention:
    """Look at the incidents once for all pages that are drawn from these results."""
    return remembered(results, "attention", lambda: attention(results))


def cards_of(
    results: Results, rows: Sequence[Row], illustrators: Illustrators, most_illustrated: int
) -> list[IncidentCard]:
    """Make a card for each row. Only the first ones get pictures, which take time to draw and to open."""
    farm, cards = attention_in(results), []
    for place, row in enumerate(rows):
        illustrate = illustrators.get(row["kind"]) if place < most_illustrated else None
        pictures = _pictures(results, row, illustrate) if illustrate else ()
        cards.append(IncidentCard(row, farm.is_quiet(row), farm.note_on(row), pictures))
    return cards


def _pictures(results: Results, row: Row, illustrate: Callable[..., Any]) -> tuple[Picture, ...]:
    times = {name: pd.Timestamp(row[name]) for name in ("onset", "raised", "end")}
    try:
        evidence = illustrate(results, {**row, **times})
        return (
            (picture("The evidence", "", lambda: evidence),)
            if isinstance(evidence, Chart)
            else tuple(evidence)
        )
    except Missing:
        return ()
