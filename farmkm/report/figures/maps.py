"""Maps over wind speed and power: drift, diffusion, their potential, and the joint drift field."""

from matplotlib.axes import Axes

from farmkm.report.charts import maps
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def drift_map(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """Draw the drift of the power in kW/s, with its fixed points. All states share one scale.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, maps.drift_map, results, turbine, state)


def diffusion_map(results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """Draw the diffusion of the power in kW²/s. All states share one logarithmic scale.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, maps.diffusion_map, results, turbine, state)


def drift_potential(
    results: Results, turbine: str = POOLED, *, state: int = 0, ax: Axes | None = None
) -> Axes:
    """Draw the potential of the power's drift, at a few wind speeds from cut-in to just above rated.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, maps.drift_potential, results, turbine, state)


def drift_field(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """Draw the joint drift of wind and power as arrows, and their diffusion as ellipses.

    Both are scaled to fit, so only directions and relative sizes count. The figure follows Raischel et al.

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
    return on_axes(ax, maps.drift_field, results, turbine)
