"""The wind that drives a simulation and the power that comes of it, as stretches at the model's step."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from farmkm.dynamics.means import SECOND_US, Means
from farmkm.errors import UsageError
from farmkm.results.schema import TIME
from farmkm.scada.clock import detect_step
from farmkm.scada.grid import fit_grid
from farmkm.scada.layout import INGESTED_FORMAT, INGESTED_KEY
from farmkm.simulation.comparison import LAGS_S

MOST_SAMPLES = 35_000_000
"""Over a year at 1 Hz, which takes about 4 GB."""
_DAY_US = 86400 * SECOND_US


def split_rows(time_us: np.ndarray, signals: dict[str, np.ndarray], source: str) -> Iterator[Means]:
    """Rows in order of time, put on regular grids. A gap of over a day starts a new stretch."""
    longest_gap_us = max(_DAY_US, 2 * (detect_step(time_us) or 0))
    for rows in np.split(np.arange(len(time_us)), np.flatnonzero(np.diff(time_us) > longest_gap_us) + 1):
        grid = fit_grid(time_us[rows], None, source)
        yield Means(grid.start_us, grid.step_us, {name: grid.lay(x[rows]) for name, x in signals.items()})


def at_step(stretch: Means, step_s: float, mean_over_s: float | None, coverage: float) -> Means:
    """Averaged as the model's own data was, and then sampled every `step_s`.

    Slower wind is joined by straight lines. Its power says nothing of the faster steps, and is dropped.
    """
    source = stretch.only("wind_speed", "power")
    source = source.averaged(mean_over_s, coverage) if mean_over_s else source
    step_us, span_us = round(step_s * SECOND_US), (len(source) - 1) * source.step_us
    check_size(span_us // step_us)
    since_us = np.arange(0, span_us + 1, step_us)
    if source.step_us > step_us:
        known_us = source.step_us * np.arange(len(source))
        signals = {"wind_speed": np.interp(since_us, known_us, source.signals["wind_speed"])}
    else:
        nearest = (since_us + source.step_us // 2) // source.step_us
        signals = {name: values[nearest].astype(float) for name, values in source.signals.items()}
    if "state" in stretch.signals:
        during = (source.start_us - stretch.start_us + since_us) // stretch.step_us
        signals["state"] = stretch.signals["state"][np.clip(during, 0, len(stretch) - 1)]
    return Means(source.start_us, step_us, signals)


def check_size(samples: int) -> None:
    """Refuse a simulation that would not fit in memory."""
    if samples > MOST_SAMPLES:
        raise UsageError(
            f"At the model's step the wind spans {samples:,} samples, and the limit is {MOST_SAMPLES:,}. "
            "Give a shorter file, or fewer months."
        )


def times_us(stretch: Means) -> np.ndarray:
    """The start of each sample, in microseconds since 1970."""
    return stretch.start_us + stretch.step_us * np.arange(len(stretch))


def bridged_wind(stretch: Means) -> np.ndarray:
    """With straight lines across its gaps, so that a simulation runs on through them."""
    wind = stretch.signals["wind_speed"]
    known = np.flatnonzero(np.isfinite(wind))
    return wind if len(known) == len(wind) else np.interp(np.arange(len(wind)), known, wind[known])


def with_power(stretch: Means, power: np.ndarray, states: np.ndarray | None = None) -> Means:
    """The stretch with the simulated `power` beside its measured one."""
    wind = stretch.signals["wind_speed"]
    signals = {
        "wind_speed": wind,
        "power": np.where(np.isfinite(wind), power, np.nan),
        "measured_power": stretch.signals.get("power", np.broadcast_to(np.nan, len(wind))),
    }
    return Means(stretch.start_us, stretch.step_us, signals | ({} if states is None else {"state": states}))


def end_to_end(stretches: list[Means], name: str) -> np.ndarray:
    """With a gap between the stretches that no lag of the comparison spans."""
    gap = np.full(round(max(LAGS_S) / stretches[0].step_s) + 1, np.nan)
    return np.concatenate([part for stretch in stretches for part in (stretch.signals[name], gap)])


def as_table(stretches: list[Means]) -> pa.Table:
    """Marked as being in standard names and units, so that it can be analysed like measured data."""
    columns = {name: np.concatenate([s.signals[name] for s in stretches]) for name in stretches[0].signals}
    if np.isnan(columns["measured_power"]).all():
        del columns["measured_power"]
    kept = np.isfinite(columns["wind_speed"])
    time = pa.array(np.concatenate([times_us(stretch) for stretch in stretches])[kept], TIME)
    arrays = {name: pa.array(values[kept], from_pandas=True) for name, values in columns.items()}
    return pa.table({"time": time, **arrays}, metadata={INGESTED_KEY: str(INGESTED_FORMAT)})
