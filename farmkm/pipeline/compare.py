"""The farm's stage: each farm analysis, one task per month, over the 10-minute records and never raw data.

An analysis's piece of a month is named by the records that it reads, the settings that it declares, its
inputs, and its own piece of the month before. So a night redoes one month, however long the farm has run.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from farmkm import __version__
from farmkm.analysis.farm.declaration import FarmAnalysis
from farmkm.analysis.farm.month import Site
from farmkm.analysis.settings import fingerprint
from farmkm.analysis.turbine.records import RECORDS
from farmkm.pipeline.estimate import batches_by_month
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.plan import Key
from farmkm.pipeline.survey import Survey
from farmkm.pipeline.worker.farm_month import FarmTask, Step, farm_key, write_farm_pieces
from farmkm.results.commit import Partition, Piece
from farmkm.scada.events import events_in
from farmkm.scada.layout import POOLED


def compare(
    survey: Survey, partitions: dict[Key, Partition], pieces: dict[str, Piece], workers: Workers
) -> dict[str, Piece]:
    """`pieces`, with those of the farm analyses added."""
    found, batches, before = dict(pieces), batches_by_month(pieces), survey.reusable_pieces
    for task in _tasks(survey, partitions):
        found |= {step.key: before[step.key] for step in task.steps if _is_current(step, before)}
        if due := tuple(step for step in task.steps if not _is_current(step, before)):
            own = replace(task, steps=due, batches=tuple(batches.get(task.period, ())))
            found |= workers.map(write_farm_pieces, [own], "Comparing the farm's records")[0]
    # In an order that does not depend on which were due.
    return pieces | {key: found[key] for key in sorted(found.keys() - pieces.keys())}


def outdated_comparisons(survey: Survey, partitions: dict[Key, Partition]) -> int:
    """How many pieces of the farm analyses are out of date."""
    before = survey.reusable_pieces
    return sum(not _is_current(step, before) for task in _tasks(survey, partitions) for step in task.steps)


def _is_current(step: Step, before: dict[str, Piece]) -> bool:
    return step.key in before and before[step.key].name == step.name


def _tasks(survey: Survey, partitions: dict[Key, Partition]) -> Iterator[FarmTask]:
    """One for each month in order, and a last one for the period `all`."""
    request, by_month = survey.request, _by_month(partitions)
    types: dict[str, str] = {}
    names: dict[str, str] = {}
    for month, own in by_month.items():
        types |= {turbine: partition.turbine_type for turbine, partition in own.items()}
        site = _site(survey, types)
        events = {turbine: events_in(survey.events, turbine, month) for turbine in site.turbines}
        records = [(turbine, *_records_name(survey, partition)) for turbine, partition in own.items()]
        shared = fingerprint(__version__, request.farm_name, month, _plain(site), records)
        settings = {
            "alerts": site.thresholds.model_dump() | {"accepted": site.thresholds.accepted_by(month)},
            "positions": [survey.positions.get(turbine) for turbine in site.turbines],
            "events": events,
        }
        steps = []
        for analysis in request.suite.farm:
            inputs = tuple(names[earlier.name] for earlier in analysis.after)
            previous = names.get(analysis.name) if analysis.remembers else None
            used = [settings[name] for name in analysis.needs.settings]
            names[analysis.name] = fingerprint(_edition(analysis), shared, used, inputs, previous)
            steps.append(
                Step(analysis.name, farm_key(month, analysis.name), names[analysis.name], previous, inputs)
            )
        task = FarmTask(
            request.store, request.farm_name, request.suite, month, site, tuple(steps), own, events
        )
        yield task
    if by_month:
        yield replace(task, period=POOLED, steps=tuple(_conclusions(request.suite.farm, names)))


def _conclusions(analyses: tuple[FarmAnalysis, ...], names: dict[str, str]) -> Iterator[Step]:
    for analysis in analyses:
        if analysis.conclude:
            last, inputs = names[analysis.name], tuple(names[earlier.name] for earlier in analysis.after)
            yield Step(
                analysis.name, farm_key(POOLED, analysis.name), fingerprint(POOLED, last), last, inputs
            )


def _by_month(partitions: dict[Key, Partition]) -> dict[str, dict[str, Partition]]:
    by_month: dict[str, dict[str, Partition]] = {}
    for (turbine, month), partition in sorted(partitions.items()):
        by_month.setdefault(month, {})[turbine] = partition
    return dict(sorted(by_month.items()))


def _records_name(survey: Survey, partition: Partition) -> tuple[object, ...]:
    """All that a turbine-month's records depend on. Another analysis's new version is not among it."""
    version = survey.base.editions.get(partition.edition or "", survey.request.suite.summarising).get(
        RECORDS.name
    )
    had = partition.edition is not None and version
    return partition.source, partition.recipe, partition.revision, partition.status, had


def _edition(analysis: FarmAnalysis) -> tuple[object, ...]:
    return analysis.name, analysis.version, [table.schema.names for table in analysis.tables]


def _site(survey: Survey, types: dict[str, str]) -> Site:
    farm, own = survey.request.farm, [survey.settings[kind] for kind in types.values()]
    return Site(
        turbines=tuple(types),
        types=tuple(types.values()),
        rated_power_kw=np.array([settings.rated_power_kw for settings in own]),
        cut_in_ms=np.array([settings.cut_in_ms for settings in own]),
        rotor_diameter_m=np.array([settings.rotor_diameter_m for settings in own], float),
        degrees=np.array([survey.positions.get(turbine, (np.nan, np.nan)) for turbine in types]),
        thresholds=farm.alerts,
    )


def _plain(site: Site) -> tuple[object, ...]:
    numbers = site.rated_power_kw, site.cut_in_ms, site.rotor_diameter_m
    return site.turbines, site.types, [values.tolist() for values in numbers]
