"""Tables of power under wind, and their twins of torque under rotational speed."""

from dataclasses import dataclass, replace

from farmkm.results.schema import STATE, Column, Columns, Table


@dataclass(frozen=True)
class Quantity:
    """The words that fill the templates below: `x` moves under the condition `u`."""

    x: str
    unit: str
    u: str
    u_unit: str
    u_scale: str
    prefix: str

    def fill(self, template: str) -> str:
        """A template such as `{x}_{unit}`, with this quantity's words."""
        return template.format_map(vars(self))

    def rows(self, columns: Columns) -> Columns:
        """The same columns, with their names filled in."""
        return {self.fill(name): values for name, values in columns.items()}

    def table(self, name: str, about: str, *columns: Column, monthly: bool = True) -> Table:
        """Declare a table from templates of its name, its description and its columns."""
        words = replace(self, u=self.u.replace("_", " "))
        filled = (
            Column(self.fill(c.name), c.kind, words.fill(c.meaning), self.fill(c.scale)) for c in columns
        )
        return Table(self.fill(name), words.fill(about), tuple(filled), monthly)


POWER = Quantity("power", "kw", "wind_speed", "ms", "wind", prefix="")
TORQUE = Quantity("torque", "knm", "speed", "rpm", "speed", prefix="torque_")


def _with_interval(name: str, unit: str, meaning: str, scale: str = "") -> tuple[Column, ...]:
    return (
        Column(f"{name}{unit}", float, meaning, scale),
        Column(f"{name}_low{unit}", float, "Lower end of its 95% interval", scale),
        Column(f"{name}_high{unit}", float, "Upper end of its 95% interval", scale),
    )


_BIN = (
    Column("{u}_{u_unit}", float, "Centre of the {u} bin", "{u_scale}"),
    Column("mean_{u}_{u_unit}", float, "Mean {u} of the samples; the estimates hold there", "{u_scale}"),
)
_SPEED_SIGNAL = Column("speed_signal", str, "`generator_speed`, or `rotor_speed` if that is all there is")

_FIXED_POINT = (
    *_BIN,
    *_with_interval("{x}", "_{unit}", "Where the drift vanishes", "{x}"),
    Column("{x}_error_{unit}", float, "Its standard error from chance alone", "{x}"),
    Column("stable", bool, "Whether the drift leads back to the point"),
    Column("drift_slope_per_s", float, "Minus the relaxation rate; null where the {x} is pinned"),
    Column("drift_slope_error_per_s", float, "Its standard error"),
    Column("diffusion_{unit}2_s", float, "Half the variance rate about the drift, jumps included", "{x}^2"),
    Column("curve_slope", float, "How the point moves per unit of {u}", "{x} {u_scale}^-1"),
    Column("samples", int, "Samples in the point's basin; for an unstable one, between its neighbours"),
)
_JUMPS = (
    Column(
        "method",
        str,
        "`local`, the default view; `cumulant`, with intervals only under the verdicts `diffusion` and "
        "`jumps`; or `moment`, Lin's formulas as printed, with none, since a finite step biases them",
    ),
    *_BIN,
    *_with_interval("jump_variance", "_{unit}2", "Variance of a jump's size", "{x}^2"),
    *_with_interval("jump_rate", "_per_s", "Jumps per second"),
    *_with_interval("jump_contribution", "_{unit}2_s", "The variance rate due to jumps", "{x}^2"),
    *_with_interval("diffusion_contribution", "_{unit}2_s", "The rest of the variance rate", "{x}^2"),
    *_with_interval("diffusion_to_jump_ratio", "", "The second of these over the first"),
    Column("diffusion_contribution_error_{unit}2_s", float, "`cumulant`: its standard error", "{x}^2"),
    Column("significant", bool, "Whether jumps are proven in this bin. `moment` takes it from `cumulant`"),
    Column(
        "smallest_jump_{unit}", float, "`local`: the size from which most jumps would have been seen", "{x}"
    ),
    Column("q_growth", float, "`cumulant`: 0 if Q(tau) is flat, 1 if it grows like the variance"),
    Column(
        "verdict",
        str,
        "`cumulant`: `diffusion`, `jumps`, `steps` (of unknown share), `changing_variance` or `unclear`",
    ),
    Column("median_k4", float, "`moment`: the median of `k4` over the {x} bins", "{x}^4"),
    Column("samples", int, "Increments used"),
)
_LOCAL_JUMPS = (
    Column(
        "jump_contribution_error_kw2_s", float, "`local`: its standard error from chance alone", "power^2"
    ),
    Column("controller_contribution_kw2_s", float, "`local`: the controller's steps' part of it", "power^2"),
    Column("trips", int, "`local`: jumps seen that fell from production to standstill"),
    Column("controller_steps", int, "`local`: those that are a controller's usual steps"),
    Column("other_jumps", int, "`local`: all others"),
)
_KM_MAP = (
    Column("{u}_{u_unit}", float, "The node's {u}", "{u_scale}"),
    Column("{x}_{unit}", float, "The node's {x}", "{x}"),
    Column("mean_{u}_{u_unit}", float, "Weighted mean {u} of the node's samples", "{u_scale}"),
    Column("mean_{x}_{unit}", float, "Weighted mean {x} of the node's samples", "{x}"),
    *(
        Column(f"k{n}", float, f"Mean of increment^{n} per second, with no factorial", f"{{x}}^{n}")
        for n in range(1, 7)
    ),
    Column("drift_{unit}_s", float, "`k1`", "{x}"),
    Column("drift_error_{unit}_s", float, "Its standard error", "{x}"),
    Column("diffusion_{unit}2_s", float, "Half of `k2`", "{x}^2"),
    Column("diffusion_error_{unit}2_s", float, "Its standard error", "{x}^2"),
    Column(
        "corrected_drift_{unit}_s",
        float,
        "The drift for a step of zero; null where the step is too long",
        "{x}",
    ),
    Column("corrected_diffusion_{unit}2_s", float, "The diffusion for a step of zero", "{x}^2"),
    Column("potential", float, "Minus the drift's integral over {x}; 0 at its lowest in the bin", "{x}^2"),
    Column("samples", int, "Effective number of samples under the kernel"),
)


