"""The farm's stage: the one scheduler of all farm analyses and kinds of incident, month after month.

An analysis's piece of a month is named by the records or tables that it reads, the settings that it declares,
its inputs, and its own piece of the month before. So a night redoes one month, however long the farm has run.

A run calls it twice. The analyses of the records come before the turbines' tables, whose curves leave out
what they find unsound. Those that read the tables, and all that depend on those, come after.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

from farmkm import __version__
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.farm.declaration import FarmAnalysis
from farmkm.analysis.farm.memory_file import MEMORY_FORMAT
from farmkm.analysis.farm.month import DAY_US, Site
from farmkm.analysis.settings import fingerprint
from farmkm.incidents.declared import with_incidents
from farmkm.pipeline.estimate import batches_by_month
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.plan import Key
from farmkm.pipeline.relay import rounds
from farmkm.pipeline.site import site_of
from farmkm.pipeline.survey import Survey
from farmkm.pipeline.worker.farm_month import FarmTask, Step, farm_key, write_farm_months
from farmkm.results.commit import Partition, Piece
from farmkm.scada.clock import month_span
from farmkm.scada.events import events_in
from farmkm.scada.layout import POOLED

_LABEL = "Comparing the turbines"
_YEAR_DAYS = 366


def compare(
    survey: Survey,
    partitions: dict[Key, Partition],
    pieces: dict[str, Piece],
    workers: Workers,
    calibrations: Mapping[str, Calibration] | None = None,
) -> dict[str, Piece]:
    """Add to `pieces` those of the farm analyses that can be made with them.

    An analysis that reads the turbines' tables is left out while `pieces` has none of those.
    """
    known, farm_pieces, due = survey.reusable_pieces | pieces, dict[str, Piece](), []
    for task in _tasks(survey, partitions, pieces, calibrations or {}):
        farm_pieces |= {step.key: known[step.key] for step in task.steps if _is_current(step, known)}
        if steps := tuple(step for step in task.steps if not _is_current(step, known)):
            due.append(replace(task, steps=steps))
    farm_pieces |= _run(due, with_incidents(survey.request.suite), workers) if due else {}
    # In an order that does not depend on which were due.
    others = {key: piece for key, piece in pieces.items() if key not in farm_pieces}
    return others | dict(sorted(farm_pieces.items()))


def _run(due: list[FarmTask], analyses: tuple[FarmAnalysis, ...], workers: Workers) -> dict[str, Piece]:
    """The progress that is shown counts the periods that are done, however they are shared out."""
    progress, pieces = workers.progress, dict[str, Piece]()
    with workers.reporting_to(lambda *_: None):
        for shares in rounds(due, analyses, workers.size()):
            progress(_LABEL, sum(task.steps[-1].key in pieces for task in due), len(due))
            for written in workers.map(write_farm_months, shares, _LABEL):
                pieces |= written
    progress(_LABEL, len(due), len(due))
    return pieces


def outdated_comparisons(
    survey: Survey, partitions: dict[Key, Partition], calibrations: Mapping[str, Calibration] | None = None
) -> int:
    """Count the pieces of the farm analyses that are out of date, even if no other piece is."""
    tasks = _tasks(survey, partitions, survey.base.pieces, calibrations or {})
    return sum(not _is_current(step, survey.reusable_pieces) for task in tasks for step in task.steps)


def _is_current(step: Step, known: dict[str, Piece]) -> bool:
    return step.key in known and known[step.key].name == step.name


def _tasks(
    survey: Survey,
    partitions: dict[Key, Partition],
    pieces: dict[str, Piece],
    calibrations: Mapping[str, Calibration],
) -> Iterator[FarmTask]:
    """Make one task for each month in order, and a last one for the period `all`."""
    request, by_month, batches = survey.request, _by_month(partitions), batches_by_month(pieces)
    analyses = _possible(with_incidents(request.suite), bool(batches))
    editions = {analysis.name: fingerprint(_edition(analysis)) for analysis in analyses}
    types: dict[str, str] = {}
    names: dict[str, str] = {}
    for month, of_month in by_month.items():
        types |= {turbine: partition.turbine_type for turbine, partition in of_month.items()}
        site, tables = site_of(survey, types), tuple(batches.get(month, ()))
        events = {turbine: events_in(survey.events, turbine, month) for turbine in site.turbines}
        records = [_records_name(survey, partition, calibrations) for partition in of_month.values()]
        shared = fingerprint(__version__, request.farm_name, month, _plain(site), [*of_month], records)
        settings = _settings(site, month) | {
            "positions": [survey.positions.get(turbine) for turbine in site.turbines],
            "events": events,
        }
        setting_names = {name: fingerprint(setting) for name, setting in settings.items()}
        steps = []
        for analysis in analyses:
            inputs = tuple(names[earlier.name] for earlier in analysis.after)
            previous = names.get(analysis.name) if analysis.remembers else None
            used = [setting_names[name] for name in analysis.needs.settings]
            used += [batch.name for batch in tables if analysis.needs.tables]
            if analysis.revises:  # It stores whole summaries, with the sums of added analyses.
                used += [partition.summary or "" for partition in of_month.values()]
            name = names[analysis.name] = fingerprint(editions[analysis.name], shared, used, inputs, previous)
            if analysis.compare:
                steps.append(Step(analysis.name, farm_key(month, analysis.name), name, previous, inputs))
        task = FarmTask(
            request.store,
            request.farm_name,
            request.suite,
            month,
            site,
            tuple(steps),
            of_month,
            events,
            tables,
        )
        yield replace(task, calibrations=calibrations, names=dict(names))
    if by_month:
        yield replace(task, period=POOLED, steps=tuple(_conclusions(analyses, names)))


def _possible(analyses: tuple[FarmAnalysis, ...], with_tables: bool) -> list[FarmAnalysis]:
    possible: dict[str, FarmAnalysis] = {}
    for analysis in analyses:
        if with_tables or (not analysis.needs.tables and all(one.name in possible for one in analysis.after)):
            possible[analysis.name] = analysis
    return list(possible.values())


def _conclusions(analyses: list[FarmAnalysis], names: dict[str, str]) -> Iterator[Step]:
    for analysis in analyses:
        if analysis.conclude:
            last, inputs = names[analysis.name], tuple(names[earlier.name] for earlier in analysis.after)
            key, memory = farm_key(POOLED, analysis.name), last if analysis.compare else None
            yield Step(analysis.name, key, fingerprint(POOLED, last), memory, inputs)


def _settings(site: Site, month: str) -> dict[str, object]:
    """Give each setting as far as it bears on the month, so that a new entry leaves the past as it was."""
    end_us = month_span(month)[1]
    return {
        "alerts": site.thresholds.model_dump() | {"accepted": site.thresholds.accepted_by(month)},
        "changes": [asdict(change) for change in site.changes if change.day < end_us // DAY_US],
        "coming_changes": [asdict(one) for one in site.changes if one.day < end_us // DAY_US + _YEAR_DAYS],
        "retirements": {turbine: time_us for turbine, time_us in site.retired_us.items() if time_us < end_us},
        "prices": (site.price_per_mwh, site.currency),
    }


def _by_month(partitions: dict[Key, Partition]) -> dict[str, dict[str, Partition]]:
    by_month: dict[str, dict[str, Partition]] = {}
    for (turbine, month), partition in sorted(partitions.items()):
        by_month.setdefault(month, {})[turbine] = partition
    return dict(sorted(by_month.items()))


def _records_name(
    survey: Survey, partition: Partition, calibrations: Mapping[str, Calibration]
) -> tuple[object, ...]:
    """List all that a turbine-month's records depend on. An added analysis's version is not among it."""
    suite, calibration = survey.request.suite, calibrations.get(partition.turbine_type)
    versions = survey.base.editions.get(partition.edition or "", suite.summarising)
    added = {analysis.name for analysis in suite.added}
    built_in = partition.edition and {
        name: version for name, version in versions.items() if name not in added
    }
    made_from = partition.source, partition.recipe, partition.revision, calibration and calibration.name
    return *made_from, partition.summary_format, partition.status, built_in


def _edition(analysis: FarmAnalysis) -> tuple[object, ...]:
    return MEMORY_FORMAT, analysis.name, analysis.version, [table.schema.names for table in analysis.tables]


def _plain(site: Site) -> tuple[object, ...]:
    numbers = site.rated_power_kw, site.cut_in_ms, site.rotor_diameter_m
    return site.turbines, site.types, [values.tolist() for values in numbers]
