"""What a run would do, from listings alone. Nothing is written, and no data file is opened."""

from dataclasses import dataclass

from farmkm.pipeline.calibrate import kept_calibrations
from farmkm.pipeline.estimate import outdated, waves
from farmkm.pipeline.plan import Plan, plan
from farmkm.pipeline.request import Survey


@dataclass(frozen=True)
class Forecast:
    calibrations: dict[str, str]
    """The turbine types that need one, and why."""
    plan: Plan
    pieces: int
    """How many pieces of the tables are out of date."""

    @property
    def idle(self) -> bool:
        return not (self.calibrations or self.plan.work or self.plan.deleted or self.pieces)


def forecast(survey: Survey) -> Forecast:
    kept = kept_calibrations(survey)
    planned = plan(survey, kept)
    partitions = planned.kept | {key: work.wanted for key, work in planned.work.items()}
    due = [
        outdated(wave, survey.base.pieces)
        for wave in waves(survey, planned, dict(sorted(partitions.items())))
    ]
    calibrations = {kind: _why(survey, kind) for kind in survey.by_type if kind not in kept}
    return Forecast(calibrations, planned, sum(map(len, due)))


def _why(survey: Survey, kind: str) -> str:
    if kind not in survey.base.calibrations:
        return "there is none yet"
    return "--refit" if survey.request.refit else "settings changed"
