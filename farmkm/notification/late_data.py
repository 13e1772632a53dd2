"""Data that has stopped coming: for one turbine, or for the whole farm."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from farmkm.notification.notices import NewsItem
from farmkm.results.reader import Results
from farmkm.scada.clock import month_span
from farmkm.storage import Listed

PATIENCE = timedelta(days=2)
"""With a file a day, one that is late for one night is common. Two nights mean that something is broken."""
_CLOCK_ERROR = timedelta(days=1)
"""A wrong time zone puts data less than this far into the future. Later times are not believed."""


def lagging_turbines(results: Results, now: datetime) -> Iterator[NewsItem]:
    """A notice for each turbine whose data ends two days or more before the farm's."""
    ends = _ends(results)
    believed = [earliest for earliest, _ in ends.values() if earliest <= now + _CLOCK_ERROR]
    for turbine, (earliest, latest) in ends.items():
        if believed and (lag := max(believed) - latest) >= PATIENCE:
            end = f"on {latest:%Y-%m-%d at %H:%M} UTC" if earliest == latest else f"in {earliest:%Y-%m}"
            yield NewsItem(
                "lag", turbine, f"{turbine} lags the farm by {lag.days} days: its data ends {end}."
            )


def silence(files: list[Listed], grown: datetime | None, source: str, now: datetime) -> Iterator[NewsItem]:
    """A notice if for two days none of the `files` in `source` was written, nor has their number `grown`."""
    times = [file.modified for file in files if file.modified <= (now + _CLOCK_ERROR).timestamp()]
    times += [grown.timestamp()] if grown else []
    last = datetime.fromtimestamp(max(times), UTC) if times else now
    if now - last >= PATIENCE:
        text = f"No new file for {(now - last).days} days: the last came on {last:%Y-%m-%d at %H:%M} UTC."
        yield NewsItem("silence", "", f"{text} Check what writes to {source}.")


def _ends(results: Results) -> dict[str, tuple[datetime, datetime]]:
    """By turbine, the earliest and latest that its last row can be. Old commits know only its month."""
    last_months = {
        turbine: month
        for (turbine, month), partition in sorted(results.commit.turbine_months().items())
        if partition.summary and not partition.empty
    }
    ends = {}
    for month in set(last_months.values()):
        start, end = (datetime.fromtimestamp(time_us / 1e6, UTC) for time_us in month_span(month))
        for row in results.arrow("quality", period=month).to_pylist():
            if last_months.get(row["turbine"]) == month:
                time = row.get("last_time")
                ends[row["turbine"]] = (time, time) if time else (start, end)
    return dict(sorted(ends.items()))
