"""Tables of the models fitted to the coefficients."""

from farmkm.results.schema import MEAN_WIND, STATE, WIND_BIN, Column, Table


def _coefficients(letter: str, count: int, of: str, dimension: int) -> list[Column]:
    """The coefficients of a polynomial in power whose value scales with power^`dimension`."""
    return [
        Column(f"{letter}{n}{suffix}", float, meaning, f"power^{dimension - n}" * (n != dimension))
        for n in range(count)
        for suffix, meaning in (("", f"Coefficient of P^{n} in the {of}"), ("_error", "Its standard error"))
    ]


POLYNOMIAL_FITS = Table(
    "polynomial_fits",
    "One row per state and wind bin: the drift as a cubic and the diffusion as a parabola in the power P, in "
    "kW, and the relaxation model. The polynomials are null where the power spans under 4% of rated.",
    (
        STATE,
        WIND_BIN,
        MEAN_WIND,
        Column("mean_power_kw", float, "Mean power of the samples", "power"),
        Column("power_min_kw", float, "Lower end of the fitted range; the fits hold only inside it", "power"),
        Column("power_max_kw", float, "Its upper end", "power"),
        *_coefficients("a", 4, "drift at the mean wind speed, in kW/s", 1),
        Column("drift_per_wind", float, "What 1 m/s more wind adds to that drift", "power wind^-1"),
        *_coefficients("b", 3, "diffusion: half the variance rate about the drift, in kW²/s", 2),
        Column("alpha_per_s", float, "The relaxation model's rate"),
        Column("alpha_error_per_s", float, "Its standard error"),
        Column("beta_kw2_s", float, "The relaxation model's diffusion: half the variance rate", "power^2"),
        Column("beta_error_kw2_s", float, "Its standard error", "power^2"),
        Column("steady_power_kw", float, "What it relaxes to; null unless alpha is significant", "power"),
        Column("step_s", float, "The lag of the increments, and so the step at which to simulate"),
        Column("wind_window_s", float, "Length of the centred average that power is conditioned on"),
        Column("samples", int, "Increments used"),
    ),
    monthly=False,
)

TRANSITION_POINTS = Table(
    "transition_points",
    "One row per border between operating regions that the curves show. P1 to P3 lie on the power curve, "
    "and T1 to T3 on the torque curve.",
    (
        Column("point", str, "`P1` to `P3`, or `T1` to `T3`"),
        Column(
            "begins",
            str,
            "What lies above: `variable_speed`, `fixed_speed`, `rated_power`, or just `production`",
        ),
        Column("method", str, "The method of the curve that it lies on: the preferred one for a P point"),
        Column("rule", str, "How it was found: `onset`, `knee`, `torque` or `steepest`"),
        Column("wind_speed_ms", float, "Of a P point", "wind"),
        Column("power_kw", float, "Of either kind", "power"),
        Column("speed_rpm", float, "Of a T point, in the signal of `torque_curves`", "speed"),
        Column("torque_knm", float, "Of a T point", "torque"),
    ),
    monthly=False,
)

TABLES: tuple[Table, ...] = (POLYNOMIAL_FITS, TRANSITION_POINTS)
