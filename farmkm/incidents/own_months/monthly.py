"""The farm analysis that sets each turbine's tables of a month against its earlier months and its peers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.analysis.farm.declaration import (
    Compared,
    FarmAnalysis,
    FarmNeeds,
    Memory,
    noted,
    notes_in,
    of_month,
)
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.spoilt_records import SPOILT_RECORDS
from farmkm.catalog.alerts import Alerts
from farmkm.incidents.day_watch import DAY_WATCH, compared_in
from farmkm.incidents.evidence import Evidence
from farmkm.incidents.own_months import history
from farmkm.incidents.own_months.precedence import FarmVerdicts
from farmkm.incidents.own_months.profiles import INPUTS, profiles_of
from farmkm.incidents.own_months.watch import watch
from farmkm.incidents.stopped_share import STOPS
from farmkm.results.tables import tables_named


def compare(month: FarmMonth, memory: Memory, day_watch: Memory, stops: Memory, spoilt: Memory) -> Compared:
    """Write the month's alerts, and leave them as `rows`. Those of the power curve wait in `curve_rows`.

    The conclusion writes those, since an incident that is dated back may take their place.
    """
    assert month.published
    site, verdicts, thresholds = month.site, _verdicts(month, day_watch, stops), _thresholds(month)
    tables = {name: month.published(name, columns) for name, columns in INPUTS.items()}
    left, rows, judged = dict(memory), [], set(month.status)
    # The sums of fast data still hold the spoilt hours, so nothing is raised or learnt from them.
    unsound = pa.array(of_month(spoilt, month).get("much_spoilt", []), pa.string())
    for name in tables.keys() - {"quality"} if len(unsound) else ():
        fast = pc.field("method") != "iec" if name == "power_curves" else pc.scalar(True)
        tables[name] = tables[name].filter(~(pc.field("turbine").isin(unsound) & fast))
    for kind in sorted(
        {kind for turbine, kind in zip(site.turbines, site.types, strict=True) if turbine in judged}
    ):
        members = pa.array([name for name, own in zip(site.turbines, site.types, strict=True) if own == kind])
        of_type = {
            name: table.filter(pc.is_in(table["turbine"], members)) if len(table) else table
            for name, table in tables.items()
        }
        key = f"histories of {site.types.index(kind)}/"
        histories = history.from_arrays(memory, key)
        watched = watch(
            month.name, profiles_of(of_type, site.settings[kind]), histories, thresholds, verdicts
        )
        left = {name: array for name, array in left.items() if not name.startswith(key)}
        left |= history.to_arrays(watched.histories, key)
        rows += watched.alerts
        judged -= {omission["turbine"] for omission in watched.omissions}
        yield from (("omissions", omission) for omission in watched.omissions)
    yield from (("alerts", row) for row in rows if row["metric"] != "power_curve")
    curve_rows = [{**row, "period": month.name} for row in rows if row["metric"] == "power_curve"]
    days = of_month(day_watch, month).get("days", month.days)
    return left | {
        "rows": noted(rows),
        "curve_rows": noted(notes_in(memory, "curve_rows") + curve_rows),
        "judged": np.array(sorted(judged), str),
        "last_day": np.array(days[-1]),
    }


def _thresholds(month: FarmMonth) -> Alerts:
    """A change counts as accepted from its own month on."""
    accepted = month.site.thresholds.accepted_by(month.name)
    for day, turbine in month.site.restarts:
        if (since := str(np.datetime64(day, "D"))[:7]) <= month.name:
            accepted[month.site.turbines[turbine]] = since
    return month.site.thresholds.model_copy(update={"accepted": accepted})


def _verdicts(month: FarmMonth, day_watch: Memory, stops: Memory) -> FarmVerdicts:
    latest = {
        evidence.subject: evidence
        for evidence in (Evidence(**noted) for noted in notes_in(of_month(day_watch, month), "evidence"))
    }
    falls = [one for one in latest.values() if one.verdict != "unfounded" and one.details["neighbours"]]
    compared = compared_in(month, day_watch)
    return FarmVerdicts(
        stopped=frozenset(row["turbine"] for row in notes_in(stops, "rows")),
        lower=frozenset(fall.turbine for fall in falls),
        misread=frozenset(fall.turbine for fall in falls if fall.cause == "anemometer"),
        limits={turbine: limit for turbine, (_, limit) in compared.items()},
        power_changes={turbine: change for turbine, (change, _) in compared.items()},
    )


OWN_MONTHS = FarmAnalysis(
    name="own_months",
    version=3,
    effort=8,
    needs=FarmNeeds(turbines=0, settings=("alerts", "changes"), tables=True, records=False),
    after=(DAY_WATCH, STOPS, SPOILT_RECORDS),
    tables=tables_named("alerts"),
    gives=(),
    compare=compare,
)