def _dynamics(quantity: Quantity, *first: Column) -> tuple[Table, ...]:
    return (
        quantity.table(
            "{prefix}fixed_points",
            "One row per state, {u} bin and significant zero of the drift of {x}.",
            *first,
            *_FIXED_POINT,
        ),
        quantity.table(
            "{prefix}jumps",
            "One row per state, method and {u} bin: the noise of {x}, split into diffusion and jumps.",
            *first,
            *_JUMPS,
            *(_LOCAL_JUMPS if quantity == POWER else ()),
        ),
        quantity.table(
            "{prefix}km_maps",
            "One row per state and node of {u} and {x}: the Kramers-Moyal coefficients.",
            *first,
            *_KM_MAP,
            monthly=False,
        ),
    )


TABLES = (
    POWER.table(
        "power_curves",
        "One row per method and 0.5 m/s bin.",
        Column(
            "method", str, "`steady`, `langevin`, `iec`, `iec_normalised`, `bin_mean`, `max_density` or `ito`"
        ),
        Column("preferred", bool, "Whether this is the method to use for this turbine"),
        *_BIN,
        *_with_interval("{x}", "_{unit}", "The curve's power", "{x}"),
        Column(
            "power_error_kw", float, "Its standard error. The interval also holds the known bias", "power"
        ),
        Column("relaxation_rate_per_s", float, "`steady`: how fast power follows the wind, at partial load"),
        Column("relaxation_rate_error_per_s", float, "Its standard error"),
        Column("samples", int, "Samples behind the point; for the two IEC curves, 10-minute records"),
    ),
    *_dynamics(POWER, STATE),
    TORQUE.table(
        "torque_curves",
        "One row per speed bin: the Langevin torque curve.",
        _SPEED_SIGNAL,
        *_BIN,
        *_with_interval("{x}", "_{unit}", "The stable fixed point with the most samples", "{x}"),
        Column("samples", int, "Samples in the point's basin"),
    ),
    *_dynamics(TORQUE, _SPEED_SIGNAL, replace(STATE, meaning="Always 0: all states together")),
    Table(
        "speed_potential",
        "One row per node of rotational speed: its drift potential, whose minima the controller prefers.",
        (
            _SPEED_SIGNAL,
            Column("speed_rpm", float, "The node's speed", "speed"),
            Column("drift_rpm_s", float, "Mean change of speed per second", "speed"),
            Column("drift_error_rpm_s", float, "Its standard error", "speed"),
            Column("potential", float, "Minus the drift's integral; 0 at its lowest", "speed^2"),
            Column("minimum", bool, "Whether this node is the nearest to a significant minimum"),
            *_with_interval("preferred_speed", "_rpm", "Where that minimum lies", "speed"),
            Column("samples", int, "Effective number of samples under the kernel"),
        ),
    ),
)
