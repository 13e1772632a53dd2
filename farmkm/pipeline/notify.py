"""The last stage of a job: each channel gets one message with what it has not heard. It never fails a run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import yaml
from pydantic import BaseModel

from farmkm.analysis.settings import fingerprint
from farmkm.catalog.notify import Notify
from farmkm.catalog.section import Place
from farmkm.errors import FarmkmError, UsageError
from farmkm.notification.channels import UnsentError, send, url_in
from farmkm.notification.late_data import lagging_turbines, silence
from farmkm.notification.ledger import Ledger, Told, read_ledger, write_ledger
from farmkm.notification.message import compose
from farmkm.notification.notices import NewsItem, Situation
from farmkm.pipeline.heartbeat import call_heartbeats
from farmkm.pipeline.overview.run_summary import Line
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import Outcome
from farmkm.results.attention import Attention, attention
from farmkm.results.store import Store
from farmkm.scada.layout import list_scada
from farmkm.storage import Folder


@dataclass(frozen=True)
class _Briefing:
    """A farm's ledger, with this run's news waiting in it. `stored` is None if it must not be replaced."""

    farm: str
    store: Folder
    channels: Notify
    stored: Ledger | None
    ledger: Ledger


def notify(
    requests: Sequence[Request], outcomes: Mapping[str, Outcome | Exception], now: datetime | None = None
) -> list[Line]:
    """Tell the farms' channels and call their heartbeats. Returns what the run's summary says of that."""
    now, lines, briefings = now or datetime.now(UTC), list[Line](), []
    for request in requests:
        outcome = outcomes[request.farm_name]
        # A backfill's wrong range is a slip of the one who typed it, and no failure of the farm.
        if request.farm.notify and not (request.backfill and isinstance(outcome, UsageError)):
            with _as_warning(lines, f"{request.farm_name} was left out of the notifications."):
                briefings.append(_brief(request, outcome, now, lines))
    _deliver(briefings, now, lines)
    return [*lines, *call_heartbeats(requests)]


@contextmanager
def telling_of_a_broken_catalog(path: str | Path, farm: str | None) -> Iterator[None]:
    """A catalog that an edit has spoilt fails every night, but mostly still says who is to hear of it."""
    try:
        yield
    except UsageError as error:
        with suppress(OSError, ValueError, yaml.YAMLError):
            document = yaml.load(Path(path).read_bytes(), yaml.BaseLoader)
            remains = _Remains.model_validate(document, context={"folder": Path(path).parent})
            now, briefings = datetime.now(UTC), []
            for name, own in remains.farms.items():
                if own.notify and farm in (None, name):
                    briefing = _open(name, Store.of(remains.output, name).folder, own.notify, [])
                    briefings.append(_informed(briefing, Situation([_failure(error)]), now))
            _deliver(briefings, now, [])
        raise


class _Recipients(BaseModel):
    notify: Notify = ()


class _Remains(BaseModel):
    output: Place
    farms: dict[str, _Recipients]


def _open(farm: str, store: Folder, channels: Notify, lines: list[Line]) -> _Briefing:
    stored = None
    with _as_warning(lines, f"What was told of {farm} is not known, so it may be told again."):
        stored = read_ledger(store)
    return _Briefing(farm, store, channels, stored, stored or Ledger())


def _brief(request: Request, outcome: Outcome | Exception, now: datetime, lines: list[Line]) -> _Briefing:
    briefing = _open(request.farm_name, request.store.folder, request.farm.notify, lines)
    if isinstance(outcome, Exception):
        return _informed(briefing, Situation([_failure(outcome)]), now)
    listing = outcome.listing or list_scada(request.scada, request.farm)
    files = [file for turbine_month in listing.turbine_months for file in turbine_month.files]
    ledger = briefing.ledger.counting(len(files), now)
    troubles = [
        *_partial_failures(outcome),
        *silence(files, ledger.grown, request.scada.url, now),
        *lagging_turbines(outcome.results, now),
    ]
    farm = attention(outcome.results, now)
    return _informed(replace(briefing, ledger=ledger), Situation(troubles, month=farm.month), now, farm)


def _informed(
    briefing: _Briefing, situation: Situation, now: datetime, farm: Attention | None = None
) -> _Briefing:
    known = briefing.ledger.channels
    told = {name: known.get(name, Told()).after(situation, now.date()) for name in briefing.channels}
    told = {name: channel.hearing_of(farm, now.date()) for name, channel in told.items()} if farm else told
    return replace(briefing, ledger=briefing.ledger.model_copy(update={"channels": known | told}))


def _failure(error: Exception) -> NewsItem:
    # Counts, dates and the names of drafts differ from night to night, though the failure is the same.
    gist = re.sub(r"[0-9a-f]*[0-9][0-9a-f]*", "", _explanation(error))
    return NewsItem("failure", fingerprint(gist), f"The run failed. {_explanation(error)}")


def _partial_failures(outcome: Outcome) -> Iterator[NewsItem]:
    for (turbine, month), partition in outcome.failed.items():
        fate = "keeps its last good result" if partition.summary else "has no result"
        yield NewsItem("unread", f"{turbine}/{month}", f"{turbine}, {month} {fate}: {partition.error}")
    if outcome.unwritten:
        yield NewsItem("report", "", " ".join(outcome.unwritten))


def _deliver(briefings: list[_Briefing], now: datetime, lines: list[Line]) -> None:
    """The ledger is written last, so a run that dies in between tells twice, and never not at all."""
    names = dict.fromkeys(name for briefing in briefings for name in briefing.channels)
    reached = {name for name in names if _reaches(name, briefings, now, lines)}
    for briefing in briefings:
        channels = dict(briefing.ledger.channels)
        for name in reached.intersection(briefing.channels):
            channels[name] = channels[name].model_copy(update={"waiting": ()})
        ledger = briefing.ledger.model_copy(update={"channels": channels})
        if briefing.stored not in (None, ledger):
            with _as_warning(
                lines, f"What was told of {briefing.farm} was not noted, and may be told again."
            ):
                write_ledger(briefing.store, ledger)


def _reaches(channel: str, briefings: list[_Briefing], now: datetime, lines: list[Line]) -> bool:
    waiting = {
        each.farm: each.ledger.channels[channel].waiting for each in briefings if channel in each.channels
    }
    news = {farm: own for farm, own in waiting.items() if own}
    try:
        url_in(channel)  # A variable that is missing should show before the night when it matters.
        if news:
            message = compose(news, now.date())
            send(channel, message)
            lines.append(Line("finding", f'Sent to {channel}: "{message.title}".'))
    except UnsentError as error:
        lines.append(
            Line("warning", f"Warning: {error}" + " The message waits for the next run." * bool(news))
        )
        return False
    return True


@contextmanager
def _as_warning(lines: list[Line], consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        lines.append(Line("warning", f"Warning: {consequence} {_explanation(error)}"))


def _explanation(error: Exception) -> str:
    return str(error) if isinstance(error, FarmkmError) else f"{type(error).__name__}: {error}"
