"""Keeping ice and wrong wind speeds out of the curves of 10-minute means, without reading raw data again."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace
from typing import cast

import numpy as np

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, Memory, noted
from farmkm.analysis.farm.ice import ICE
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.sound_signals import POWER, SOUND_SIGNALS, unsound_wind
from farmkm.analysis.settings import Settings
from farmkm.analysis.stretch import Stretch
from farmkm.analysis.summary import SPOILT_MINUTES, Summary
from farmkm.analysis.turbine.energy import SITE_WIND
from farmkm.analysis.turbine.iec import IEC
from farmkm.analysis.turbine.normalised import IEC_NORMALISED
from farmkm.analysis.turbine.records import RECORDS
from farmkm.dynamics.operation.modes import NO_MODE
from farmkm.dynamics.sums import Sums
from farmkm.scada.records import Records
from farmkm.side_by_side.spans import spans_of

_OF_RECORDS = (IEC, IEC_NORMALISED, SITE_WIND)
"""The analyses whose sums come from the records and the settings alone."""
_MUCH = 0.02
"""With more of its month spoilt, a turbine's fast curves and dynamics are not compared."""


def compare(month: FarmMonth, _: Memory, sound: Memory, ice: Memory) -> Compared:
    """Leave each turbine's spoilt `spans` of time. The stage stores its summary once more without them."""
    logged = (month.mode != NO_MODE) | (sound[POWER] & np.isfinite(month.wind_speed))
    spoilt = (unsound_wind(month, sound) | sound[POWER] | ice["iced"]) & logged
    spans = {
        month.site.turbines[n]: [[*map(month.time_of, span)] for span in spans_of(spoilt[n])]
        for n in np.flatnonzero(spoilt.any(axis=1))
    }
    much = np.array(month.site.turbines)[spoilt.sum(axis=1) > _MUCH * logged.sum(axis=1)]
    yield from ()
    return {"spans": noted(spans), "much_spoilt": much, "month": np.array(month.name)}


def without_spans(summary: Summary, spans: list[list[int]], settings: Settings) -> Summary:
    """Make the sums of a turbine-month's records anew, less the records whose middle lies in the spans."""
    timeline = summary.timelines_of(*RECORDS.editions)["records"]
    columns = dict(timeline.columns)
    durations_s = columns.pop("duration_s").astype(float)
    spoilt = np.searchsorted(np.ravel(spans), timeline.time + 5e5 * durations_s, "right") % 2 == 1
    columns["excluded"] = np.where(spoilt, "spoilt", columns["excluded"])
    stretch = SimpleNamespace(
        records=Records(float(durations_s[0]), timeline.time, **columns), settings=settings
    )
    sums = dict(summary.sums)
    for analysis in _OF_RECORDS:
        assert analysis.summarise
        anew = {
            f"{analysis.edition}/{name}": kept
            for name, kept in analysis.summarise(cast(Stretch, stretch)).items()
        }
        sums |= {name: kept for name, kept in anew.items() if name in sums and isinstance(kept, Sums)}
    minutes = Counter({SPOILT_MINUTES: round(durations_s[spoilt].sum() / 60)})
    return replace(summary, sums=sums, months=summary.months + minutes, notes={})


SPOILT_RECORDS = FarmAnalysis(
    name="spoilt_records",
    version=1,
    after=(SOUND_SIGNALS, ICE),
    gives=(),
    remembers=False,
    revises=True,
    compare=compare,
)
