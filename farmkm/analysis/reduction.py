"""The two ends of the analysis: a clean series to its summary, and any sum of summaries to rows."""

from collections import Counter
from collections.abc import Generator
from dataclasses import replace
from typing import Any

from farmkm.analysis import format_1
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.declaration import Analysis, Caution, Findings, Omission, Subject
from farmkm.analysis.settings import Settings
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.suite import Suite
from farmkm.analysis.summary import SPOILT_MINUTES, WITH_DATA, Summary, Timeline
from farmkm.analysis.turbine.quality import sampling_of
from farmkm.dynamics.operation.modes import RECORD_S
from farmkm.results.schema import Columns
from farmkm.scada.series import Series
from farmkm.wording import counted, duration

_BUILT_IN = Suite()
_UNREAD = "the raw files have not been read for it. A run reads them as soon as it can"
_HELD = "a deadband or slow polling holds {signal}, so that its increments are the logger's"
_ON_INCREMENTS = {
    "power_increments": ("power",),
    "joint": ("power", "wind_speed"),
    "markov_tests": ("power", "wind_speed"),
}
"""As `Needs.unheld`, for the analyses that need no fast step."""


def summarise(
    series: Series, settings: Settings, calibration: Calibration, suite: Suite = _BUILT_IN
) -> Summary:
    """The summary of a whole turbine-month."""
    return closed(summarise_stretch(Stretch(series, settings, calibration), suite), calibration, suite)


def summarise_stretch(stretch: Stretch, suite: Suite) -> Summary:
    """What adds across the stretches of a month."""
    used = bool(stretch.series.tally.counts["rows_used"])
    signals = [*stretch.series.signals] if used else []
    summary = Summary(months=Counter({WITH_DATA: 1} if used else {}))
    held = stretch.series.habits.held if stretch.series.habits else []
    # Faster data is summed whatever `slowest_step_s` is, so that a new value needs no raw file.
    limits = (
        None
        if stretch.samples.step_s < RECORD_S or stretch.settings.dynamics_of_records
        else stretch.settings
    )
    for analysis in suite.turbine:
        withheld = [signal for signal in _unheld(analysis, stretch.calibration) if signal in held]
        summary.months.update([_held_key(analysis, signal) for signal in withheld[:1]] * used)
        if analysis.summarise is None:
            continue
        summary.months.update([analysis.edition] * used)
        if not withheld and not analysis.needs.unmet(signals, stretch.samples.step_s, limits):
            for name, kept in analysis.summarise(stretch).items():
                if isinstance(kept, Timeline):
                    summary.timelines[f"{analysis.edition}/{name}"] = kept
                else:
                    summary.sums[f"{analysis.edition}/{name}"] = kept
    return summary


def _unheld(analysis: Analysis[Any], calibration: Calibration) -> list[str]:
    """The signals that must move freely for this analysis."""
    signals = [
        *analysis.needs.unheld,
        *_ON_INCREMENTS.get(analysis.name, ()),
        *["power"] * analysis.needs.dynamics,
    ]
    if analysis.name == "rotation" and calibration.speed_signal:
        signals.append(calibration.speed_signal)
    return list(dict.fromkeys(signals))


def _held_key(analysis: Analysis[Any], signal: str) -> str:
    """In `Summary.months`: the turbine-months that the analysis leaves out, since `signal` is held."""
    return f"{analysis.name} without held {signal}"


def closed(summary: Summary, calibration: Calibration, suite: Suite) -> Summary:
    """With the sums that need the whole month, in place of any that it had."""
    sums = dict(summary.sums)
    for analysis in suite.turbine:
        if analysis.close and (timelines := summary.timelines_of(analysis.edition)):
            sums |= {
                f"{analysis.edition}/{name}": own
                for name, own in analysis.close(timelines, calibration).items()
            }
    return replace(summary, sums=sums)


def tabulate(
    summary: Summary, settings: Settings, calibration: Calibration, overall: bool, suite: Suite = _BUILT_IN
) -> dict[str, list[Columns]]:
    """The rows of each table, without the columns that say whose they are."""
    signals, step_s = sampling_of(summary)
    rows: dict[str, list[Columns]] = {}
    results: dict[str, Any] = {}
    cautions = [*_about_format_1(summary), *_about_spoilt_records(summary, step_s)]
    for analysis in suite.turbine:
        if not (overall or analysis.monthly):
            continue
        editions = analysis.editions
        subject = Subject(
            summary.sums_of(*editions),
            summary.timelines_of(*editions),
            step_s,
            settings,
            calibration,
            overall,
        )
        read = sum(summary.months[edition] for edition in editions) if analysis.summarise else None
        unmet = analysis.needs.unmet(signals, step_s, settings)
        held = {s: n for s in _unheld(analysis, calibration) if (n := summary.months[_held_key(analysis, s)])}
        if held and not unmet:
            why, months = _HELD.format(signal=" and ".join(held)), sum(held.values())
            if months >= summary.months[WITH_DATA]:
                unmet = f"In this period {why}."
            else:
                partly = f"It leaves out {counted(months, 'turbine-month')}, in which {why}."
                rows.setdefault("omissions", []).extend(map(vars, analysis.omissions(partly)))
        inputs = [results.get(earlier.name) for earlier in analysis.after]
        for finding in _findings(
            analysis, subject, inputs, unmet, (read, summary.months[WITH_DATA]), results
        ):
            if isinstance(finding, Caution):
                cautions.append(finding.text)
                continue
            name, found = ("omissions", finding.row) if isinstance(finding, Omission) else finding
            rows.setdefault(name, []).append(found)
    quality = {name: value for part in rows["quality"] for name, value in part.items()}
    rows["quality"] = [quality | {"warnings": "\n".join(cautions) or None}]
    return {name: found for name, found in rows.items() if overall or suite.tables[name].monthly}


def _findings(
    analysis: Analysis[Any],
    subject: Subject,
    inputs: list[Any],
    unmet: str | None,
    months: tuple[int | None, int],
    results: dict[str, Any],
) -> Findings[None]:
    """`months` are those that the analysis has read, if it reads any, and those that have data."""
    read, with_data = months
    if unmet or (with_data and read == 0):
        yield from analysis.omissions(unmet or f"In this period, {_UNREAD}.")
        return
    if read is not None and read < with_data:
        lacking = counted(with_data - read, "turbine-month")
        yield from analysis.omissions(f"It leaves out {lacking} of {with_data:,}, since there {_UNREAD}.")
    results[analysis.name] = yield from analysis.tabulate(subject, *inputs)


def _about_format_1(summary: Summary) -> Generator[str, None, None]:
    if old := summary.months[format_1.edition("quality")]:
        yield (
            f"The sums of {counted(old, 'turbine-month')} were made by an earlier release, which did not "
            "look for curtailment. They are replaced when the raw files can be read."
        )


def _about_spoilt_records(summary: Summary, step_s: float | None) -> Generator[str, None, None]:
    if (minutes := summary.months[SPOILT_MINUTES]) and step_s and step_s < RECORD_S:
        yield (
            f"For {duration(60 * minutes)}, ice or a faulty sensor "
            "spoilt the data. The curves of 10-minute means "
            "leave that out, but those of fast data, the jumps and "
            "the states hold it. To leave it out of all, "
            "list the incidents' times under cleaning.events."
        )
