"""The borders between operating regions (Lin et al.), read off the curves of earlier topics."""

import numpy as np

from farmkm.analysis.topic import Findings, Omission, Subject
from farmkm.dynamics.jump_diffusion.operating_regions import transition_points

_BEGINS = {"1": "variable_speed", "2": "fixed_speed", "3": "rated_power"}
_POINTS = ("P1", "P2", "P3", "T1", "T2", "T3")


def tabulate(subject: Subject) -> Findings:
    if not subject.overall:
        return
    curves = {rows["method"]: rows for rows in subject.rows.get("power_curves", []) if len(rows["power_kw"])}
    method = next((method for method in ("langevin", "iec") if method in curves), None)
    if method is None:
        yield Omission("transition_points", "There is neither a Langevin curve nor an IEC-style one.")
        return
    wind, power = curves[method]["mean_wind_speed_ms"], curves[method]["power_kw"]
    found = transition_points(wind, power, subject.settings.rated_power_kw, _torque_curve(subject))
    for name, point in found.items():
        row = {
            "point": name,
            "begins": _BEGINS[name[1]],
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
            "curve.",
        )


def _torque_curve(subject: Subject) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The Langevin torque curve, with the mean torque in those bins between its points that have none."""
    curve = subject.rows.get("torque_curves", [{}])[0]
    if not len(curve.get("speed_rpm", ())):
        return None
    nodes = subject.rows["torque_km_maps"][0]
    bins, of, weight = *np.unique(nodes["speed_rpm"], return_inverse=True), nodes["samples"]
    gaps = (
        ~np.isin(bins, curve["speed_rpm"]) & (bins > curve["speed_rpm"][0]) & (bins < curve["speed_rpm"][-1])
    )
    mean_torque = np.bincount(of, weight * nodes["mean_torque_knm"]) / np.bincount(of, weight)
    return (
        np.append(curve["mean_speed_rpm"], bins[gaps]),
        np.append(curve["torque_knm"], mean_torque[gaps]),
        np.append(curve["samples"], np.zeros(gaps.sum())),
    )
