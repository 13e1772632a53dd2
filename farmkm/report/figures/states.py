"""The operational states (Wiedemann et al.): where they lie, what sets them apart, and when they held."""

from matplotlib.axes import Axes

from farmkm.report.charts import states
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def state_contours(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Draw the outline of each state's samples, at the density that Wiedemann et al. chose.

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
    return on_axes(ax, states.state_contours, results, turbine)


def state_centroids(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Draw the mean correlation of each pair of signals in each state.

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
    return on_axes(ax, states.state_centroids, results, turbine)


def state_timeline(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """Draw the state of every 30-minute epoch, with a row for each month.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, states.state_timeline, results, turbine)
