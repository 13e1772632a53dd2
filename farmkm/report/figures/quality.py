"""How much of a turbine's data could be used."""

from matplotlib.axes import Axes

from farmkm.report.charts import quality
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def data_quality(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Draw each month's time: analysed, found curtailed, left out by cleaning, or with no rows at all.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, quality.data_quality, results, turbine)
