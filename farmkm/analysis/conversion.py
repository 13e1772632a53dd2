"""Summing and reading out the dynamics of a quantity. Power and torque share all of it."""

from dataclasses import dataclass, replace

import numpy as np

from farmkm.analysis.summary import Summary, at_step
from farmkm.analysis.topic import Findings, Month
from farmkm.dynamics.jump_diffusion.cumulants import Estimate, Jumps, cumulant_jumps
from farmkm.dynamics.jump_diffusion.medians import JumpMedians, moment_jumps
from farmkm.dynamics.kramers_moyal.fixed_points import FixedPoints
from farmkm.dynamics.kramers_moyal.increments import Cells, Grid, Increments, sum_increments
from farmkm.dynamics.kramers_moyal.km_maps import KmMap, km_map
from farmkm.dynamics.kramers_moyal.recipe import Z95, Recipe
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns
from farmkm.results.tables.conversion import Quantity


@dataclass(frozen=True)
class Conversion:
    """How one quantity's increments are binned, and the name that they have in a summary."""

    name: str
    grid: Grid
    lags: tuple[int, ...]

    def summarise(
        self, month: Month, value: np.ndarray, condition: np.ndarray, states: np.ndarray | None = None
    ) -> dict[str, Sums]:
        """A logger's forward fill leaves drift and diffusion right on average, but makes false jumps.

        So jumps use only increments between fresh samples. Their sums are kept as a correction to those of
        all samples, which months with no forward fill do not need.
        """
        step_s, filled, edges = month.series.samples.step_s, month.series.filled, month.epoch_edges
        whole = sum_increments(value, condition, self.grid, step_s, self.lags, edges, states)
        if filled is None:
            return self.named(whole)
        value = np.where(filled, np.nan, value)
        fresh = sum_increments(value, condition, self.grid, step_s, self.lags, edges, states)
        correction = replace(whole, cells=fresh.cells - whole.cells, epochs=fresh.epochs - whole.epochs)
        return self.named(whole) | self.named(correction, "_fresh")

    def named(self, increments: Increments, kind: str = "") -> dict[str, Sums]:
        return dict(
            zip(self._names(increments.step_s, kind), (increments.cells, increments.epochs), strict=True)
        )

    def step_s(self, summary: Summary) -> float | None:
        return next(iter(summary.steps(f"{self.name}_cells")), None)

    def increments(self, summary: Summary, step_s: float) -> Increments:
        cells, epochs = self._names(step_s)
        return Increments(self.grid, step_s, self.lags, summary.sums[cells], summary.sums[epochs])

    def fresh_increments(self, summary: Summary, step_s: float) -> Increments | None:
        """None if no sample was forward-filled."""
        cells, epochs = self._names(step_s, "_fresh")
        if cells not in summary.sums:
            return None
        whole = self.increments(summary, step_s)
        return replace(
            whole, cells=whole.cells + summary.sums[cells], epochs=whole.epochs + summary.sums[epochs]
        )

    def _names(self, step_s: float, kind: str = "") -> tuple[str, str]:
        return at_step(f"{self.name}{kind}_cells", step_s), at_step(f"{self.name}{kind}_epochs", step_s)


def tabulate_cells(
    quantity: Quantity,
    labels: Columns,
    points: FixedPoints,
    cells: Cells,
    fresh: Cells,
    recipe: Recipe,
    with_map: bool,
) -> Findings:
    """The fixed points, jumps and map of one state, with `labels` on every row."""
    found = [("fixed_points", _fixed_point_rows(points))]
    found += [("jumps", rows) for rows in _jump_rows(fresh, recipe)]
    if with_map:
        found.append(("km_maps", map_rows(km_map(cells, recipe))))
    for table, rows in found:
        yield quantity.prefix + table, quantity.rows({**labels, **rows})


def curve_rows(points: FixedPoints, chosen: np.ndarray | slice) -> Columns:
    value, margin = points.value[chosen], Z95 * points.error[chosen]
    return {
        "{u}_{u_unit}": points.condition[chosen],
        "mean_{u}_{u_unit}": points.mean_condition[chosen],
        **_with_interval("{x}", "_{unit}", Estimate(value, value - margin, value + margin)),
        "samples": points.samples[chosen],
    }


def map_rows(found: KmMap) -> Columns:
    return {
        "{u}_{u_unit}": found.condition,
        "{x}_{unit}": found.value,
        "mean_{u}_{u_unit}": found.mean_condition,
        "mean_{x}_{unit}": found.mean_value,
        **{f"k{order}": found.k[:, order] for order in range(1, 7)},
        "drift_{unit}_s": found.drift,
        "drift_error_{unit}_s": found.drift_error,
        "diffusion_{unit}2_s": found.diffusion,
        "diffusion_error_{unit}2_s": found.diffusion_error,
        "potential": found.potential,
        "samples": found.samples,
    }


def _fixed_point_rows(points: FixedPoints) -> Columns:
    return {
        **curve_rows(points, slice(None)),
        "stable": points.stable,
        "drift_slope_per_s": points.slope,
        "drift_slope_error_per_s": points.slope_error,
        "diffusion_{unit}2_s": points.diffusion,
        "curve_slope": points.value_per_condition,
    }


def _jump_rows(cells: Cells, recipe: Recipe) -> tuple[Columns, Columns]:
    def shared(jumps: Jumps | JumpMedians) -> Columns:
        return {
            "{u}_{u_unit}": jumps.bins * cells.grid.bin_width,
            "mean_{u}_{u_unit}": jumps.mean_condition,
            **_with_interval("jump_variance", "_{unit}2", jumps.variance),
            **_with_interval("jump_rate", "_per_s", jumps.rate),
            **_with_interval("jump_contribution", "_{unit}2_s", jumps.jump_contribution),
            **_with_interval("diffusion_contribution", "_{unit}2_s", jumps.diffusion_contribution),
            **_with_interval("diffusion_to_jump_ratio", "", jumps.ratio),
            "significant": np.isin(jumps.bins, cumulant.bins[cumulant.significant]),
            "samples": jumps.samples,
        }

    cumulant, moment = cumulant_jumps(cells, recipe), moment_jumps(cells, recipe)
    return (
        {
            "method": "cumulant",
            **shared(cumulant),
            "q_growth": cumulant.q_growth,
            "verdict": cumulant.verdict,
        },
        {"method": "moment", **shared(moment), "median_k4": moment.k4.value},
    )


def _with_interval(name: str, unit: str, estimate: Estimate) -> Columns:
    return {
        name + unit: estimate.value,
        f"{name}_low{unit}": estimate.low,
        f"{name}_high{unit}": estimate.high,
    }
