"""The noise of the power, split into diffusion and jumps, and the jumps one by one."""

from matplotlib.axes import Axes

from farmkm.report.charts import jumps
from farmkm.report.figures.canvas import on_axes
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED


def jump_events(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """Draw the 300 largest jumps of a turbine's last three months, in kW against wind speed.

    A grey band holds the sizes that the `local` test can seldom tell from the noise.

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
    return on_axes(ax, jumps.jump_events, results, turbine)


def jump_contribution(
    results: Results,
    turbine: str = POOLED,
    *,
    state: int = 0,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the variance rates due to diffusion and to jumps, in kW²/s with 95% intervals.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    method
        `local`, `cumulant` or `moment`. By default `local`, or `cumulant` where the results lack it.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, jumps.jump_contribution, results, turbine, state, method)


def jump_rate(
    results: Results,
    turbine: str = POOLED,
    *,
    state: int = 0,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how often the power jumps, per second. Hollow points are not proven to be jumps.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    method
        `local`, `cumulant` or `moment`. By default `local`, or `cumulant` where the results lack it.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, jumps.jump_rate, results, turbine, state, method)


def jump_variance(
    results: Results,
    turbine: str = POOLED,
    *,
    state: int = 0,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the variance of a jump's size, in kW². Hollow points are not proven to be jumps.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    method
        `local`, `cumulant` or `moment`. By default `local`, or `cumulant` where the results lack it.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, jumps.jump_variance, results, turbine, state, method)


def jump_ratio(
    results: Results,
    turbine: str = POOLED,
    *,
    state: int = 0,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the diffusion contribution over the jump contribution, as Lin et al. do.

    Parameters
    ----------
    results
        A farm's results, from `farmkm.open_results` or `farmkm.analyse`.
    turbine
        A turbine's id, or `all` for the pooled turbines of one type.
    state
        An operational state, or 0 for all states together.
    method
        `local`, `cumulant` or `moment`. By default `local`, or `cumulant` where the results lack it.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the figure, or with the reason why the data cannot support it.
    """
    return on_axes(ax, jumps.jump_ratio, results, turbine, state, method)
