"""A finding as a row of `alerts`: its size, the energy at stake, and the sentences that say it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from farmkm.catalog.alerts import Alerts
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.power_curves.energy import HOURS_PER_YEAR
from farmkm.incidents.own_months.comparison import Comparison
from farmkm.incidents.own_months.jump_counts import JumpCounts
from farmkm.incidents.own_months.metrics import (
    FEW_JUMPS,
    IEC,
    IN_RANGE,
    JUMPS,
    STEADY_RELAXATION,
    WINDS_MS,
    Metric,
)
from farmkm.incidents.own_months.profiles import HOURS, VALUE, Profiles
from farmkm.incidents.sentences import data_caveats, its_peers, month_range, rounded
from farmkm.results.schema import Columns
from farmkm.wording import counted

_SUBJECTS = {
    "power_curve": "Power",
    "relaxation_rate": "The rate at which power follows the wind",
    "diffusion": "The steady noise in power",
    "jump_contribution": "The noise from sudden jumps in power",
}
_LOOKALIKES = {
    "relaxation_rate": "A noisy or sluggish anemometer, or a new filter in the logger, could look the same.",
    "diffusion": "A faulty anemometer or power meter, or a new logger setting, could look the same.",
    "jump_contribution": "Spikes from the power meter, or a logger that repeats values, could look the same.",
    "state_share": "Curtailment, stops or a stuck sensor could look the same.",
}
_NO_MISREADING = (
    "An anemometer error would hardly do this. Look for a derating, a curtailment or a meter fault."
)
_MISREADINGS = np.linspace(-0.25, 0.25, 1001)
"""The logarithms of the factors by which an anemometer may plausibly be off."""
_NEAR_RATED = 0.05
_LESSER = 0.25
"""What a gain, or a difference from peers that is no change, weighs in `priority`."""


@dataclass(frozen=True, eq=False)
class Finding:
    """A departure that has passed the test."""

    metric: Metric
    turbine: str
    place: int
    """The turbine's row in `comparison`."""
    alert: np.void
    comparison: Comparison
    profile: np.ndarray
    earlier_months: tuple[str, ...]

    @property
    def changed(self) -> bool:
        """False if it only differs from its peers."""
        return bool(self.earlier_months)

    @property
    def at_full_power(self) -> bool:
        """For a curve: whether most of what it gained or lost lies on the reference's plateau."""
        by_bin = self.comparison.by_bin[self.place]
        reference = self.profile[VALUE] - by_bin
        energy = np.nan_to_num(np.abs(by_bin) * self.profile[HOURS] * IN_RANGE[self.alert["range"]])
        return bool(energy[reference > np.nanmax(reference) - 2 * _NEAR_RATED].sum() > energy.sum() / 2)


def alert_row(
    finding: Finding, month: str, profiles: Profiles, thresholds: Alerts, counts: JumpCounts | None = None
) -> Columns:
    """A row of `alerts`, with its sentence and its caveat."""
    metric, found, own = finding.metric, finding.comparison, profiles.turbines == finding.turbine
    at, peers = (finding.place, finding.alert["range"]), int(found.peers[finding.place])
    bins = IN_RANGE[at[1]] & np.isfinite(found.by_bin[finding.place])
    margin = stdtrit(found.freedom[at], 0.975) * found.error[at]
    few_jumps = metric == JUMPS and max(found.reference[at], 0) ** 2 < FEW_JUMPS * found.noise[at]
    if metric == JUMPS and not few_jumps:
        # The reference's own error grows with the ratio that is taken to it.
        margin *= max(1 + found.departure[at] / found.reference[at], 1)
    changes = metric.change(found.departure[at] + [0, -margin, margin], found.reference[at], found.noise[at])
    weight = _LESSER ** (int(finding.alert["sign"] == metric.harmless) + int(not finding.changed))
    row: dict[str, Any] = {
        "turbine": finding.turbine,
        "metric": metric.name,
        "method": metric.method,
        "state": metric.state,
        "unit": "points" if metric.state else "%",
        "reference": "peers" if not finding.changed else "history_and_peers" if peers else "history",
        "peers": peers,
        "since": str(finding.alert["since"]),
        "z_score": found.departure[at] / found.error[at],
        "priority": weight * float(metric.importance(changes[0], thresholds)),
    }
    if few_jumps:
        changes, row["unit"] = changes * FEW_JUMPS, "points"
    row |= dict(zip(("change", "change_low", "change_high"), changes.tolist(), strict=True))
    if metric == STEADY_RELAXATION:
        row["change_low"] = row["change_high"] = None
    if finding.changed:
        row["reference_from"], row["reference_to"] = finding.earlier_months[0], finding.earlier_months[-1]
    if not metric.state:
        row["wind_from_ms"], row["wind_to_ms"] = (
            WINDS_MS[bins][[0, -1]] + np.array([-0.5, 0.5]) * BIN_WIDTH_MS
        )
    hours_used = profiles.hours_used[own][0]
    if metric.method:
        gained_kw = np.exp(finding.profile[VALUE]) * -np.expm1(-found.by_bin[finding.place])
        row["energy_mwh"] = (gained_kw * finding.profile[HOURS])[bins].sum() / 1000
        row["annual_energy_mwh"] = row["energy_mwh"] * HOURS_PER_YEAR / hours_used
    row["message"] = _message(row, month, finding, counts if metric == JUMPS else None)
    if metric.method:
        misreading = _misreading(row, finding)
        row["cause"], lookalike = "turbine" if misreading is None else "unclear", _anemometer(misreading)
    else:
        lookalike = _LOOKALIKES[row["metric"]]
    row["caveat"] = " ".join([lookalike, *_caveats(row, finding, profiles.status[own][0], hours_used)])
    return row


