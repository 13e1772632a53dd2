"""Summing and reading out the dynamics of a quantity. Power and torque share all of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from farmkm.analysis.declaration import Findings, Subject, at_step
from farmkm.analysis.stretch import Stretch
from farmkm.dynamics.jump_diffusion.cumulants import Estimate, Jumps, cumulant_jumps
from farmkm.dynamics.jump_diffusion.medians import JumpMedians, moment_jumps
from farmkm.dynamics.kramers_moyal.fixed_points import FixedPoints
from farmkm.dynamics.kramers_moyal.increments import BINS, Cells, Grid, Increments, sum_with_and_without
from farmkm.dynamics.kramers_moyal.km_maps import KmMap, km_map
from farmkm.dynamics.kramers_moyal.recipe import Z95, Recipe
from farmkm.dynamics.power_curves.points import bend_allowance
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Columns
from farmkm.results.tables.conversion import Quantity

FRESH, FREE = "_fresh", "_free"
"""Corrections to the sums of all samples: without those that a logger repeated, or those held back."""


@dataclass(frozen=True)
class Conversion:
    """How one quantity's increments are binned, and the name that they have in a summary."""

    name: str
    grid: Grid
    lags: tuple[int, ...]

    def summarise(
        self, stretch: Stretch, value: np.ndarray, condition: np.ndarray, states: np.ndarray | None = None
    ) -> dict[str, Sums]:
        """A logger's forward fill leaves drift and diffusion right on average, but makes false jumps.

        So jumps use only increments between fresh samples. Their sums are kept as a correction to those of
        all samples, which months with no forward fill do not need.
        """
        step_s, filled, edges = stretch.samples.step_s, stretch.series.filled, stretch.epoch_edges
        whole, *fresh = sum_with_and_without(
            value, condition, self.grid, step_s, self.lags, edges, states, filled, filled
        )
        return self.named(whole) | (self.named(_difference(fresh[0], whole), FRESH) if fresh else {})

    def without(
        self, stretch: Stretch, value: np.ndarray, condition: np.ndarray, marks: np.ndarray
    ) -> dict[str, Sums]:
        """The correction `FREE`, which takes the marked samples out. Only the epochs that have any are
        summed.
        """
        edges = stretch.epoch_edges
        touched = np.where(np.logical_or.reduceat(marks, edges[:-1]), 0, -1)
        step_s = stretch.samples.step_s
        whole, free = sum_with_and_without(
            value, condition, self.grid, step_s, self.lags, edges, touched, marks
        )
        return self.named(_difference(free, whole), FREE)

    def named(self, increments: Increments, kind: str = "") -> dict[str, Sums]:
        """Its sums, under the names that a summary keeps them by."""
        return dict(
            zip(self._names(increments.step_s, kind), (increments.cells, increments.epochs), strict=True)
        )

    def step_s(self, subject: Subject) -> float | None:
        """The step with the most samples, or None if there are none."""
        return next(iter(subject.steps(f"{self.name}_cells")), None)

    def increments(self, subject: Subject, step_s: float) -> Increments:
        """The subject's sums at that step."""
        cells, epochs = self._names(step_s)
        return Increments(self.grid, step_s, self.lags, subject.sums[cells], subject.sums[epochs])

    def corrected(self, subject: Subject, step_s: float, kind: str) -> Increments | None:
        """The increments with the correction `FRESH` or `FREE`. None if it changes nothing."""
        cells, epochs = self._names(step_s, kind)
        if not len(subject.sums.get(cells, ())):
            return None
        whole = self.increments(subject, step_s)
        if kind == FREE:  # It has no states.
            together = whole.by_state()[0]
            by_bin = Sums.of_dense(together.epochs.reshape(len(together.epochs), -1))
            whole = replace(whole, cells=Sums(together.keys, together.values), epochs=by_bin)
        return replace(
            whole,
            cells=whole.cells.exchanged(whole.cells.emptied(), subject.sums[cells]),
            epochs=whole.epochs.exchanged(whole.epochs.emptied(), subject.sums[epochs]),
        )

    def _names(self, step_s: float, kind: str = "") -> tuple[str, str]:
        return at_step(f"{self.name}{kind}_cells", step_s), at_step(f"{self.name}{kind}_epochs", step_s)


def _difference(part: Increments, whole: Increments) -> Increments:
    cells = part.cells.exchanged(whole.cells, whole.cells.emptied())
    return replace(whole, cells=cells, epochs=part.epochs.exchanged(whole.epochs, whole.epochs.emptied()))


def tabulate_cells(
    quantity: Quantity,
    labels: Columns,
    points: FixedPoints,
    cells: Cells,
    fresh: Cells,
    recipe: Recipe,
    with_map: bool,
) -> Findings[None]:
    """The fixed points, jumps and map of one state, with `labels` on every row."""
    return tabulate_state(quantity, labels, points, cells, jump_rows([fresh], recipe)[0], recipe, with_map)


