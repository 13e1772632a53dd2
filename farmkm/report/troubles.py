"""What needs attention though it is no incident: data that has stopped, and energy that a turbine lost."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from farmkm.report.incident_cards import attention_in
from farmkm.report.last_days import MONTH, last_days
from farmkm.report.markup import amount, span
from farmkm.report.rows import in_order, remembered
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.wording import counted, share

_BEYOND_OTHERS = 0.05
"""Of the potential energy of 30 days. A day's service costs about 3%, and is no news."""
_FEWEST_DAYS = 2
"""In data that has only begun, one short stop is a large share."""
_LAG = timedelta(days=1)
_CAUSES = {"stopped_mwh": "Stops", "curtailed_mwh": "Curtailment"}


@dataclass(frozen=True)
class Trouble:
    """A sentence about a turbine."""

    turbine: str
    text: str


def troubles_in(results: Results) -> list[Trouble]:
    """List the losses of the last 30 days, the dearest first, and then the troubles with data."""
    found = sorted(_of_energy(results), key=lambda lost: -lost[0])
    return [*(trouble for _, trouble in found), *troubles_with_data(results)]


def gaps_of(results: Results, turbine: str) -> list[str]:
    """Give the reasons why the lack of an incident on this turbine may mean nothing."""
    troubles = remembered(results, "troubles with data", lambda: [*troubles_with_data(results)])
    return [*attention_in(results).gaps(turbine), *(one.text for one in troubles if one.turbine == turbine)]


def _of_energy(results: Results) -> Iterator[tuple[float, Trouble]]:
    """What the whole farm lost alike, as to a grid outage, is in the figures and singles out no turbine."""
    farm, days = attention_in(results), last_days(results, MONTH)
    since = farm.data_end - timedelta(days=MONTH)
    told = {
        row["turbine"] for row in farm.rows if row["energy_mwh"] and (row["end"] or farm.data_end) > since
    }
    rows = days.by_turbine
    rows = rows[
        (rows.potential_mwh > 0) & (days.rows.groupby("turbine").produced_mwh.count() >= _FEWEST_DAYS)
    ]
    for column, cause in _CAUSES.items():
        shares = rows[column] / rows.potential_mwh
        usual = shares.quantile(0.5, "lower") if len(shares) > 1 else 0
        for turbine, part in shares[shares >= usual + _BEYOND_OTHERS].items():
            if not (column == "stopped_mwh" and turbine in told):
                mwh = rows[column][turbine]
                text = (
                    f"{cause} cost {amount(mwh)} MWh in the last {MONTH} days, {share(part)} of its energy."
                )
                yield mwh, Trouble(turbine, text)


def troubles_with_data(results: Results) -> Iterator[Trouble]:
    """Name the turbines whose data is unreadable, unusable or has stopped. They can have no incident."""
    farm, days = attention_in(results), last_days(results, 1).rows
    quality = results.table("quality", period=farm.month)
    unusable = set(quality.turbine[quality.rows_used == 0])
    last_times = results.table("quality", period=POOLED).groupby("turbine").last_time.max()
    for turbine in in_order(results.turbines):
        months = results.commit.partitions[turbine]
        if failed := sorted(month for month, own in months.items() if own.error):
            which = failed[0] if len(failed) == 1 else f"{counted(len(failed), 'month')}, {span(failed)},"
            kept = " The last good result is shown." if months[failed[-1]].summary else ""
            yield Trouble(turbine, f"{which} could not be read.{kept} {months[failed[-1]].error}")
        if turbine in unusable:
            yield Trouble(turbine, f"No row of {farm.month} is usable.")
        elif len(days) and turbine not in days.turbine.values:  # It is retired, or cannot be read.
            continue
        elif last_times[turbine] < farm.data_end - _LAG:
            yield Trouble(turbine, f"No data after {last_times[turbine]:%Y-%m-%d}.")
        elif farm.month not in months:
            yield Trouble(turbine, f"No data after {max(months)}.")
