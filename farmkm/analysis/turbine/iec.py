"""The method of bins on 10-minute records, as in IEC 61400-12-1."""

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Needs, Omission, Subject
from farmkm.analysis.stretch import Stretch
from farmkm.dynamics.operation.modes import ABOVE_CUT_IN_MS, CURTAILED, STOPPED
from farmkm.dynamics.power_curves.binned import IEC_RECORDS, iec_curve, record_sums
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.dynamics.sums import Sums
from farmkm.scada.records import SLOWEST_RECORD_S


def running_records(stretch: Stretch) -> np.ndarray:
    """Marks the records that a curve is made of: complete, not stopped, and by default not curtailed."""
    records, keep = stretch.records, stretch.settings.cleaning.curtailment == "keep"
    return records.complete & (records.mode != STOPPED) & (keep | (records.mode != CURTAILED))


def summarise(stretch: Stretch) -> Kept:
    """The running records by wind bin, and the counts of the windy and the stopped ones."""
    records, running = stretch.records, running_records(stretch)
    windy = records.normalised_wind_speed_ms >= stretch.settings.cut_in_ms + ABOVE_CUT_IN_MS
    return {
        "windy_records": Sums.of_dense(np.array([[np.sum(records.complete & windy)]])),
        "records": record_sums(records.power_kw[running], records.normalised_wind_speed_ms[running]),
        "stopped_records": Sums.of_dense(np.array([[np.sum(records.complete & (records.mode == STOPPED))]])),
    }


def tabulate(subject: Subject) -> Findings[CurvePoints | None]:
    """The curve of 10-minute means."""
    if "records" in subject.sums:
        yield "quality", {"stopped_records": int(subject.sums["stopped_records"].values.sum())}
        if "windy_records" in subject.sums:
            yield "quality", {"windy_records": int(subject.sums["windy_records"].values.sum())}
        if len(curve := iec_curve(subject.sums["records"])):
            return curve
    yield Omission("iec", f"No wind bin has {IEC_RECORDS} complete 10-minute records.")
    return None


IEC = Analysis(
    name="iec",
    version=2,
    needs=Needs(slowest_step_s=SLOWEST_RECORD_S),
    summarise=summarise,
    tabulate=tabulate,
)