def tabulate_state(
    quantity: Quantity,
    labels: Columns,
    points: FixedPoints,
    cells: Cells,
    jumps: list[Columns],
    recipe: Recipe,
    with_map: bool,
) -> Findings[None]:
    """`tabulate_cells`, for a state that has its `jump_rows` already."""
    found = [
        ("fixed_points", _fixed_point_rows(points, cells.grid.bin_width)),
        *(("jumps", rows) for rows in jumps),
    ]
    if with_map:
        found.append(("km_maps", map_rows(km_map(cells, recipe))))
    for table, rows in found:
        yield quantity.prefix + table, quantity.rows({**labels, **rows})


def curve_rows(points: FixedPoints, chosen: np.ndarray | slice, bias: np.ndarray | float = 0) -> Columns:
    """The `chosen` points as a curve, under the templates of the column names. Intervals allow for `bias`."""
    value, margin = points.value[chosen], np.hypot(Z95 * points.error[chosen], bias)
    return {
        "{u}_{u_unit}": points.condition[chosen],
        "mean_{u}_{u_unit}": points.mean_condition[chosen],
        **_with_interval("{x}", "_{unit}", Estimate(value, value - margin, value + margin)),
        "samples": points.samples[chosen],
    }


def map_rows(found: KmMap) -> Columns:
    """The map's nodes, under the templates of the column names."""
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
        "corrected_drift_{unit}_s": found.corrected_drift,
        "corrected_diffusion_{unit}2_s": found.corrected_diffusion,
        "potential": found.potential,
        "samples": found.samples,
    }


def _fixed_point_rows(points: FixedPoints, bin_width: float) -> Columns:
    """The intervals of the curve's points allow for its bend, which no amount of data makes smaller."""
    chosen, bend = points.curve(), np.zeros(len(points.value))
    slopes = np.where(np.isnan(points.slope), 0, points.value_per_condition)  # A pinned branch is level.
    bend[chosen] = bend_allowance(
        points.mean_condition[chosen], points.value[chosen], bin_width, slopes[chosen]
    )
    return {
        **curve_rows(points, slice(None), bend * (points.error > 0)),
        "{x}_error_{unit}": points.error,
        "stable": points.stable,
        "drift_slope_per_s": points.slope,
        "drift_slope_error_per_s": points.slope_error,
        "diffusion_{unit}2_s": points.diffusion,
        "curve_slope": points.value_per_condition,
    }


def jump_rows(states: Sequence[Cells], recipe: Recipe) -> list[list[Columns]]:
    """By state, the rows of `cumulant` and of `moment`. All states at once cost little more than one."""
    cells = Cells.side_by_side(states)
    cumulant, moment = cumulant_jumps(cells, recipe), moment_jumps(cells, recipe)

    def by_state(
        method: str, jumps: Jumps | JumpMedians, model_holds: np.ndarray | bool, **own: np.ndarray
    ) -> Iterator[Columns]:
        estimates = (
            Estimate(one.value, *np.where(model_holds, [one.low, one.high], np.nan))
            for one in (
                jumps.variance,
                jumps.rate,
                jumps.jump_contribution,
                jumps.diffusion_contribution,
                jumps.ratio,
            )
        )
        columns = {
            "{u}_{u_unit}": jumps.bins % BINS * cells.grid.bin_width,
            "mean_{u}_{u_unit}": jumps.mean_condition,
            **jump_columns(*estimates),
            "significant": np.isin(jumps.bins, cumulant.bins[cumulant.significant]),
            "samples": jumps.samples,
            **own,
        }
        for first, end in pairwise(np.searchsorted(jumps.bins, BINS * np.arange(len(states) + 1)).tolist()):
            yield {"method": method, **{name: values[first:end] for name, values in columns.items()}}

    rest = cumulant.diffusion_contribution
    of_cumulants = {"q_growth": cumulant.q_growth, "verdict": cumulant.verdict}
    of_cumulants["diffusion_contribution_error_{unit}2_s"] = (rest.high - rest.value) / Z95
    # An interval is of the model's parameter. Lin's moments miss that at any finite step.
    methods = (
        by_state("cumulant", cumulant, np.isin(cumulant.verdict, ("diffusion", "jumps")), **of_cumulants),
        by_state("moment", moment, False, median_k4=moment.k4.value),
    )
    return [list(both) for both in zip(*methods, strict=True)]


def jump_columns(
    variance: Estimate, rate: Estimate, jumps: Estimate, rest: Estimate, ratio: Estimate
) -> Columns:
    """The columns that every method of `jumps` has."""
    return {
        **_with_interval("jump_variance", "_{unit}2", variance),
        **_with_interval("jump_rate", "_per_s", rate),
        **_with_interval("jump_contribution", "_{unit}2_s", jumps),
        **_with_interval("diffusion_contribution", "_{unit}2_s", rest),
        **_with_interval("diffusion_to_jump_ratio", "", ratio),
    }


def _with_interval(name: str, unit: str, estimate: Estimate) -> Columns:
    return {
        name + unit: estimate.value,
        f"{name}_low{unit}": estimate.low,
        f"{name}_high{unit}": estimate.high,
    }
