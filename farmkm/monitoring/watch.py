"""One month of one turbine type: its profiles and the histories in, its alerts and the next histories out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from farmkm.catalog.alerts import Alerts
from farmkm.monitoring.comparison import LEAST_FLEET, with_history, with_peers
from farmkm.monitoring.history import Histories, History
from farmkm.monitoring.metrics import IEC, KINDS, LANGEVIN, Metric
from farmkm.monitoring.profiles import VALUE, VARIANCE, Profiles
from farmkm.monitoring.rows import Finding, alert_row
from farmkm.monitoring.scatter import count
from farmkm.monitoring.verdict import judge
from farmkm.results.schema import Columns

_SMALL_FLEET = 5
"""A smaller one is not allowed more false alerts per turbine than this one."""
_REFERENCES = 2


@dataclass(frozen=True, eq=False)
class Watched:
    """The rows name their turbine, but not their farm, type or month."""

    alerts: list[Columns]
    omissions: list[Columns]
    histories: Histories

    @property
    def tables(self) -> dict[str, list[Columns]]:
        return {"alerts": self.alerts, "omissions": self.omissions}


def watch(month: str, profiles: Profiles, histories: Histories, thresholds: Alerts) -> Watched:
    """Months go in order, each with the histories that the one before left. The first takes `{}`."""
    histories = _forget_accepted(histories, month, thresholds)
    level = (
        thresholds.false_alerts_per_month / max(len(profiles.turbines), _SMALL_FLEET) / KINDS / _REFERENCES
    )
    states = sum(metric.state is not None for metric in profiles.by_metric)
    findings: list[Finding] = []
    compared: dict[Metric, set[str]] = {metric: set() for metric in profiles.by_metric}
    for key, metric, members in _groups(profiles):
        turbines, profile = profiles.turbines[members], profiles.by_metric[metric][:, members].astype(float)
        before = histories.get(key) or History.blank(turbines, thresholds.history_months)
        with np.errstate(invalid="ignore", divide="ignore"):
            found, judged, after = _watch_metric(
                metric,
                month,
                profile,
                before.of(turbines),
                thresholds,
                level / (states if metric.state else 1),
            )
        histories[key] = before.updated(after)
        findings += found
        compared[metric] |= set(turbines[judged])
    # Turbulence moves the `iec` curve, so it only stands in where the Langevin curve cannot be compared.
    findings = [one for one in findings if one.metric != IEC or one.turbine not in compared[LANGEVIN]]
    rows = _one_state_each([alert_row(one, month, profiles, thresholds) for one in findings])
    return Watched(rows, list(_omissions(profiles, set().union(*compared.values()), thresholds)), histories)


def _groups(profiles: Profiles) -> Iterator[tuple[str, Metric, np.ndarray]]:
    """For each metric, the turbines that have it at one sampling step."""
    for metric, profile in profiles.by_metric.items():
        known = count(profile[VALUE], axis=1) > 0
        steps = np.full(len(known), 600.0) if metric == IEC else np.nan_to_num(profiles.step_s)
        for step_s in np.unique(steps[known]):
            yield f"{metric.label}@{step_s:g}", metric, known & (steps == step_s)


def _watch_metric(
    metric: Metric, month: str, profile: np.ndarray, history: History, thresholds: Alerts, level: float
) -> tuple[list[Finding], np.ndarray, History]:
    """The findings, the marks of the turbines that could be judged, and `history` with this month in it."""
    voters = history.changed["sign"] == 0
    own, shared = with_history(metric, profile, history, voters)
    seasoned = np.count_nonzero(history.months, axis=1) >= thresholds.min_history_months
    own = replace(own, error=np.where(seasoned[:, None], own.error, np.nan))
    changed = judge(metric, own, history.changed, month, thresholds, level)

    peers = with_peers(metric, profile, history.turbines, voters)
    accepted = np.isin(
        history.turbines, [name for name, since in thresholds.accepted.items() if since <= month]
    )
    peers = replace(peers, error=np.where(accepted[:, None], np.nan, peers.error))
    different = judge(metric, peers, history.different, month, thresholds, level)
    different[changed["sign"] != 0] = 0

    findings = [
        Finding(metric, str(history.turbines[n]), n, alerts[n], found, profile[:, n], found is own, months)
        for alerts, found in ((changed, own), (different, peers))
        for n in np.flatnonzero(alerts["sign"]).tolist()
        if np.isfinite(found.error[n, alerts["range"][n]])
        for months in [tuple(filter(None, history.months[n].tolist()))]
    ]
    history.take_in(
        np.isin(changed["sign"], (0, metric.harmless)),
        months=np.full(len(changed), month),
        values=profile[VALUE] - shared,
        variances=profile[VARIANCE],
        departures=np.where(changed["sign"][:, None] == 0, own.departure, np.nan),
        errors=own.published_error,
    )
    judged = count(own.error, axis=1) + count(peers.error, axis=1) > 0
    return findings, judged, replace(history, changed=changed, different=different)


def _forget_accepted(histories: Histories, month: str, thresholds: Alerts) -> Histories:
    """A turbine whose change is accepted starts a new history in its first month from then on."""
    due = {turbine: since for turbine, since in thresholds.accepted.items() if since <= month}
    kept = {}
    for key, history in histories.items():
        rows = np.flatnonzero(np.isin(history.turbines, list(due)))
        ended = [history.turbines[n] for n in rows if history.months[n, -1] < due[history.turbines[n]]]
        kept[key] = history.without(ended) if ended else history
    return kept


def _one_state_each(rows: list[Columns]) -> list[Columns]:
    """Time that one state gains, others lose. That is one finding, told by the state that gained most."""
    by_kind = {(row["turbine"], row["metric"]): row for row in sorted(rows, key=_telling)}
    return sorted(by_kind.values(), key=lambda row: (-row["priority"], row["turbine"]))


def _telling(row: Columns) -> tuple[bool, bool, float]:
    return row["reference"] != "peers", row["change"] > 0, abs(row["change"])


def _omissions(profiles: Profiles, compared: set[str], thresholds: Alerts) -> Iterator[Columns]:
    """No alert must not be taken for good health where nothing was compared."""
    measured = sum(count(profile[VALUE], axis=1) for profile in profiles.by_metric.values())
    lonely = (
        f"There is nothing to compare with yet: that takes {thresholds.min_history_months} earlier months, "
        f"or {LEAST_FLEET} turbines of the type, with data in the same winds."
    )
    for turbine, bins in zip(profiles.turbines.tolist(), np.asarray(measured), strict=True):
        if turbine not in compared:
            reason = lonely if bins >= 2 else "The month has too little usable data to be compared."
            yield {"turbine": turbine, "analysis": "alerts", "reason": reason}
