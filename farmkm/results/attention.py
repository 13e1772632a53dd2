"""What needs attention in a farm's results, in the order and words that every way of showing it shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

import pyarrow.compute as pc

from farmkm.results.acknowledgements import Acknowledgement, Row, by_incident, read_acknowledgements
from farmkm.results.reader import Results
from farmkm.scada.clock import month_span
from farmkm.scada.layout import POOLED
from farmkm.wording import counted, first_few, two_digits

RECENT = timedelta(days=7)
PREDATES_INCIDENTS = "An earlier farmkm computed these results, and followed no incidents. The next run does."
_JUDGES = ("performance", "alerts")
"""The omissions that say that a turbine could not be judged: day by day, and by its month as a whole."""


@dataclass(frozen=True, eq=False)
class Attention:
    """A farm's incidents as they stand at the time `now`."""

    results: Results
    now: datetime

    @cached_property
    def rows(self) -> list[Row]:
        """All incidents, the costliest first."""
        rows = self.results.arrow("incidents").to_pylist()
        return sorted(rows, key=lambda row: (row["energy_mwh"] or 0, -row["raised"].timestamp(), row["id"]))

    @cached_property
    def acknowledgements(self) -> dict[str, Acknowledgement]:
        """By the incident's id, those that have lapsed included."""
        return by_incident(read_acknowledgements(self.results.store.folder), self.rows) if self.rows else {}

    @cached_property
    def month(self) -> str:
        """The last month of data. Months that lie in the future come from a wrong clock, and do not count."""
        months = self.results.months
        return ([month for month in months if month <= f"{self.now:%Y-%m}"] or months)[-1]

    @cached_property
    def data_end(self) -> datetime:
        """The time of the last row in that month. Format 1 knows only the month's end."""
        last = pc.max(self.results.arrow("quality", period=self.month)["last_time"]).as_py()
        return last or datetime.fromtimestamp(month_span(self.month)[1] / 1e6, UTC)

    def is_quiet(self, row: Row) -> bool:
        """Tell whether an event of the user's explains it, or an acknowledgement holds for it."""
        entry = self.acknowledgements.get(row["id"])
        return bool(row["reason"] or (entry and entry.quiets(row, self.now)))

    @cached_property
    def open(self) -> list[Row]:
        """The open incidents by cost, with the quiet ones last."""
        return sorted((row for row in self.rows if row["status"] == "open"), key=self.is_quiet)

    @cached_property
    def recent(self) -> list[Row]:
        """Those that ended in the last week of data, by cost."""
        return [
            row for row in self.rows if row["status"] == "ended" and last_seen(row) > self.data_end - RECENT
        ]

    @cached_property
    def earlier_alerts(self) -> list[Row]:
        """The last month's alerts, if the results are of a release that had no incidents."""
        predates = self.results.commit.format < 3
        return self.results.arrow("alerts", period=self.month).to_pylist() if predates else []

    @cached_property
    def unjudged(self) -> dict[str, list[str]]:
        """By reason, the turbines whose power nothing could judge in the last month."""
        omissions = self.results.arrow("omissions", period=self.month)
        omitted = omissions.filter(pc.field("analysis").isin(_JUDGES)).to_pylist()
        reasons = {(row["turbine"], row["analysis"]): row["reason"] for row in omitted}
        unjudged: dict[str, list[str]] = {}
        for turbine in self.results.turbines:
            if all((turbine, judge) in reasons for judge in _JUDGES):
                unjudged.setdefault(reasons[turbine, _JUDGES[0]], []).append(turbine)
        return unjudged

    def in_brief(self, most: int = 10) -> tuple[list[str], list[str]]:
        """Give a line for each of the first open and recent incidents, and remarks on what is left out."""
        rows = [row for row in (*self.open, *self.recent) if not self.is_quiet(row)]
        return [*map(in_a_line, rows[:most])], [*self._remarks(len(rows), most)]

    def _remarks(self, shown: int, most: int) -> Iterator[str]:
        if shown > most:
            yield f"{shown - most:,} more are open or have just ended. 'farmkm incidents' lists them."
        if quiet := sum(map(self.is_quiet, self.open)):
            yield f"{counted(quiet, 'open incident')} that you have acknowledged or explained."
        if not self.open and self.could_judge:
            yield f"No incident is open on {self.data_end:%Y-%m-%d}."
        yield from self.gaps()

    @property
    def could_judge(self) -> bool:
        """Whether a loss of power could have shown on any turbine in the last month."""
        return self.results.commit.format >= 3 and sum(map(len, self.unjudged.values())) < len(
            self.results.turbines
        )

    def note_on(self, row: Row) -> str | None:
        """Say when and with which note it was acknowledged, and whether that still holds."""
        if not (entry := self.acknowledgements.get(row["id"])):
            return None
        until = f", until {entry.until - timedelta(days=1):%Y-%m-%d}" if entry.until else ""
        worse = " It has clearly worsened since." * entry.is_clearly_worse(row)
        return f'Acknowledged on {entry.time:%Y-%m-%d}{until}: "{entry.note}".{worse}'

    def gaps(self, turbine: str | None = None) -> Iterator[str]:
        """Say where the lack of an incident means nothing, for the whole farm or for one turbine."""
        if self.results.commit.format < 3:
            yield PREDATES_INCIDENTS
        for reason, turbines in self.unjudged.items():
            if turbine is None or turbine in turbines:
                names = (
                    "any turbine" if len(turbines) == len(self.results.turbines) > 1 else first_few(turbines)
                )
                yield f"No loss of power could show in {self.month} for {turbine or names}. {reason}"


def attention(results: Results, now: datetime | None = None) -> Attention:
    """Look at the results at the time `now`, which is by default the present."""
    return Attention(results, now or datetime.now(UTC))


def last_seen(row: Row) -> datetime:
    """Give the end of an incident that is no longer open, or its raising if that came later."""
    return max(row["end"], row["raised"] - timedelta(days=1))


def whose(row: Row) -> str:
    """Name the incident's turbine, or the farm."""
    return "The farm" if row["turbine"] == POOLED else row["turbine"]


def cost_of(row: Row) -> str | None:
    """Say what it has cost, such as `41 MWh (3,300 EUR)`. It is None where nothing is known to be lost."""
    if not row["energy_mwh"]:
        return None
    money = "" if row["cost"] is None else " ".join(filter(None, (two_digits(row["cost"]), row["currency"])))
    return f"{two_digits(row['energy_mwh'])} MWh" + f" ({money})" * bool(money)


def in_a_line(row: Row) -> str:
    """Tell an incident whole: whose it is, its message, its cost and its id."""
    sentences = [f"{whose(row)}: {row['message']}"]
    if cost := cost_of(row):
        yearly = (
            f", and {two_digits(row['annual_energy_mwh'])} MWh a year if it lasts"
            if row["annual_energy_mwh"]
            else ""
        )
        sentences.append(f"Lost so far: {cost}{yearly}." if row["status"] == "open" else f"It cost {cost}.")
    return " ".join([*sentences, f"[{row['id']}]"])
