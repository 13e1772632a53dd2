"""The table `power_curves`: every method's points, checked, with the one to use marked."""

from dataclasses import dataclass

from farmkm.analysis.declaration import Analysis, Findings, Subject
from farmkm.analysis.papers.joint import JOINT
from farmkm.analysis.turbine.iec import IEC
from farmkm.analysis.turbine.increments import POWER_INCREMENTS, PowerCells
from farmkm.analysis.turbine.langevin import LANGEVIN
from farmkm.dynamics.power_curves.binned import bin_mean_curve, max_density_curve
from farmkm.dynamics.power_curves.points import CurvePoints
from farmkm.results.schema import Columns
from farmkm.results.tables import tables_named


@dataclass(frozen=True, eq=False)
class PublishedCurves:
    by_method: dict[str, CurvePoints]
    """Those that have a point."""
    preferred: str | None


def tabulate(
    subject: Subject,
    power: PowerCells | None,
    langevin: CurvePoints | None,
    iec: CurvePoints | None,
    ito: CurvePoints | None,
) -> Findings[PublishedCurves]:
    found = {"langevin": langevin, "iec": iec, "ito": ito}
    if power:
        min_samples = subject.settings.analysis.min_samples
        found["bin_mean"] = bin_mean_curve(power.free, min_samples)
        found["max_density"] = max_density_curve(power.free, min_samples)
    curves = {method: curve for method, curve in found.items() if curve}
    preferred = next((method for method in ("langevin", "iec") if method in curves), None)
    for method, curve in curves.items():
        yield "power_curves", {"method": method, "preferred": method == preferred, **_rows(curve)}
    return PublishedCurves(curves, preferred)


def _rows(curve: CurvePoints) -> Columns:
    return {
        "wind_speed_ms": curve.wind,
        "mean_wind_speed_ms": curve.mean_wind,
        "power_kw": curve.power,
        "power_low_kw": curve.power - curve.margin,
        "power_high_kw": curve.power + curve.margin,
        "power_error_kw": curve.error,
        "samples": curve.samples,
    }


POWER_CURVES = Analysis(
    name="power_curves",
    version=1,
    after=(POWER_INCREMENTS, LANGEVIN, IEC, JOINT),
    tables=tables_named("power_curves"),
    tabulate=tabulate,
)