def _message(row: Columns, month: str, finding: Finding, counts: JumpCounts | None) -> str:
    peers, earlier = its_peers(row["peers"]), month_range(row)
    reference = {
        "peers": f"for {peers}",
        "history": f"in {earlier}",
        "history_and_peers": f"in {earlier}, beyond any change shared with {peers}",
    }[row["reference"]]
    sentences = [f"{_departure(row, finding.metric)} than {reference}."]
    if counts and (in_counts := _counted(row, counts)):
        # A share of the noise tells an engineer nothing that the counts do not.
        sentences = [in_counts, *sentences[: row["unit"] == "%"]]
    if "energy_mwh" in row:
        verb = "costs" if row["energy_mwh"] < 0 else "gains"
        sentences.append(f"That {verb} about {rounded(row['annual_energy_mwh'])} MWh a year.")
    if row["since"] < month:
        sentences.append(f"First reported in {row['since']}.")
    if not finding.changed:
        sentences.append("This is a difference, with no proof of a change.")
    return " ".join(sentences)


def _counted(row: Columns, counts: JumpCounts) -> str | None:
    """Tell the kinds of jump whose number has moved, beyond chance, in the way that the alert says."""
    if row["reference"] == "peers":
        usual, when = counts.of_peers, "for the typical turbine"
    else:
        usual, when = counts.before, "a month before" if counts.like_months else "in as many hours before"
    moved = np.sign(row["change"]) * (counts.now - usual) > 2 * np.sqrt(np.fmin(counts.now, usual) + 0.25)
    clauses = [
        f"{counted(int(now), noun)}, against {round(before):,} {when}"
        for noun, now, before, told in zip(("trip", "sudden jump"), counts.now, usual, moved, strict=True)
        if told
    ]
    return f"It had {', and '.join(clauses)}." if clauses else None


def _departure(row: Columns, metric: Metric) -> str:
    size, way = abs(row["change"]), "higher" if row["change"] > 0 else "lower"
    if metric.state:
        return f"The share of time in state {metric.state}, at like wind speeds, is {size:.0f} points {way}"
    winds = f"from {row['wind_from_ms']:g} to {row['wind_to_ms']:g} m/s"
    if row["unit"] == "points":
        return (
            f"The share of the noise in power that is due to sudden jumps {winds} is {size:.0f} points {way}"
        )
    subject = "Power in 10-minute means (IEC-style curve)" if metric == IEC else _SUBJECTS[metric.name]
    return f"{subject} {winds} is {size:.{int(size < 10)}f}% {way}"


def _caveats(row: Columns, finding: Finding, status: str, hours_used: float) -> Iterator[str]:
    if finding.metric == IEC:
        yield "So could curtailment or turbulence, which 10-minute means cannot take out."
    if finding.metric == STEADY_RELAXATION:
        yield "The size has no interval, because means over 10 s blur the response and understate its change."
    if row["reference"] == "history":
        yield "With no peers, a change of season or weather cannot be ruled out."
    elif row["peers"] == 1:
        yield "With one peer, it may be the peer that changed the other way."
    yield from data_caveats(status, hours_used)


def _misreading(row: Columns, finding: Finding) -> float | None:
    """Find the anemometer's error in percent that would explain a curve's change, if any would.

    A wrong wind speed slides the curve sideways, so it does nothing where the curve is flat.
    """
    by_bin = finding.comparison.by_bin[finding.place]
    known = np.isfinite(by_bin)
    reference, log_wind = (finding.profile[VALUE] - by_bin)[known], np.log(WINDS_MS[known])
    weights = (finding.profile[HOURS] * IN_RANGE[finding.alert["range"]])[known] * np.exp(reference)
    slid = np.interp(log_wind - _MISREADINGS[:, None], log_wind, reference) - reference
    change = np.log1p(row["change"] / 100)
    best = np.abs(np.average(slid, axis=1, weights=weights) - change).argmin()
    # Rated power that the slide leaves as it was must not have changed.
    rated = (reference > reference.max() - _NEAR_RATED) & (np.abs(slid[best] / change) < 0.25)
    unexplained = (by_bin[known] - slid[best]) / change
    misfit = any((own * (unexplained - 0.5)).sum() > 0 for own in (weights, weights * rated))
    if misfit or best in (0, len(_MISREADINGS) - 1):
        return None
    return float(100 * np.expm1(_MISREADINGS[best]))


def _anemometer(percent: float | None) -> str:
    if percent is None:
        return _NO_MISREADING
    way = "high" if percent > 0 else "low"
    return f"An anemometer that reads {abs(percent):.1f}% too {way} would look the same."
