"""The figures of a turbine's page in their order, each with its title and how to read it."""

from collections.abc import Callable

from matplotlib.axes import Axes

from farmkm.report import figures

Entry = tuple[Callable[..., Axes], str, str]
"""A figure, its title, and one sentence on how to read it."""

DRIFT: Entry = (
    figures.drift_map,
    "Drift",
    "Power rises where the map is blue and falls where it is red, so it settles on the filled dots between.",
)
DIFFUSION: Entry = (
    figures.diffusion_map,
    "Diffusion",
    "The brighter the map, the more the power fluctuates from one sample to the next.",
)
POWER_CURVE: tuple[Entry, ...] = (
    (
        figures.power_curve,
        "Power against wind",
        "Grey is where the samples lie, bands are 95% intervals, and P1 to P3 begin variable speed, "
        "fixed speed and rated power.",
    ),
    (
        figures.curve_methods,
        "The other methods",
        "Turbulence bends an average up where the curve starts and down at its knee, and curtailment "
        "pulls it down.",
    ),
)
SECTIONS: dict[str, tuple[Entry, ...]] = {
    "Power curve": POWER_CURVE,
    "Dynamics": (
        DRIFT,
        DIFFUSION,
        (
            figures.drift_potential,
            "Drift potential",
            "Power rolls to the bottom of each wind's well; a second well is a second level of operation.",
        ),
        (
            figures.drift_field,
            "Wind and power together",
            "Arrows show where wind and power move on average, and ellipses how they scatter; a thin ellipse "
            "means that the wind alone drives the power.",
        ),
    ),
    "States": (
        (
            figures.state_contours,
            "Where each state lies",
            "Each outline encloses the wind and power that the turbine commonly shows in one state.",
        ),
        (
            figures.fixed_points,
            "Fixed points by state",
            "Each state has its own curve; points far below others at one wind are curtailment or stops.",
        ),
        (
            figures.state_centroids,
            "What sets the states apart",
            "Within 30 minutes, blue pairs of signals move together and red pairs in opposite directions.",
        ),
        (
            figures.state_timeline,
            "When each state held",
            "Each stripe is 30 minutes and white is no data; look for a state that appears or grows.",
        ),
    ),
    "Jumps": (
        (
            figures.jump_contribution,
            "Jumps and diffusion",
            "The two add up to the power's noise; jumps are its sudden part, and 0 where not significant.",
        ),
        (figures.jump_rate, "Jump rate", "A rate of 0.01 is one jump in 100 s; bars are 95% intervals."),
        (figures.jump_variance, "Jump variance", "A typical jump is the square root: 10,000 kW² is 100 kW."),
        (figures.jump_ratio, "Diffusion over jumps", "Below 1, jumps make more of the noise than diffusion."),
    ),
    "Drive train": (
        (
            figures.torque_curve,
            "Torque curve",
            "On this law of the controller, T1 to T3 begin variable speed, fixed speed and rated power.",
        ),
        (
            figures.speed_potential,
            "Speed potential",
            "The speed rolls downhill, so the marked minima are the speeds that the controller holds.",
        ),
    ),
    "Data quality": (
        (
            figures.data_quality,
            "Data by month",
            "The less of a month is blue, the less its results can tell.",
        ),
    ),
}
