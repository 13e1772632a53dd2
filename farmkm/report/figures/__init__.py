"""The report's figures. Each function draws on `ax`, or on new axes, and returns them.

None uses pyplot. Where the data cannot support a figure, the axes show the reason: see `reason_shown`.
"""

from farmkm.report.figures.alerts import alert_profile, alert_trend
from farmkm.report.figures.canvas import reason_shown
from farmkm.report.figures.curves import (
    curve_methods,
    fixed_points,
    power_curve,
    speed_potential,
    torque_curve,
)
from farmkm.report.figures.farm import coverage, fleet_curves, fleet_differences, heat_map, ranking
from farmkm.report.figures.jumps import jump_contribution, jump_rate, jump_ratio, jump_variance
from farmkm.report.figures.maps import diffusion_map, drift_field, drift_map, drift_potential
from farmkm.report.figures.quality import data_quality
from farmkm.report.figures.states import state_centroids, state_contours, state_timeline
from farmkm.report.rows import of_type

__all__ = [
    "alert_profile",
    "alert_trend",
    "coverage",
    "curve_methods",
    "data_quality",
    "diffusion_map",
    "drift_field",
    "drift_map",
    "drift_potential",
    "fixed_points",
    "fleet_curves",
    "fleet_differences",
    "heat_map",
    "jump_contribution",
    "jump_rate",
    "jump_ratio",
    "jump_variance",
    "of_type",
    "power_curve",
    "ranking",
    "reason_shown",
    "speed_potential",
    "state_centroids",
    "state_contours",
    "state_timeline",
    "torque_curve",
]
