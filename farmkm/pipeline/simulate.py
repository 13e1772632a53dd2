"""Power from a turbine's published model for a given wind, and its comparison with the measured power."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from farmkm.analysis.settings import Settings
from farmkm.catalog import Catalog, Farm, load_catalog
from farmkm.dynamics.means import Means
from farmkm.dynamics.two_dimensional.markov import MarkovChain
from farmkm.errors import FarmkmError, UsageError
from farmkm.ingest.wind_file import read_wind_file
from farmkm.pipeline.worker.turbine_month import Source
from farmkm.results.reader import Results, open_results
from farmkm.scada.events import events_in, load_events
from farmkm.scada.layout import POOLED, list_scada
from farmkm.simulation import noise
from farmkm.simulation.comparison import compare, compare_winds
from farmkm.simulation.fitted import FittedModel
from farmkm.simulation.request import SimulationRequest
from farmkm.simulation.state_sequence import drawn_states, given_states, measured_states
from farmkm.simulation.stretches import (
    as_table,
    at_step,
    bridged_wind,
    check_size,
    end_to_end,
    split_rows,
    with_power,
)
from farmkm.simulation.synthetic_wind import synthetic_stretches
from farmkm.storage import Folder

DEFAULT_SAMPLES = 2_000_000
"""Unless months are named, the latest are taken until they hold this many measured samples."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` gives: the series, its comparison with the measured one, and notes for the user."""

    turbine: str
    step_s: float
    series: pa.Table
    """`time`, `wind_speed` and `power`, with `measured_power` and `state` where they apply."""
    comparison: pd.DataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Job:
    request: SimulationRequest
    results: Results
    farm: Farm
    turbine: str
    settings: Settings
    notes: list[str]

    def table(self, name: str) -> pd.DataFrame:
        """The turbine's rows over all months."""
        return self.results.table(name, turbine=self.turbine, period=POOLED)

    def needed(self, name: str, analysis: str, cure: str) -> pd.DataFrame:
        """The same, or an error that says why the run left the table out."""
        if (rows := self.table(name)).empty:
            omissions = self.table("omissions")
            why = "".join(f" {reason}" for reason in omissions["reason"][omissions["analysis"] == analysis])
            raise FarmkmError(f"The results of turbine '{self.turbine}' have no {name}.{why} {cure}")
        return rows


def simulate(catalog: str | Path | Catalog, farm: str | None, request: SimulationRequest) -> Simulation:
    """Generate power from a turbine's published model, and compare it with the measured power.

    Parameters
    ----------
    catalog, farm
        Whose results to use. `farm` may be None in a catalog of one.
    request
        The options of `farmkm simulate`. The same request on the same results gives the same series.
    """
    catalog = catalog if isinstance(catalog, Catalog) else load_catalog(catalog)
    results = open_results(catalog, farm)
    turbine, settings = _subject(results, request)
    job = _Job(request, results, catalog.farms[results.farm], turbine, settings, [])
    generate = _by_markov_chain if request.model == "markov" else _by_langevin_equation
    given, simulated = generate(job, np.random.default_rng(request.seed))
    step_s = simulated[0].step_s
    power, measured = (end_to_end(simulated, name) for name in ("power", "measured_power"))
    if not (compared := np.isfinite(power + measured).any()) and request.days is None:
        job.notes.append("The wind comes with no power at the model's step, so there is nothing to compare.")
    comparison = compare(power, measured if compared else None, step_s)
    if request.synthetic_wind:
        winds = compare_winds(end_to_end(simulated, "wind_speed"), end_to_end(given, "wind_speed"), step_s)
        comparison = pd.concat(
            [comparison[comparison["statistic"] != "rms_difference_kw"], winds], ignore_index=True
        )
    return Simulation(turbine, step_s, as_table(simulated), comparison, tuple(dict.fromkeys(job.notes)))


def _subject(results: Results, request: SimulationRequest) -> tuple[str, Settings]:
    turbines = results.turbines
    if request.turbine is None and len(turbines) > 1:
        raise UsageError(f"The farm has {len(turbines)} turbines. Choose one, as in --turbine {turbines[0]}.")
    turbine = turbines[0] if request.turbine is None else request.turbine
    types = results.table("quality", turbine=turbine, period=POOLED)["turbine_type"].unique()
    if len(types) != 1:
        raise UsageError(f"'{turbine}' pools {len(types)} turbine types. Choose one turbine with --turbine.")
    if turbine == POOLED and request.wind is None:
        raise UsageError("The pooled turbines have no wind of their own. Give a file with --wind.")
    return turbine, Settings.from_stored(results.settings[types[0]])


def _by_markov_chain(job: _Job, rng: np.random.Generator) -> tuple[list[Means], list[Means]]:
    chain = MarkovChain.from_columns(job.needed("markov_transitions", "markov_transitions", "It needs data."))
    given = _stretches(job, chain.step_s, chain.step_s, coverage=0.8)
    return given, [
        with_power(stretch, chain.power_for(stretch.signals["wind_speed"], rng))
        for stretch in _driving(job, given, rng)
    ]


