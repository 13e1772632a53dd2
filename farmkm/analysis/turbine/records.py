"""The 10-minute records of a turbine-month, which the farm's analyses work on."""

from dataclasses import fields

import numpy as np

from farmkm.analysis.declaration import Analysis, Findings, Kept, Needs, Subject
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.summary import Timeline, distinct_texts
from farmkm.dynamics.operation.modes import MODES, STOPPED
from farmkm.results.schema import labelled
from farmkm.results.tables import tables_named
from farmkm.scada.records import SLOWEST_RECORD_S, Records

_COLUMNS = [field.name for field in fields(Records) if field.name not in ("time", "step_s")]


def summarise(stretch: Stretch) -> Kept:
    """The records themselves, as a timeline."""
    records = stretch.records
    columns = {name: getattr(records, name) for name in _COLUMNS}
    columns["duration_s"] = np.full(len(records.time), records.step_s, np.float32)
    return {"records": Timeline(records.time, columns)}


def tabulate(subject: Subject) -> Findings[None]:
    """The rows of `ten_minute_records`."""
    if records := subject.timelines.get("records"):
        mode, excluded = records.columns["mode"], records.columns["excluded"]
        reasons, places = distinct_texts(excluded)
        words = {
            "mode": labelled(mode, MODES),
            "excluded": labelled(places, [r or None for r in reasons.tolist()]),
        }
        yield (
            "ten_minute_records",
            {"time": records.time, **records.columns, **words, "stopped": mode == STOPPED},
        )


RECORDS = Analysis(
    name="ten_minute_records",
    version=1,
    needs=Needs(slowest_step_s=SLOWEST_RECORD_S),
    tables=tables_named("ten_minute_records"),
    summarise=summarise,
    tabulate=tabulate,
)
