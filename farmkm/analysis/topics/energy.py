"""The site's wind, and the annual energy that each power curve gives. It follows the topics with curves."""

import numpy as np

from farmkm.analysis.topic import Findings, Month, Omission, Subject
from farmkm.dynamics.power_curves.energy import HOURS_PER_YEAR, Curve, annual_energy, energy_ratio
from farmkm.dynamics.power_curves.weibull import COUNT, MeasuredWinds, Weibull
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns

RAYLEIGH_MEANS_MS = range(4, 12)
_A_DAY = 144

Winds = list[tuple[str, Weibull | MeasuredWinds]]


def summarise(month: Month) -> dict[str, Sums]:
    if month.series.samples.step_s > 600:
        return {}
    return {"winds": MeasuredWinds.of(month.ten_minutes.signals["wind_speed"]).sums}


def tabulate(subject: Subject) -> Findings:
    winds: Winds = [("rayleigh", Weibull.rayleigh(mean)) for mean in RAYLEIGH_MEANS_MS]
    sums = subject.summary.sums.get("winds")
    if sums is None or (site := MeasuredWinds(sums)).samples < _A_DAY:
        yield Omission("weibull_fits", "The site's wind needs at least a day of 10-minute means.")
    else:
        winds.append(("site", site))
        if fit := site.weibull():
            winds.append(("weibull", fit))
            yield "weibull_fits", _fit_row(site, fit)
        else:
            yield Omission("weibull_fits", "The wind speed hardly varies. Check the anemometer.")
        if subject.overall:
            yield "wind_distribution", _distribution_rows(site, fit)
    if subject.overall:
        yield from _yields(subject, winds)


def _fit_row(site: MeasuredWinds, fit: Weibull) -> Columns:
    return {
        "scale_ms": fit.scale,
        "shape": fit.shape,
        "mode_ms": fit.mode,
        "mean_wind_speed_ms": site.mean,
        "distance": site.distance(fit),
        "samples": site.samples,
    }


def _distribution_rows(site: MeasuredWinds, fit: Weibull | None) -> Columns:
    # Two classes make a bin, but bin 0 starts at its centre.
    counts = np.bincount((site.sums.keys + 1) // 2, site.sums.values[:, COUNT])
    edges = np.arange(len(counts) + 1) / 2 - 0.25
    return {
        "wind_speed_ms": edges[1:] - 0.25,
        "share": counts / site.samples,
        "weibull_share": np.diff(fit.cumulative(edges)) if fit else None,
        "samples": np.rint(counts).astype(np.int64),
    }


def _yields(subject: Subject, winds: Winds) -> Findings:
    curves = {
        rows["method"]: Curve.through(rows["mean_wind_speed_ms"], rows["power_kw"])
        for rows in subject.rows.get("power_curves", [])
        if np.isfinite(rows["mean_wind_speed_ms"] + rows["power_kw"]).sum() > 1
    }
    if not curves:
        yield Omission("energy_yield", "No power curve has two wind bins.")
    for method, curve in curves.items():
        rows = _yield_rows(subject, curve, curves.get("iec"), winds)
        yield "energy_yield", {"method": method, **rows}


def _yield_rows(subject: Subject, curve: Curve, iec: Curve | None, winds: Winds) -> Columns:
    cut_out_ms = subject.settings.cut_out_ms
    found = [annual_energy(curve.wind_speed, curve.power, one, cut_out_ms=cut_out_ms) for _, one in winds]
    extrapolated = np.array([one.extrapolated_mwh for one in found])
    return {
        "winds": [name for name, _ in winds],
        # Rounded, so that a Rayleigh mean can be looked up by its whole number.
        "mean_wind_speed_ms": [round(one.mean, 9) for _, one in winds],
        "annual_energy_mwh": [one.measured_mwh for one in found],
        "extrapolated_energy_mwh": extrapolated,
        "capacity_factor": extrapolated / (subject.settings.rated_power_kw * HOURS_PER_YEAR / 1000),
        "complete": [one.complete for one in found],
        "ratio_to_iec": [energy_ratio(curve, iec, one, cut_out_ms) for _, one in winds] if iec else None,
        "curve_from_ms": curve.wind_speed[0],
        "curve_to_ms": min(curve.wind_speed[-1], cut_out_ms),
    }
