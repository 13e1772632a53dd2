"""The two ends of the analysis: a clean series to its summary, and any sum of summaries to rows."""

import numpy as np

from farmkm.analysis.calibration import Calibration
from farmkm.analysis.settings import Settings
from farmkm.analysis.summary import Summary
from farmkm.analysis.topic import Month, Omission, Subject
from farmkm.analysis.topics import TOPICS, quality
from farmkm.dynamics.operation.states import epoch_correlations
from farmkm.results.schema import Columns
from farmkm.results.tables import TABLES
from farmkm.scada.series import Series

_FAR_SHARE, _FAR_EPOCHS = 0.2, 6
"""By construction 1% of the calibration's own epochs are far. A month with this many is something new."""


def summarise(series: Series, settings: Settings, calibration: Calibration) -> Summary:
    if not series.tally.counts["rows_used"]:
        return Summary(quality.account(series))
    ten_seconds = series.samples.averaged(10)
    epochs = epoch_correlations(ten_seconds)
    states, distances = np.zeros(len(epochs.start_us), np.int64), np.full(len(epochs.start_us), np.nan)
    if model := calibration.state_model:
        states, distances = model.assign(epochs.correlations)
        far = int((distances > model.radius).sum())
        series.tally.flag(
            "far", "power", far if far >= max(_FAR_EPOCHS, _FAR_SHARE * (states > 0).sum()) else 0
        )

    month = Month(series, settings, calibration, ten_seconds, epochs, states)
    sums = quality.account(series)
    for topic in TOPICS:
        if hasattr(topic, "summarise"):
            sums |= topic.summarise(month)
    records = {
        "start": epochs.start_us,
        "state": states,
        "distance": distances,
        "mean_wind_speed_ms": epochs.mean_wind,
        "mean_power_kw": epochs.mean_power,
    }
    return Summary(sums, {name: values[states > 0] for name, values in records.items()})


def tabulate(
    summary: Summary, settings: Settings, calibration: Calibration, overall: bool
) -> dict[str, list[Columns]]:
    """The rows of each table, without the columns that say whose they are."""
    subject = Subject(summary, settings, calibration, overall)
    for topic in TOPICS:
        for finding in topic.tabulate(subject):
            name, rows = ("omissions", vars(finding)) if isinstance(finding, Omission) else finding
            subject.rows.setdefault(name, []).append(rows)
    return {name: rows for name, rows in subject.rows.items() if overall or TABLES[name].monthly}
