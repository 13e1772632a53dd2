"""A run summed up in a few sentences, for the terminal and for Prefect."""

import logging
import re
import traceback
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from farmkm.errors import FarmkmError
from farmkm.pipeline.execution.job import Outcomes
from farmkm.pipeline.update import Outcome
from farmkm.results.attention import attention
from farmkm.results.lacking import what_is_lacking
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.wording import counted, duration, share

_MOST_NAMED = 20
_CURVES = {"steady": "Steady curve", "langevin": "Langevin curve", "iec": "IEC-style curve"}
_LEVELS = {"warning": logging.WARNING, "failure": logging.ERROR}


@dataclass(frozen=True)
class Line:
    """One line of a run's summary."""

    kind: Literal["headline", "finding", "warning", "failure"]
    text: str

    @property
    def level(self) -> int:
        """For `logging`."""
        return _LEVELS.get(self.kind, logging.INFO)


def farm_lines(outcome: Outcome) -> Iterator[Line]:
    """All that the terminal, Prefect's log and its artifact say about one farm."""
    results = outcome.results
    yield Line("headline", headline(outcome))
    incidents, remarks = attention(results).in_brief() if outcome.published else ([], [])
    yield from (Line("warning", f"Incident: {text}") for text in incidents)
    yield from (Line("finding", text) for text in remarks)
    yield from (Line("finding", text) for text in (findings(results) if outcome.published else ()))
    yield from (Line("warning", f"Warning: {text}") for text in warnings(outcome))
    yield Line("finding", f"Results: {results.store.folder.url}. Take a table with 'farmkm export'.")
    if outcome.reported:
        yield Line("failure" if outcome.reported.error else "finding", outcome.reported.sentence)
    yield from (Line("failure" if one.failed else "finding", one.sentence) for one in outcome.fleet_files)
    yield from (Line("failure", f"Failed: {text}") for text in failures(outcome))


def job_lines(outcomes: Outcomes) -> Iterator[Line]:
    """The summary of every farm in a job."""
    for farm, outcome in outcomes.items():
        if isinstance(outcome, Outcome):
            try:
                yield from farm_lines(outcome)
            except FarmkmError as error:  # The commit stands, even if the store has failed since.
                yield Line("warning", f"Warning: the summary is incomplete. {error}")
            continue
        if len(outcomes) > 1:
            yield Line("headline", f"{farm}: failed. Nothing was published.")
        known = isinstance(outcome, FarmkmError)
        yield Line("failure", f"Error: {outcome}" if known else "".join(traceback.format_exception(outcome)))


def verdict(outcomes: Outcomes) -> str:
    """The message of the flow run's state."""
    sentences = []
    for farm, outcome in outcomes.items():
        if isinstance(outcome, Exception):
            sentences.append(f"{farm}: {outcome}")
        else:
            failed = f" {counted(len(outcome.failed), 'turbine-month')} failed." if outcome.failed else ""
            sentences.append(headline(outcome) + failed + " The report failed." * outcome.report_failed)
    return " ".join(sentences)


def markdown(lines: Iterable[Line]) -> str:
    """Ids, paths and column names are users' text, so every character with a meaning is escaped."""
    parts = []
    for line in lines:
        text = re.sub(r"[\\`*_{}\[\]<>#|~&!$@]|:(?=//)", r"\\\g<0>", " ".join(line.text.split()))
        parts.append({"headline": f"\n### {text}\n", "failure": f"- **{text}**"}.get(line.kind, f"- {text}"))
    return "\n".join(parts).strip()


def headline(outcome: Outcome) -> str:
    """What the run read and published, in a sentence."""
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
        lines = (*_rows(own["quality"].iloc[0]), *_dynamics(own), *_omissions(own))
        yield from (f"{kind}: {line}" if len(kinds) > 1 else line for line in lines)


def warnings(outcome: Outcome) -> Iterator[str]:
    """The run's own, and those of the tables if it published any."""
    yield from outcome.warnings
    if outcome.published:
        for text in outcome.results.table("quality", turbine=POOLED, period=POOLED).warnings.dropna():
            yield from text.splitlines()


def failures(outcome: Outcome) -> Iterator[str]:
    """The first few turbine-months that failed, each with its cause."""
    failed = list(outcome.failed.items())
    for (turbine, month), partition in failed[:_MOST_NAMED]:
        fate = "keeps its last good result, marked stale" if partition.summary else "has no result"
        yield f"{turbine} {month} {fate}: {partition.error}"
    if len(failed) > _MOST_NAMED:
        yield f"{len(failed) - _MOST_NAMED} more turbine-months failed. 'farmkm status' names them all."


def _rows(quality: pd.Series) -> Iterator[str]:
    if pd.notna(quality.rows_read):
        step = f", at a step of {quality.step_s:g} s" if pd.notna(quality.step_s) else ""
        yield f"Used {quality.rows_used:,.0f} of {quality.rows_read:,.0f} rows{step}."
        if quality.normalised_rows:
            yield "Wind speeds are normalised for air density (cleaning.normalise_density)."
        if quality.curtailed_hours > 0:
            yield f"Found {duration(3600 * quality.curtailed_hours)} of curtailment (cleaning.curtailment)."


def _dynamics(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    curves, states, jumps = tables["power_curves"], tables["states"], tables["jumps"]
    for method in dict.fromkeys([*curves.method[curves.preferred.astype(bool)], "iec"]):
        if len(curve := curves[curves.method == method]):
            name = _CURVES[method] + " (preferred)" * bool(curve.preferred.iloc[0] and method != "iec")
            wind = curve.wind_speed_ms
            yield (
                f"{name}: {counted(len(curve), 'point')} from {wind.min():g} to {wind.max():g} m/s, "
                f"up to {curve.power_kw.max():,.0f} kW."
            )
    if len(states):
        score = states.silhouette.iloc[0]
        yield counted(len(states), "operational state") + (
            f", silhouette {score:.2f}." if pd.notna(score) else "."
        )
    if len(jumps := jumps[(jumps.method == "local") & (jumps.state == 0)]):
        from_jumps = jumps.jump_contribution_kw2_s @ jumps.samples
        whole = from_jumps + jumps.diffusion_contribution_kw2_s @ jumps.samples
        part = (
            f", and carry at least {share(from_jumps / whole)} of the noise"
            if jumps.significant.any()
            else ""
        )
        yield (
            f"Jumps are significant in {jumps.significant.sum()} of {counted(len(jumps), 'wind bin')}{part}. "
            f"Those from about {jumps.smallest_jump_kw.median():,.0f} kW can be seen."
        )


def _omissions(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    if lacking := what_is_lacking(tables["omissions"], tables["quality"].step_s.iloc[0]):
        yield f"{lacking} The table 'omissions' has the whole list."
