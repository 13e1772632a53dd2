"""How much of a turbine's data could be used."""

import numpy as np
from matplotlib.axes import Axes

from farmkm.report.figures.canvas import BLUE, GREY, ORANGE, canvas, legend, month_axis
from farmkm.report.rows import calendar, needed
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_NARROWEST = 5
"""Months that the axis has room for, so that a single bar is not a wall."""


def data_quality(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Each month's time: analysed, left out by cleaning, or with no rows at all."""
    with canvas(ax, y="Share of the month (%)") as ax:
        rows = needed(results, "quality", turbine, None).set_index("period")
        months = calendar(list(rows.index))
        rows = rows.reindex(months)
        used = 100 * rows.coverage.fillna(0)
        # Duplicates and rows of other months stand for none of this month's time.
        timed = rows.rows_read - rows.rows_duplicate - rows.rows_no_time - rows.rows_outside_month
        present = (used * timed / rows.rows_used.where(rows.rows_used > 0)).fillna(used).clip(upper=100)
        places = np.arange(len(months))
        ax.bar(places, used, color=BLUE, label="Analysed")
        ax.bar(places, present - used, bottom=used, color=ORANGE, label="Left out")
        ax.bar(places, 100 - present, bottom=present, color=GREY, alpha=0.25, label="No usable data")
        month_axis(ax, months)
        spare = max(0, _NARROWEST - len(months)) / 2
        ax.set(xlim=(-0.5 - spare, len(months) - 0.5 + spare), ylim=(0, 100))
        ax.grid(False)
        legend(ax)
    return ax
