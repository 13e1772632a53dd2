"""Summaries in the store, and what can be read out of them on demand."""

import zipfile

import pandas as pd

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.reduction import tabulate
from farmkm.analysis.settings import Settings
from farmkm.analysis.suite import Suite
from farmkm.analysis.summary import Summary
from farmkm.errors import UsageError
from farmkm.results.commit import summary_file, with_revisions
from farmkm.results.reader import Results
from farmkm.results.store import Store
from farmkm.results.tables import table_named
from farmkm.scada.layout import POOLED


def load_summary(store: Store, name: str, timelines: bool = True, only_timelines: bool = False) -> Summary:
    """Read the summary of this `name`: without its rows in time, with them, or with nothing else."""
    try:
        return Summary.from_bytes(store.read(summary_file(name)), timelines, only_timelines)
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, OSError) as error:
        raise store.unreadable(summary_file(name), f"is damaged ({error})") from None


def estimate(
    results: Results, table: str, turbine: str, months: list[str] | str, turbine_type: str | None = None
) -> pd.DataFrame:
    """Compute a table for any choice of months, such as one month's `km_maps` or a winter's power curve.

    The months' stored sums are added and read out, so no raw data is needed.

    Parameters
    ----------
    results
        From `farmkm.open_results` or `farmkm.analyse`.
    table
        The name of a table that describes one turbine or a pool. Those that compare turbines or list rows
        in time, such as `alerts` and `ten_minute_records`, are read with `results.table`.
    turbine
        A turbine's id, or `all` for the pooled turbines.
    months
        One month such as `2024-01`, or a list of them.
    turbine_type
        Which type to pool, if `turbine` is `all` in a mixed farm.

    Returns
    -------
    pandas.DataFrame
        The table's columns, with the months joined by commas as its `period`.

    Examples
    --------
    >>> import farmkm
    >>> results = farmkm.analyse(farmkm.example(step_s=600).query("turbine == 'T01'"))
    >>> winter = farmkm.estimate(results, "power_curves", "T01", ["2024-01", "2024-02"])
    >>> winter.period.unique().tolist()
    ['2024-01,2024-02']
    """
    months = [months] if isinstance(months, str) else sorted(months)
    partitions = with_revisions(results.commit.turbine_months(), results.commit.pieces)
    chosen = [
        partition
        for (own, month), partition in sorted(partitions.items())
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
    suite = Suite.installed(*results.analyses)
    rows = tabulate(total, Settings.from_stored(results.settings[kind]), calibration, True, suite)
    key = {"farm": results.farm, "turbine": turbine, "turbine_type": kind, "period": ",".join(months)}
    return (
        table_named(table, suite.tables).build([{**key, **part} for part in rows.get(table, [])]).to_pandas()
    )
