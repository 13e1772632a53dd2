"""Turbines that stood still in producing wind for much longer than before, and than their peers.

Stops are counted, not estimated, and a few long ones make up most of them. So there is no test, only a size.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from farmkm.analysis.uptime import stopped_percent, windy_hours
from farmkm.catalog.alerts import Alerts
from farmkm.dynamics.power_curves.energy import HOURS_PER_YEAR
from farmkm.monitoring.history import History
from farmkm.monitoring.metrics import IEC, WINDS_MS
from farmkm.monitoring.profiles import Profiles
from farmkm.monitoring.rows import data_caveats, its_peers, month_range, rounded
from farmkm.monitoring.scatter import median
from farmkm.results.schema import Columns

STOPS = "stopped_share"
_PERCENT, _RUNNING_KW = range(2)
"""Stops have no wind bins, so their history keeps these in the first two."""


@dataclass(frozen=True)
class _Stop:
    place: int
    percent: float
    usual: float
    """The percentage in its `earlier_months`. NaN if they are too few."""
    earlier_months: tuple[str, ...]
    shared: float
    """That of its median peer. NaN if there is none."""
    peers: int
    running_kw: float

    @property
    def points(self) -> float:
        return self.percent - float(np.fmax(self.usual, self.shared))


def watch_stops(month: str, profiles: Profiles, history: History, thresholds: Alerts) -> list[Columns]:
    """The rows of `alerts`. `history` is that of the profiles' turbines, and takes this month in."""
    hours, alerts = windy_hours(profiles.uptime), history.changed
    # Fewer hours can neither show a long stop nor end one.
    seen = hours >= thresholds.stopped_hours
    stops = [
        stop
        for stop in _candidates(month, profiles, history, seen, thresholds)
        if stop.points
        >= max(thresholds.stopped_share_points, 100 * thresholds.stopped_hours / hours[stop.place])
    ]
    stopped = np.isin(np.arange(len(seen)), [stop.place for stop in stops])
    alerts["since"][stopped & (alerts["sign"] == 0)] = month
    alerts["sign"][seen] = stopped[seen]
    values = np.full((len(seen), len(WINDS_MS)), np.nan)
    values[:, _PERCENT] = stopped_percent(profiles.uptime)
    values[:, _RUNNING_KW] = profiles.uptime["running_kwh"] / profiles.uptime["running_h"]
    history.take_in(seen & ~stopped, months=np.full(len(seen), month), values=values)
    return [_row(stop, month, str(alerts["since"][stop.place]), profiles, thresholds) for stop in stops]


def _candidates(
    month: str, profiles: Profiles, history: History, seen: np.ndarray, thresholds: Alerts
) -> Iterator[_Stop]:
    percent, accepted = stopped_percent(profiles.uptime), thresholds.accepted_by(month)
    for n in np.flatnonzero(seen & (percent >= thresholds.stopped_share_points)).tolist():
        earlier = tuple(filter(None, history.months[n].tolist()))
        seasoned = len(earlier) >= thresholds.min_history_months
        if not seasoned and profiles.turbines[n] in accepted:
            continue
        peers = seen & (history.changed["sign"] == 0) & (np.arange(len(seen)) != n)
        usual = median(history.values[n].astype(float))
        # What it would have made: the peers met the same wind. Failing them, its own running hours tell.
        running = (profiles.uptime[peers], profiles.uptime[[n]])
        known = (one for one in running if one["running_h"].sum() >= thresholds.stopped_hours)
        powers = (one["running_kwh"].sum() / one["running_h"].sum() for one in known)
        yield _Stop(
            place=n,
            percent=percent[n],
            usual=usual[_PERCENT] if seasoned else np.nan,
            earlier_months=earlier if seasoned else (),
            shared=float(np.median(percent[peers])) if peers.any() else np.nan,
            peers=int(peers.sum()),
            running_kw=next(powers, usual[_RUNNING_KW]),
        )


def _row(stop: _Stop, month: str, since: str, profiles: Profiles, thresholds: Alerts) -> Columns:
    uptime, hours_used = profiles.uptime[stop.place], profiles.hours_used[stop.place]
    energy_mwh = -stop.points / 100 * float(windy_hours(uptime)) * stop.running_kw / 1000
    earlier, against = stop.earlier_months, []
    row = {
        "turbine": str(profiles.turbines[stop.place]),
        "metric": STOPS,
        "change": stop.points,
        "unit": "points",
        "reference": "peers" if not earlier else "history_and_peers" if stop.peers else "history",
        "peers": stop.peers,
        "since": since,
        "priority": float(IEC.importance(np.array(-stop.points), thresholds)),
    }
    if earlier:
        row["reference_from"], row["reference_to"] = earlier[0], earlier[-1]
        against.append(f"{stop.usual:.0f}% in {month_range(row)}")
    if stop.peers:
        against.append(f"{stop.shared:.0f}% for {its_peers(stop.peers)}")
    sentences = [
        f"It stood still for {stop.percent:.0f}% of the time with wind enough to produce "
        f"({uptime['stopped_h']:.0f} hours), against {' and '.join(against)}."
    ]
    if np.isfinite(energy_mwh):
        row["energy_mwh"], row["annual_energy_mwh"] = energy_mwh, energy_mwh * HOURS_PER_YEAR / hours_used
        sentences.append(f"That cost about {rounded(energy_mwh)} MWh in the month.")
    if since < month:
        sentences.append(f"First reported in {since}.")
    caveats = ["A planned repair, or a power meter that reads zero, would look the same."]
    if not stop.peers:
        caveats.append("With no peers, a grid outage cannot be ruled out.")
    caveats += data_caveats(profiles.status[stop.place], hours_used)
    return row | {"message": " ".join(sentences), "caveat": " ".join(caveats)}
