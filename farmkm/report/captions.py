"""The figures of a turbine's page in their order, each with its title and how to read it."""

from collections.abc import Callable

from farmkm.report.charts import curves, jumps, maps, quality, states
from farmkm.report.primitives.chart import Chart

Entry = tuple[Callable[..., Chart], str, str]
"""A chart, its title, and one sentence on how to read it."""

MONTHS_SHOWN = 12

DRIFT: Entry = (
    maps.drift_map,
    "Drift",
    "Power rises where the map is blue and falls where it is red, so it settles on the filled dots between.",
)
DIFFUSION: Entry = (
    maps.diffusion_map,
    "Diffusion",
    "The brighter the map, the more the power fluctuates from one sample to the next.",
)
POWER_CURVE: tuple[Entry, ...] = (
    (
        curves.power_curve,
        "Power against wind",
        "Blue is the curve to use, and grey is where the samples lie. Bands are 95% intervals. P1 to P3 "
        "begin variable speed, fixed speed and rated power.",
    ),
    (
        curves.curve_methods,
        "The other methods",
        "Turbulence bends an average up where the curve starts and down at its knee, and the normalised "
        "curve is the standard's correction for that.",
    ),
)
BY_CUMULANTS: tuple[Entry, ...] = (
    (
        jumps.jump_contribution,
        "Jumps and diffusion, by cumulants",
        "This also counts jumps that are too small to see one by one, but gusty minutes can pass for them.",
    ),
    (jumps.jump_rate, "Jump rate, by cumulants", "A hollow point may be gusty and calm minutes mixed."),
)
SECTIONS: dict[str, tuple[Entry, ...]] = {
    "Power curve": (
        *POWER_CURVE,
        (
            curves.relaxation_rate,
            "How fast power follows the wind",
            "At a rate of 0.1, power closes two thirds of a gap in 10 s. Bars are 95% intervals.",
        ),
    ),
    "Dynamics": (
        DRIFT,
        DIFFUSION,
        (
            maps.drift_potential,
            "Drift potential",
            "Power rolls to the bottom of each wind's well; a second well is a second level of operation.",
        ),
        (
            maps.drift_field,
            "Wind and power together",
            "Arrows show where wind and power move on average, and ellipses how they scatter; a thin ellipse "
            "means that the wind alone drives the power.",
        ),
    ),
    "States": (
        (
            states.state_contours,
            "Where each state lies",
            "Each outline encloses the wind and power that the turbine commonly shows in one state.",
        ),
        (
            curves.fixed_points,
            "Fixed points by state",
            "Each state has its own curve; points far below others at one wind are curtailment or stops.",
        ),
        (
            states.state_centroids,
            "What sets the states apart",
            "Within 30 minutes, blue pairs of signals move together and red pairs in opposite directions.",
        ),
        (
            states.state_timeline,
            "When each state held",
            f"Its last {MONTHS_SHOWN} months, by the half hour. Look for a state that appears or grows.",
        ),
    ),
    "Jumps": (
        (
            jumps.jump_events,
            "Each jump",
            f"Steps that stand out from those around them, in the last {jumps.EVENT_MONTHS} months. "
            "Drops are below zero.",
        ),
        (
            jumps.jump_contribution,
            "Jumps and diffusion",
            "The two add up to the power's noise; jumps are its sudden part. Bands are 95% intervals.",
        ),
        (jumps.jump_rate, "Jump rate", "A rate of 0.01 is one jump in 100 s; bars are 95% intervals."),
        (jumps.jump_variance, "Jump variance", "A typical jump is the square root: 10,000 kW² is 100 kW."),
        (jumps.jump_ratio, "Diffusion over jumps", "Below 1, jumps make more of the noise than diffusion."),
    ),
    "Drive train": (
        (
            curves.torque_curve,
            "Torque curve",
            "On this law of the controller, T1 to T3 begin variable speed, fixed speed and rated power.",
        ),
        (
            curves.speed_potential,
            "Speed potential",
            "The speed rolls downhill, so the marked minima are the speeds that the controller holds.",
        ),
    ),
    "Data quality": (
        (
            quality.data_quality,
            "Data by month",
            f"Its last {MONTHS_SHOWN} months. The less of one is analysed, the less it can tell.",
        ),
    ),
}
