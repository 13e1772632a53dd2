"""The `iec` curve normalised to a reference turbulence, from the turbulence that the anemometer measured."""

from dataclasses import replace

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Needs, Omission, Subject
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.turbine.iec import running_records
from farmkm.dynamics.power_curves.normalised import normalised_curve, turbulence_sums
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.scada.records import SLOWEST_RECORD_S


def summarise(stretch: Stretch) -> Kept:
    """The running records by wind speed and turbulence."""
    records, running = stretch.records, running_records(stretch)
    columns = records.power_kw, records.normalised_wind_speed_ms, records.turbulence_intensity
    return {"records": turbulence_sums(*(column[running] for column in columns))}


def tabulate(subject: Subject) -> Findings[CurvePoints | None]:
    """The IEC curve carried to a turbulence of zero."""
    settings = subject.settings
    full_kw = subject.calibration.full_load * settings.rated_power_kw
    if not len(subject.sums.get("records", ())):
        reason = "No record has a turbulence intensity. That takes fast data, or columns.wind_speed_std."
        yield Omission("iec_normalised", reason)
    elif found := normalised_curve(subject.sums["records"], settings.analysis.reference_turbulence, full_kw):
        curve, moved = found
        # On a physical turbine the standard's model errs by about as much as it corrects.
        return replace(curve, margin=np.hypot(curve.margin, moved))
    else:
        yield Omission("iec_normalised", "Fewer than three wind bins have enough complete 10-minute records.")
    return None


IEC_NORMALISED = Analysis(
    name="iec_normalised",
    version=1,
    needs=Needs(slowest_step_s=SLOWEST_RECORD_S),
    summarise=summarise,
    tabulate=tabulate,
)
