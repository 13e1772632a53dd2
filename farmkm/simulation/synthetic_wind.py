"""Wind drawn from a model of the given wind, to drive a simulation in its place (Falkenberg thesis, 7.1)."""

from dataclasses import replace

import numpy as np

from farmkm.dynamics.means import Means
from farmkm.dynamics.reconstruction.wind import WindModel, fit_wind
from farmkm.errors import UsageError
from farmkm.simulation import noise
from farmkm.simulation.request import SimulationRequest
from farmkm.simulation.stretches import check_size, end_to_end


def synthetic_stretches(
    given: list[Means], request: SimulationRequest, rng: np.random.Generator
) -> tuple[list[Means], list[str]]:
    """Stretches with synthetic wind at the times of the `given` ones, or for `request.days`; and notes."""
    step_s = given[0].step_s
    try:
        model = fit_wind(end_to_end(given, "wind_speed"), step_s=step_s)
    except ValueError as error:
        raise UsageError(f"{error} Give more wind, or leave out --synthetic-wind.") from None
    time_s, notes = request.noise_time_s or 0.0, []
    if request.synthetic_wind == "correlated" and not time_s:
        time_s, note = noise.measured_time_s(model.fastest.noise(), step_s, "wind's")
        notes.append(note)

    def wind(samples: int) -> np.ndarray:
        return model.synthesise(samples, rng, _kicks(model, request, samples, time_s, rng))

    if request.days is not None:
        check_size(samples := max(2, round(request.days * 86400 / step_s)))
        return [replace(given[0], signals={"wind_speed": wind(samples)})], notes
    notes.append("The wind is synthetic, so the two powers share their statistics and not their course.")
    # The gaps stay, so that both powers are compared over the same amount of time.
    winds = (np.where(np.isnan(one.signals["wind_speed"]), np.nan, wind(len(one))) for one in given)
    pairs = zip(given, winds, strict=True)
    return [
        replace(one, signals=one.only("power").signals | {"wind_speed": new}) for one, new in pairs
    ], notes


def _kicks(
    model: WindModel, request: SimulationRequest, samples: int, time_s: float, rng: np.random.Generator
) -> np.ndarray:
    if request.synthetic_wind != "turbulent":
        return noise.correlated(samples, time_s * (request.synthetic_wind == "correlated"), model.step_s, rng)
    measured = model.fastest.record[np.isfinite(model.fastest.record)]
    from_anywhere = np.roll(measured / measured.std(), rng.integers(len(measured)))
    return noise.mixed(np.resize(from_anywhere, samples), request.alpha, rng)
