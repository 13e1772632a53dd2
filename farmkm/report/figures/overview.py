"""The farm as a whole: its map, and where its energy went."""

from matplotlib.axes import Axes

from farmkm.report.charts import losses, site
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def farm_map(results: Results, *, month: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each turbine where it stands, coloured by performance. Those that need attention have a ring.

    Performance is its change against its neighbours, or only that of its power if its anemometer is at fault.
    Where they cannot judge, it is the energy of its curve against the median curve of its type. Turbines
    without coordinates stand in rows, in order of name.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    month
        Such as `2024-01`. By default the last in which most turbines could be compared, and a turbine with
        an open loss then shows that incident's size.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, site.farm_map, results, month)


def energy_losses(results: Results, *, period: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the lost energy by cause, for the twelve turbines that lost most.

    Bars are in MWh. The number beside each is its share of what the turbine could have produced.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    period
        A month such as `2024-01`, or `all`. By default the last month.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, losses.energy_losses, results, period)


def monthly_losses(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Draw each month's lost energy by cause, as a share of what could have been produced.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the whole farm.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, losses.monthly_losses, results, turbine)
