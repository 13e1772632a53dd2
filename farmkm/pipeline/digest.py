"""A run summed up in a few sentences, for the terminal and for Prefect."""

from collections.abc import Iterator

import pandas as pd

from farmkm.pipeline.update import Outcome
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_MOST_NAMED = 20


def headline(outcome: Outcome) -> str:
    results = outcome.results
    if not outcome.published:
        return f"{results.farm}: nothing new. Commit {results.commit.number} is current."
    months, total = results.months, len(results.commit.turbine_months())
    span = months[0] if len(months) == 1 else f"{months[0]} to {months[-1]}"
    return (
        f"{results.farm}: published commit {results.commit.number}. "
        f"{counted(len(results.turbines), 'turbine')}, {span}; "
        f"read {outcome.read} of {counted(total, 'turbine-month')}."
    )


def findings(results: Results) -> Iterator[str]:
    """What the pooled tables show, type by type."""
    tables = {
        name: results.table(name, turbine=POOLED, period=POOLED)
        for name in ("quality", "power_curves", "states", "jumps", "omissions")
    }
    kinds = tables["quality"].turbine_type
    for kind in kinds:
        own = {name: rows[rows.turbine_type == kind] for name, rows in tables.items()}
        lines = (*_rows(own["quality"].iloc[0]), *_dynamics(own), *_omissions(own["omissions"]))
        yield from (f"{kind}: {line}" if len(kinds) > 1 else line for line in lines)


def warnings(outcome: Outcome) -> Iterator[str]:
    yield from outcome.warnings
    if outcome.published:
        for text in outcome.results.table("quality", turbine=POOLED, period=POOLED).warnings.dropna():
            yield from text.splitlines()


def failures(outcome: Outcome) -> Iterator[str]:
    failed = list(outcome.failed.items())
    for (turbine, month), partition in failed[:_MOST_NAMED]:
        fate = "keeps its last good result, marked stale" if partition.summary else "has no result"
        yield f"{turbine} {month} {fate}: {partition.error}"
    if len(failed) > _MOST_NAMED:
        yield f"{len(failed) - _MOST_NAMED} more turbine-months failed. 'farmkm status' names them all."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _rows(quality: pd.Series) -> Iterator[str]:
    if pd.notna(quality.rows_read):
        step = f", at a step of {quality.step_s:g} s" if pd.notna(quality.step_s) else ""
        yield f"Used {quality.rows_used:,.0f} of {quality.rows_read:,.0f} rows{step}."


def _dynamics(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    curves, states, jumps = tables["power_curves"], tables["states"], tables["jumps"]
    for method, name in (("langevin", "Langevin"), ("iec", "IEC-style")):
        if len(curve := curves[curves.method == method]):
            wind = curve.wind_speed_ms
            yield (
                f"{name} curve: {counted(len(curve), 'point')} from {wind.min():g} to {wind.max():g} m/s, "
                f"up to {curve.power_kw.max():,.0f} kW."
            )
    if len(states):
        score = states.silhouette.iloc[0]
        yield counted(len(states), "operational state") + (
            f", silhouette {score:.2f}." if pd.notna(score) else "."
        )
    if len(jumps := jumps[(jumps.method == "cumulant") & (jumps.state == 0)]):
        from_jumps = jumps.jump_contribution_kw2_s @ jumps.samples
        whole = from_jumps + jumps.diffusion_contribution_kw2_s @ jumps.samples
        share = f", and carry {from_jumps / whole:.0%} of the noise" if from_jumps else ""
        bins = counted(len(jumps), "wind bin")
        yield f"Jumps are significant in {jumps.significant.sum()} of {bins}{share}."


def _omissions(omissions: pd.DataFrame) -> Iterator[str]:
    for reason, rows in omissions.groupby("reason", sort=False):
        yield f"No {', '.join(rows.analysis)}. {reason}"
