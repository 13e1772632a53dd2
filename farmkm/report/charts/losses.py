"""Where the energy went."""

import numpy as np
import pandas as pd

from farmkm.report.charts.days import ENERGY_COLOURS
from farmkm.report.comparisons import losses, monthly_energies
from farmkm.report.last_days import LOSSES
from farmkm.report.markup import number
from farmkm.report.primitives.chart import Axis, Chart, columns_named, rows_named
from farmkm.report.primitives.marks import Bars, Mark, Words
from farmkm.report.rows import Missing, calendar
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.wording import share

_MOST_BARS = 12
_ALWAYS = [*LOSSES][:3]
"""The other losses stand in the legend only where there are any."""
_USUAL_PERCENT = 2
"""A sound turbine loses up to so much. An axis reaches at least that far, so a small loss looks small."""


def energy_losses(results: Results, period: str | None = None) -> Chart:
    """The turbines that lost most in a period, by cause."""
    return losses_by_turbine(losses(results, period))


def losses_by_turbine(rows: pd.DataFrame) -> Chart:
    """Chart those of these turbines that lost most. The rows have the `LOSSES` and `potential_mwh`."""
    lost = rows[list(LOSSES)].fillna(0).clip(lower=0)
    lost = lost.loc[lost.sum(axis=1).sort_values(ascending=False, kind="stable").index[:_MOST_BARS]]
    lost = lost if len(rows) <= _MOST_BARS else lost[lost.any(axis=1)]
    total, places = lost.sum(axis=1), np.arange(len(lost))
    if not total.any():
        raise Missing("No energy is known to have been lost.")
    shares = [share(min(own, 1)) for own in (total / rows.potential_mwh[lost.index]).fillna(0).clip(lower=0)]
    marks: list[Mark] = [
        Bars(lost[name], places, ENERGY_COLOURS[name], base=base, lying=True, width=0.62, label=LOSSES[name])
        for name, base in (lost.cumsum(axis=1) - lost).items()
        if lost[name].any() or name in _ALWAYS
    ]
    marks.append(Words(total, places, shares, right=5, align="left"))
    reach = max(1.16 * total.max(), _USUAL_PERCENT / 100 * rows.potential_mwh.max())
    return Chart(Axis("Energy (MWh)", 0, reach), rows_named(lost.index, fewest=4), marks)


def monthly_losses(results: Results, turbine: str = POOLED) -> Chart:
    """Each month's lost energy by cause, as a share of what could have been produced."""
    rows = monthly_energies(results, None if turbine == POOLED else turbine)
    sums = rows[rows.period != POOLED].groupby("period")[["produced_mwh", *LOSSES]].sum()
    sums = sums.reindex(months := calendar(list(sums.index)))
    shares = 100 * sums[list(LOSSES)].clip(lower=0).div(sums.sum(axis=1).where(lambda mwh: mwh > 0), axis=0)
    marks = [
        Bars(
            range(len(months)),
            shares[name],
            ENERGY_COLOURS[name],
            base=base,
            label=LOSSES[name],
            notes=_month_notes(sums[name], shares[name]),
        )
        for name, base in (shares.cumsum(axis=1) - shares).items()
        if shares[name].any() or name in _ALWAYS
    ]
    y = Axis("Share of the potential energy (%)", 0, max(_USUAL_PERCENT, 1.06 * shares.sum(axis=1).max()))
    return Chart(columns_named(months, fewest=5), y, marks)


def _month_notes(energies: pd.Series, shares: pd.Series) -> list[str]:
    return [
        f"{month}: {number(mwh, 1, ' MWh')}, {number(shares[month], 1, '%')}"
        for month, mwh in energies.items()
    ]
