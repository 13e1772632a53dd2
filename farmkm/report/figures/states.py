"""The operational states (Wiedemann et al.): where they lie, what sets them apart, and when they held."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from farmkm.dynamics.operation.densities import CONTOUR
from farmkm.dynamics.operation.signals import PAIRS
from farmkm.dynamics.operation.states import EPOCH_S
from farmkm.report.figures.canvas import INK, POWER, WIND, canvas, colour_bar, legend, state_colour
from farmkm.report.figures.maps import gridded
from farmkm.report.rows import Missing, calendar, needed, optional
from farmkm.results.reader import Results
from farmkm.results.tables.states import CENTROID_COLUMNS
from farmkm.scada.layout import POOLED

_SHORT = {"wind_speed": "wind", "rotor_speed": "rotor", "generator_speed": "generator"}
_EPOCHS_A_DAY = 86400 // EPOCH_S
_MONTHS_NAMED, _FEWEST_ROWS = 12, 2


def state_contours(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The outline of each state's samples, at the density that Wiedemann et al. chose."""
    with canvas(ax, WIND, POWER) as ax:
        needed(results, "states", turbine)
        nodes = optional(results, "state_densities", turbine).query("state > 0")
        dense = nodes[nodes.density > CONTOUR]
        if not len(dense):
            raise Missing("No state has enough samples for an outline.")
        # The largest first, so that it hides no other.
        for state in dense.state.value_counts().index:
            winds, powers, density = gridded(results, nodes[nodes.state == state], "density")
            grid, colour = (winds, powers, np.nan_to_num(density)), state_colour(state)
            ax.contourf(*grid, [CONTOUR, np.inf], colors=[colour], alpha=0.13)
            ax.contour(*grid, [CONTOUR], colors=[colour], linewidths=1.3)
        margin = 0.05 * np.ptp(dense.power_kw) + 1
        ax.set_xlim(0, dense.wind_speed_ms.max() + 1)
        ax.set_ylim(dense.power_kw.min() - margin, dense.power_kw.max() + margin)
        _state_legend(ax, dense)
    return ax


def state_centroids(results: Results, turbine: str = POOLED, *, ax: Axes | None = None) -> Axes:
    """The mean correlation of each pair of signals in each state."""
    with canvas(ax, "State") as ax:
        states = needed(results, "states", turbine)
        names = [" \N{EN DASH} ".join(_SHORT.get(signal, signal) for signal in pair) for pair in PAIRS]
        centroids = states[list(CENTROID_COLUMNS)].set_axis(names, axis=1).T.dropna(how="all")
        image = ax.imshow(centroids, cmap="RdBu", vmin=-1, vmax=1, aspect="auto", interpolation="none")
        for (row, column), value in np.ndenumerate(centroids.to_numpy()):
            text = f"{round(value, 1) + 0:.1f}".replace("-", "\N{MINUS SIGN}")
            colour = "white" if abs(value) > 0.6 else INK
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
        ax.set_xticks(range(len(states)), states.state)
        ax.set_yticks(range(len(centroids)), centroids.index)
        ax.grid(False)
        colour_bar(ax, image, "Correlation", ticks=[-1, 0, 1])
    return ax


def state_timeline(results: Results, turbine: str, *, ax: Axes | None = None) -> Axes:
    """The state of every 30-minute epoch, with a row for each month."""
    with canvas(ax, "Day of the month (UTC)") as ax:
        if turbine == POOLED:
            raise Missing("Epochs belong to one turbine. Name it.")
        epochs = needed(results, "epochs", turbine, None)
        months, start = calendar(list(epochs.period.unique())), epochs.start.dt
        slot = (start.day - 1) * _EPOCHS_A_DAY + (start.hour * 3600 + start.minute * 60) // EPOCH_S
        days, count = start.day.max(), epochs.state.max()
        grid = np.full((len(months), days * _EPOCHS_A_DAY), np.nan)
        grid[pd.Index(months).get_indexer(epochs.period), slot] = epochs.state
        colours = ListedColormap([state_colour(state) for state in range(1, count + 1)])
        extent = (1, days + 1, len(months) - 0.5, -0.5)
        ax.imshow(
            grid, colours, vmin=0.5, vmax=count + 0.5, extent=extent, aspect="auto", interpolation="none"
        )
        ax.hlines(np.arange(1, len(months)) - 0.5, 1, days + 1, "white", lw=min(4, 30 / len(months)))
        every = -(-len(months) // _MONTHS_NAMED)
        ax.set_yticks(range(0, len(months), every), months[::every])
        first, spare = start.day.min(), max(0, _FEWEST_ROWS - len(months)) / 2
        ax.set_xticks(range(first, days + 1, 1 if days - first < 12 else 5))
        ax.set(xlim=(first, days + 1), ylim=(len(months) - 0.5 + spare, -0.5 - spare))
        ax.grid(False)
        _state_legend(ax, epochs)
    return ax


def _state_legend(ax: Axes, rows: pd.DataFrame) -> None:
    states = sorted(rows.state.unique())
    names = [f"State {state}" if len(states) <= 6 else str(state) for state in states]
    legend(ax, handles=[Patch(color=state_colour(s), label=n) for s, n in zip(states, names, strict=True)])
