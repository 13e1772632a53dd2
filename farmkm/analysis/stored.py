"""Summaries in the store, and what can be read out of them on demand."""

import zipfile

import pandas as pd

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.reduction import tabulate
from farmkm.analysis.settings import Settings
from farmkm.analysis.suite import Suite
from farmkm.analysis.summary import Summary
from farmkm.errors import UsageError
from farmkm.results.commit import summary_file
from farmkm.results.reader import Results
from farmkm.results.store import Store
from farmkm.results.tables import table_named
from farmkm.scada.layout import POOLED


def load_summary(store: Store, name: str, timelines: bool = True) -> Summary:
    try:
        return Summary.from_bytes(store.read(summary_file(name)), timelines)
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, OSError) as error:
        raise store.unreadable(summary_file(name), f"is damaged ({error})") from None


def estimate(
    results: Results, table: str, turbine: str, months: list[str] | str, turbine_type: str | None = None
) -> pd.DataFrame:
    """Any table for any choice of months, from the stored summaries: a month's `km_maps`, a winter's curve.

    `turbine` may be `all`; in a mixed farm that needs a `turbine_type`.
    """
    months = [months] if isinstance(months, str) else sorted(months)
    chosen = [
        partition
        for (own, month), partition in sorted(results.commit.turbine_months().items())
        if turbine in (own, POOLED) and month in months and turbine_type in (None, partition.turbine_type)
    ]
    names = [partition.summary for partition in chosen if partition.summary]
    if not names:
        raise UsageError(f"The results of '{results.farm}' have nothing for turbine '{turbine}' in {months}.")
    if len(types := {partition.turbine_type for partition in chosen}) > 1:
        raise UsageError(f"Types are not pooled. Pick a turbine_type: {' or '.join(sorted(types))}.")
    kind = types.pop()
    total = sum((load_summary(results.store, name, timelines=False) for name in names), Summary())
    calibration = Calibration.model_validate(results.commit.calibrations[kind].calibration)
    suite = Suite.installed()
    rows = tabulate(total, Settings.from_stored(results.settings[kind]), calibration, True, suite)
    key = {"farm": results.farm, "turbine": turbine, "turbine_type": kind, "period": ",".join(months)}
    return (
        table_named(table, suite.tables).build([{**key, **part} for part in rows.get(table, [])]).to_pandas()
    )
