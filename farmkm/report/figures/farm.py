"""The power curves of one turbine type side by side. Each function also takes a `Fleet`."""

from matplotlib.axes import Axes

from farmkm.report.charts import fleet
from farmkm.report.figures.canvas import on_axes
from farmkm.report.fleet import Fleet, fleet_of
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def ranking(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """Draw each turbine's energy against the fleet's median curve in the latest month, weakest first.

    Parameters
    ----------
    results
        The results of one turbine type. In a mixed farm, narrow them with `of_type`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, fleet.ranking, _fleet(results))


def heat_map(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """Draw each turbine-month's energy against the fleet's median curve, in percent.

    A lone turbine is set against its own curve of all months.

    Parameters
    ----------
    results
        The results of one turbine type. In a mixed farm, narrow them with `of_type`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, fleet.heat_map, _fleet(results))


def coverage(results: Results | Fleet, *, ax: Axes | None = None) -> Axes:
    """Draw the share of each turbine-month that was analysed.

    Parameters
    ----------
    results
        The results of one turbine type. In a mixed farm, narrow them with `of_type`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, fleet.coverage, _fleet(results))


def fleet_curves(results: Results | Fleet, *, period: str = POOLED, ax: Axes | None = None) -> Axes:
    """Draw every turbine's power curve. In a large fleet the weakest are named and the others are grey.

    Parameters
    ----------
    results
        The results of one turbine type. In a mixed farm, narrow them with `of_type`.
    period
        A month such as `2024-01`, or `all`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, fleet.fleet_curves, _fleet(results), period)


def fleet_differences(results: Results | Fleet, *, period: str = POOLED, ax: Axes | None = None) -> Axes:
    """Draw every turbine's power curve minus the fleet's median curve, in kW.

    Parameters
    ----------
    results
        The results of one turbine type. In a mixed farm, narrow them with `of_type`.
    period
        A month such as `2024-01`, or `all`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, fleet.fleet_differences, _fleet(results), period)


def _fleet(results: Results | Fleet) -> Fleet:
    return results if isinstance(results, Fleet) else fleet_of(results)