def _by_langevin_equation(job: _Job, rng: np.random.Generator) -> tuple[list[Means], list[Means]]:
    fits = job.needed("polynomial_fits", "polynomial_fits", "Try --model markov, which works on slow data.")
    model = FittedModel.from_tables(fits, job.table("jumps") if job.request.model != "langevin" else None)
    if job.request.model != "langevin" and not model.jump_share.any():
        job.notes.append("No wind bin has significant jumps, so this is the Langevin model.")
    given = _stretches(job, model.step_s, job.settings.analysis.resample_s, coverage=0.5)
    stretches = _driving(job, given, rng)
    winds = [bridged_wind(stretch) for stretch in stretches]
    if (beyond := 1 - np.concatenate([model.covers(wind) for wind in winds]).mean()) >= 0.001:
        job.notes.append(f"{beyond:.1%} of the wind lies in bins with no fit, and takes the nearest bin's.")
    states = _states(job, given, rng)
    time_s = _noise_time_s(job, model, given, states) if job.request.noise == "correlated" else 0.0
    if job.request.synthetic_wind:
        states = _states(job, stretches, rng, synthetic=True)
    return given, [
        with_power(
            stretch,
            model.power(wind, rng, states=state, noise=_noise(job.request, wind, model.step_s, time_s, rng)),
            state if job.request.by_state else None,
        )
        for stretch, wind, state in zip(stretches, winds, states, strict=True)
    ]


def _driving(job: _Job, given: list[Means], rng: np.random.Generator) -> list[Means]:
    if not job.request.synthetic_wind:
        return given
    stretches, notes = synthetic_stretches(given, job.request, rng)
    job.notes.extend(notes)
    return stretches


def _stretches(job: _Job, step_s: float, mean_over_s: float | None, coverage: float) -> list[Means]:
    stretches: list[Means] = []
    for given in _given_wind(job):
        if given.step_s > step_s:
            job.notes.append(
                f"The wind has a step of {given.step_s:g} s and the model one of {step_s:g} s. The wind was "
                "joined by straight lines, so the power lacks the response to faster gusts."
            )
        stretch = at_step(given, step_s, mean_over_s, coverage)
        stretches += [stretch] if np.isfinite(stretch.signals["wind_speed"]).any() else []
        check_size(sum(map(len, stretches)))
    if not stretches:
        source = job.request.wind or f"Turbine '{job.turbine}' in {job.farm.scada}"
        raise UsageError(f"{source} has no wind that fills a step of {step_s:g} s in the time asked for.")
    return sorted(stretches, key=lambda stretch: stretch.start_us)


def _given_wind(job: _Job) -> Iterator[Means]:
    if (place := job.request.wind) is None:
        return _measured_months(job)
    time_us, signals = read_wind_file(place, job.farm, job.settings.rated_power_kw)
    if unusable := np.isnan(signals["wind_speed"]).sum():
        job.notes.append(f"In {unusable:,} of {len(time_us):,} rows the wind is missing or impossible.")
    return split_rows(time_us, signals, place)


def _measured_months(job: _Job) -> Iterator[Means]:
    """The turbine's wind and power, cleaned as for a run. The latest month comes first."""
    first, last, samples = job.request.first_month, job.request.last_month, 0
    scada, events = Folder(job.farm.scada), load_events(job.farm)
    for one in reversed(list_scada(scada, job.farm).turbine_months):
        wanted = first <= one.month if first else samples < DEFAULT_SAMPLES
        if wanted and one.turbine == job.turbine and one.month <= (last or one.month):
            series = Source(scada, one, job.settings, events_in(events, one.turbine, one.month)).series()
            if series.tally.counts["rows_used"]:
                samples += len(series.samples)
                yield series.samples.only("wind_speed", "power")


def _states(
    job: _Job, stretches: list[Means], rng: np.random.Generator, synthetic: bool = False
) -> list[np.ndarray]:
    if not job.request.by_state:
        return [np.zeros(len(stretch), np.int8) for stretch in stretches]
    count = len(job.needed("states", "states", "Leave out --by-state."))
    if "state" in stretches[0].signals:
        return [given_states(stretch, count, str(job.request.wind)) for stretch in stretches]
    epochs = job.results.table("epochs", turbine=None if job.turbine == POOLED else job.turbine)
    if job.request.wind is None and not synthetic:
        return [measured_states(stretch, epochs) for stretch in stretches]
    why = "The wind is synthetic" if job.request.synthetic_wind else "The file has no column 'state'"
    job.notes.append(f"{why}, so states were drawn from the turbine's history.")
    return [drawn_states(stretch, epochs, rng) for stretch in stretches]


def _noise_time_s(job: _Job, model: FittedModel, stretches: list[Means], states: list[np.ndarray]) -> float:
    """The given time scale, or that of the noise which the model leaves in the measured power."""
    if job.request.noise_time_s:
        return job.request.noise_time_s
    residuals = [
        model.residuals(stretch.signals["power"], bridged_wind(stretch), state)
        for stretch, state in zip(stretches, states, strict=True)
        if "power" in stretch.signals
    ]
    time_s, note = noise.measured_time_s(np.concatenate([[], *residuals]), model.step_s)
    if np.isnan(time_s):
        raise UsageError("There is no measured power to fit the noise's time scale to. Give --noise-time-s.")
    job.notes.append(note)
    return time_s


def _noise(
    request: SimulationRequest, wind: np.ndarray, step_s: float, time_s: float, rng: np.random.Generator
) -> np.ndarray:
    if request.noise == "turbulent":
        return noise.turbulent(wind, request.alpha, step_s, rng)
    return noise.correlated(len(wind), time_s, step_s, rng)
