"""Polynomial drift and diffusion per state and wind bin (the Falkenberg thesis), from the power's sums."""

from farmkm.analysis.declaration import Analysis, Findings, Needs, Omission, Subject
from farmkm.analysis.turbine.increments import POWER_INCREMENTS, PowerCells
from farmkm.dynamics.reconstruction.polynomials import PolynomialFits, polynomial_fits
from farmkm.results.schema import Columns
from farmkm.results.tables import tables_named


def tabulate(subject: Subject, power: PowerCells | None) -> Findings[None]:
    """The fits of every state that has any."""
    recipe, by_state = subject.settings.recipe, power.by_state if power else {}
    found = {state: fits for state, cells in by_state.items() if (fits := polynomial_fits(cells, recipe))}
    if 0 not in found:
        yield Omission("polynomial_fits", "No wind bin has enough increments of a power that varies.")
        return
    taken_at = {"step_s": float(by_state[0].taus[0]), "wind_window_s": subject.calibration.wind_window_s}
    for state, fits in found.items():
        yield "polynomial_fits", {"state": state, **fit_rows(fits), **taken_at}


def fit_rows(fits: PolynomialFits) -> Columns:
    """One state's columns of `polynomial_fits`."""
    polynomials = (("a", fits.drift, fits.drift_error), ("b", fits.diffusion, fits.diffusion_error))
    return {
        "wind_speed_ms": fits.condition,
        "mean_wind_speed_ms": fits.mean_condition,
        "mean_power_kw": fits.mean_value,
        "power_min_kw": fits.low,
        "power_max_kw": fits.high,
        **{
            f"{letter}{n}{suffix}": column[:, n]
            for letter, values, errors in polynomials
            for n in range(values.shape[1])
            for suffix, column in (("", values), ("_error", errors))
        },
        "drift_per_wind": fits.tilt,
        "alpha_per_s": fits.alpha,
        "alpha_error_per_s": fits.alpha_error,
        "beta_kw2_s": fits.beta,
        "beta_error_kw2_s": fits.beta_error,
        "steady_power_kw": fits.steady,
        "samples": fits.samples,
    }


POLYNOMIAL_FITS = Analysis(
    name="polynomial_fits",
    version=1,
    needs=Needs(dynamics=True),
    after=(POWER_INCREMENTS,),
    tables=tables_named("polynomial_fits"),
    monthly=False,
    tabulate=tabulate,
)
