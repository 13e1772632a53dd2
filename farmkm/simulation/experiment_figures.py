"""The figures of `farmkm experiments`, each with the numbers that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from farmkm.simulation import experiments as paper

_TRUE, _DYNAMICAL, _OTHER = "#c0392b", "#1f4e79", "#7a7a7a"
_NAMES = {"langevin": "Langevin", "iec": "IEC", "max_density": "Maximum density"}


@dataclass(frozen=True)
class Experiment:
    """A figure, and the lines of numbers that go with it."""

    file_name: str
    title: str
    numbers: list[str]
    figure: Figure


def run_experiments(seed: int) -> Iterator[Experiment]:
    """Each experiment in turn, all from the same `seed`."""
    for experiment in (_turbulence_bias, _stepped_noise, _maximum_principle, _noisy_measurement):
        yield experiment(np.random.default_rng(seed))


def _turbulence_bias(rng: np.random.Generator) -> Experiment:
    title, numbers, drawn = "Figure 1: turbulence bends the IEC curve", [], []
    for turbulence, marker in ((0.1, "s"), (0.2, "o")):
        curves = paper.turbulence_bias(turbulence, rng)
        drawn += [(method, f", turbulence {turbulence}", marker, curve) for method, curve in curves.items()]
        numbers.append(f"Turbulence {turbulence}. {_rms_errors(curves)}")
    return Experiment("figure-1-turbulence.png", title, numbers, _curves_figure(title, drawn))


def _maximum_principle(rng: np.random.Generator) -> Experiment:
    title, curves = "Figure 3: the maximum principle overshoots below rated", paper.maximum_principle(rng)
    largest = (f"{_NAMES[name]} {c.error_percent(10, 12).max():+.1f}%" for name, c in curves.items())
    numbers = [_rms_errors(curves), f"Largest overestimate from 10 to 12 m/s: {', '.join(largest)}"]
    figure = _curves_figure(title, [(method, "", "o", curve) for method, curve in curves.items()])
    return Experiment("figure-3-maximum-principle.png", title, numbers, figure)


def _rms_errors(curves: dict[str, paper.EstimatedCurve]) -> str:
    errors = (f"{_NAMES[method]} {curve.rms_error_percent:.2f}%" for method, curve in curves.items())
    low, high = paper.JUDGED_MS
    return f"RMS error from {low:g} to {high:g} m/s, of rated power: {', '.join(errors)}"


def _curves_figure(title: str, curves: list[tuple[str, str, str, paper.EstimatedCurve]]) -> Figure:
    figure, wind = _figure(title, 2), np.linspace(0, 20, 401)
    for axes, limits in zip(figure.axes, ((2, 18, -50, 2150), (9.5, 15, 1100, 2100)), strict=True):
        axes.plot(wind, paper.TURBINE.curve(wind), color=_TRUE, label="True curve")
        for method, detail, marker, curve in curves:
            edge, face = (_DYNAMICAL, _DYNAMICAL) if method == "langevin" else (_OTHER, "none")
            axes.plot(
                curve.wind, curve.power, marker, ms=5, mec=edge, mfc=face, label=_NAMES[method] + detail
            )
        axes.set(xlim=limits[:2], ylim=limits[2:], xlabel="Wind speed (m/s)", ylabel="Power (kW)")
    figure.axes[1].legend(loc="lower right")
    return figure


def _stepped_noise(rng: np.random.Generator) -> Experiment:
    title, found = "Figure 2: a step in the diffusion moves the density's maximum", paper.stepped_noise(rng)
    figure, nodes = _figure(title, 3), found.estimate
    drift, diffusion, density = figure.axes
    for axes, name, true, estimate, error in (
        (drift, "Drift", paper.DRIFT, nodes.drift, nodes.drift_error),
        (diffusion, "Diffusion", paper.STEPPED_DIFFUSION, nodes.diffusion, nodes.diffusion_error),
    ):
        axes.plot(paper.X, true, color=_TRUE, label="True")
        axes.errorbar(nodes.mean_value, estimate, error, fmt=".", color=_DYNAMICAL, label="Estimated")
        axes.set(ylabel=name)
    density.bar(*found.histogram, width=1, color="#c9d6e3", label="Histogram")
    density.plot(paper.X, found.stationary, color=_TRUE, label="Eq. 13")
    density.axvline(found.fixed_point, color=_DYNAMICAL, label="Fixed point")
    density.axvline(found.densest, color=_OTHER, ls="--", label="Maximum")
    density.set(ylabel="Density")
    for axes in figure.axes:
        axes.set(xlim=(20, 75), xlabel="x")
        axes.legend()
    numbers = [
        f"Fixed point: {found.fixed_point:.1f} (true: {paper.FIXED_POINT:g})",
        f"Maximum of the density: {found.densest:.1f} (eq. 13: {paper.X[found.stationary.argmax()]:.1f})",
    ]
    return Experiment("figure-2-stepped-diffusion.png", title, numbers, figure)


def _noisy_measurement(rng: np.random.Generator) -> Experiment:
    title, found = "Eq. 6: the slope ignores measurement noise", paper.noisy_measurement(rng)
    figure, taus, moments = _figure(title, 1), np.append(0, found.taus), found.second_moments
    axes = figure.axes[0]
    axes.plot(taus, 2 * paper.DIFFUSION * taus, color=_TRUE, label="Without measurement noise")
    axes.plot(taus, moments[0] * taus / taus[1], "--", color=_OTHER, label="lag_method: single")
    fitted = np.polyval(np.polyfit(found.taus, moments, 1), taus)
    axes.plot(taus, fitted, color=_DYNAMICAL, label="lag_method: slope")
    axes.plot(found.taus, moments, "ko", label="Measured")
    axes.set(xlabel="Lag (s)", ylabel="Second moment at the fixed point")
    axes.legend()
    numbers = [
        f"{name}: single lag {by_method['single']:.3g}, slope {by_method['slope']:.3g} (true: {true:g})"
        for name, by_method, true in (
            ("Relaxation rate", found.relaxation, paper.RELAXATION),
            ("Diffusion", found.diffusion, paper.DIFFUSION),
        )
    ]
    return Experiment("measurement-noise.png", title, numbers, figure)


def _figure(title: str, panels: int) -> Figure:
    figure = Figure(figsize=(2 + 4 * panels, 4.5), dpi=130, layout="constrained")
    figure.suptitle(title)
    figure.subplots(1, panels)
    return figure
