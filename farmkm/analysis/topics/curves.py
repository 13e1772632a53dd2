"""The power curves that stand beside the Langevin curve: `iec`, `bin_mean` and `max_density`."""

import numpy as np

from farmkm.analysis.topic import Findings, Month, Omission, Subject
from farmkm.analysis.topics.power import cells_by_state
from farmkm.analysis.uptime import ABOVE_CUT_IN_MS
from farmkm.dynamics.means import Means
from farmkm.dynamics.power_curves.binned import (
    IEC_RECORDS,
    BinnedCurve,
    bin_mean_curve,
    iec_curve,
    max_density_curve,
    record_sums,
)
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns

_STOPPED_LOAD, _STOPPED_SHARE = 0.005, 0.1


def summarise(month: Month) -> dict[str, Sums]:
    if month.series.samples.step_s > 600:
        return {}
    power, wind = month.ten_minutes.signals["power"], month.ten_minutes.signals["wind_speed"]
    stopped = _stops(month) & np.isfinite(power)
    return {
        "records": record_sums(power[~stopped], wind[~stopped]),
        "stopped_records": Sums.of_dense(np.array([[stopped.sum()]])),
    }


def _stops(month: Month) -> np.ndarray:
    """Marks the records with wind enough to produce, in over a tenth of which the turbine does not."""
    fast, settings = month.ten_seconds, month.settings
    idle = fast.signals["power"] <= _STOPPED_LOAD * settings.rated_power_kw
    idle_share = Means(fast.start_us, fast.step_us, {"idle": idle.astype(float)}).averaged(600, coverage=0)
    windy = month.ten_minutes.signals["wind_speed"] >= settings.cut_in_ms + ABOVE_CUT_IN_MS
    return windy & (idle_share.signals["idle"] > _STOPPED_SHARE)


def tabulate(subject: Subject) -> Findings:
    records = subject.summary.sums.get("records")
    if records is not None and len((curve := iec_curve(records)).wind):
        yield "power_curves", _rows("iec", curve)
    else:
        yield Omission("iec", f"No wind bin has {IEC_RECORDS} complete 10-minute records.")
    if cells := cells_by_state(subject).get(0):
        min_samples = subject.settings.analysis.min_samples
        yield "power_curves", _rows("bin_mean", bin_mean_curve(cells, min_samples))
        yield "power_curves", _rows("max_density", max_density_curve(cells, min_samples))


def _rows(method: str, curve: BinnedCurve) -> Columns:
    return {
        "method": method,
        "wind_speed_ms": curve.wind,
        "mean_wind_speed_ms": curve.mean_wind,
        "power_kw": curve.power,
        "power_low_kw": curve.power - curve.margin,
        "power_high_kw": curve.power + curve.margin,
        "samples": curve.samples,
    }
