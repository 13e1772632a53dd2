"""A turbine against its neighbours at the same moments: by day, by month and by wind direction."""

from matplotlib.axes import Axes

from farmkm.report.charts import neighbours
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results


def neighbour_days(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """Draw a turbine's power and power curve against its neighbours', on the last 75 days that have a value.

    Both fall when the turbine loses power. The curve alone falls when its anemometer reads high.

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
    return on_axes(ax, neighbours.neighbour_days, results, turbine)


def neighbour_comparison(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """Draw a turbine's change against its neighbours month by month, with the detection limit.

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
    return on_axes(ax, neighbours.neighbour_comparison, results, turbine)


def wakes(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """Draw a turbine's power over that of each of its six nearest neighbours, by wind direction.

    With coordinates, a dotted line marks each neighbour's bearing: wind from there brings its wake.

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
    return on_axes(ax, neighbours.wakes, results, turbine)


def wake_map(results: Results, *, ax: Axes | None = None) -> Axes:
    """Draw every turbine's power over that of its strongest near neighbour, by wind direction.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, neighbours.wake_map, results)
