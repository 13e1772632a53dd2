"""The borders between operating regions (Lin et al.), read off the curves of power and torque."""

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Omission, Subject
from farmkm.analysis.turbine.power_curves import POWER_CURVES, PublishedCurves
from farmkm.analysis.turbine.rotation import ROTATION, TorqueCurve
from farmkm.dynamics.jump_diffusion.operating_regions import transition_points
from farmkm.dynamics.kramers_moyal.km_maps import km_map
from farmkm.results.tables import tables_named

_BEGINS = {"1": "variable_speed", "2": "fixed_speed", "3": "rated_power"}
_POINTS = ("P1", "P2", "P3", "T1", "T2", "T3")


def tabulate(
    subject: Subject, published: PublishedCurves | None, torque: TorqueCurve | None
) -> Findings[None]:
    """The points that the preferred curve and the torque curve show, and why others are missing."""
    if published is None or (method := published.preferred) is None:
        yield Omission("transition_points", "There is neither a Langevin curve nor an IEC-style one.")
        return
    curve, rated_kw, of_torque = (
        published.by_method[method],
        subject.settings.rated_power_kw,
        _torque_curve(subject, torque),
    )
    found = transition_points(
        curve.mean_wind, curve.power, rated_kw, of_torque, averaged=method.startswith("iec")
    )
    for name, point in found.items():
        row = {
            "point": name,
            "begins": "production" if point.rule == "onset" else _BEGINS[name[1]],
            "method": method if name[0] == "P" else "langevin",
            "rule": point.rule,
            "wind_speed_ms": point.wind,
            "power_kw": point.power,
            "speed_rpm": point.speed,
            "torque_knm": point.torque,
        }
        yield "transition_points", row
    if missing := [name for name in _POINTS if name not in found]:
        yield Omission(
            f"transition point {' or '.join(missing)}" if found else "transition_points",
            "A point needs a curve with a corner there, and bins on both sides of it. T points need a torque "
            "curve, and P2 needs that or fast data.",
        )


def _torque_curve(
    subject: Subject, torque: TorqueCurve | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The Langevin torque curve, with the mean torque in those bins between its points that have none."""
    if torque is None or not len(chosen := torque.points.curve()):
        return None
    points, nodes = torque.points, km_map(torque.cells, subject.settings.recipe)
    bins, of, weight = *np.unique(nodes.condition, return_inverse=True), nodes.samples
    speeds = points.condition[chosen]
    gaps = ~np.isin(bins, speeds) & (bins > speeds[0]) & (bins < speeds[-1])
    mean_torque = np.bincount(of, weight * nodes.mean_value) / np.bincount(of, weight)
    return (
        np.append(points.mean_condition[chosen], bins[gaps]),
        np.append(points.value[chosen], mean_torque[gaps]),
        np.append(points.samples[chosen], np.zeros(gaps.sum())),
    )


TRANSITION_POINTS = Analysis(
    name="transition_points",
    version=2,
    after=(POWER_CURVES, ROTATION),
    tables=tables_named("transition_points"),
    monthly=False,
    tabulate=tabulate,
)
