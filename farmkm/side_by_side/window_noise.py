"""How much the mean of a window of days scatters about its baseline, as the farm's own past windows show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from farmkm.side_by_side.day_series import Windows
from farmkm.side_by_side.pairs import CURVE, POWER

GAP = 2
"""A third quantity: power less curve, which is what the anemometer reads against its neighbours'."""
_NODES = np.arange(-3.0, 6)
"""The variance is learnt at weights of 2 to these powers, in usual days."""
_PLACES = np.arange(3.0 * len(_NODES))
_SLOPE = 0.6
"""Until a farm has shown its own, the variance falls with this power of the weight. Independent days give 1,
but weather lasts."""
_PRIOR_WINDOWS, _PRIOR_TURBINE_WINDOWS = 8.0, 60.0
_CAP = 3.0
"""A window counts with at most so many standard deviations, lest a missed fault blind the test."""
_KEPT = 0.92
"""Of their weight, earlier months keep this share each month. A farm's first months keep less, since the
shapes that they were measured by had met little weather."""


@dataclass(frozen=True, eq=False)
class WindowNoise:
    """The past windows of one set of links, scaled to a turbine with three neighbours."""

    day_scatter: tuple[float, float, float]
    """What is assumed of one usual day at first, by quantity."""
    sums: np.ndarray
    """The number of independent windows and their summed squares, each by quantity and node."""
    turbine_sums: np.ndarray
    """The same by quantity and turbine, with the squares as multiples of the farm's variance."""
    months: int = 0
    """How many months have taught the links' shapes."""

    @classmethod
    def blank(cls, day_scatter: tuple[float, float, float], turbines: int) -> "WindowNoise":
        """Make one that has seen no window."""
        return cls(day_scatter, np.zeros((2, 3, len(_NODES))), np.zeros((2, 3, turbines)))

    @cached_property
    def _turbine_factors(self) -> np.ndarray:
        counts, squares = self.turbine_sums
        return (squares + _PRIOR_TURBINE_WINDOWS) / (counts + _PRIOR_TURBINE_WINDOWS)

    @cached_property
    def _log_variances(self) -> np.ndarray:
        """A thin node leans on the one next to it, outwards from a single day."""
        (counts, squares), one_day = self.sums, int(np.flatnonzero(_NODES == 0)[0])
        short, scale = slice(one_day - 2, one_day + 2), 2 ** (_SLOPE * _NODES)
        first = (squares * scale)[:, short].sum(axis=1) + _PRIOR_WINDOWS / 4 * np.square(self.day_scatter)
        variances = np.zeros(counts.shape)
        variances[:, one_day] = first / (counts[:, short].sum(axis=1) + _PRIOR_WINDOWS / 4)
        for node in (*range(one_day + 1, len(_NODES)), *range(one_day - 1, -1, -1)):
            inner = node - np.sign(node - one_day)
            prior = variances[:, inner] * scale[inner] / scale[node]
            variances[:, node] = (squares[:, node] + _PRIOR_WINDOWS * prior) / (
                counts[:, node] + _PRIOR_WINDOWS
            )
        return np.log(np.minimum.accumulate(variances, axis=1))

    def variances(
        self, weights: np.ndarray, neighbours: np.ndarray, turbine: int | None = None
    ) -> np.ndarray:
        """Give the variance of all three quantities, from arrays whose first axis is the two measured ones.

        Their second axis is the turbines, unless they are of one `turbine`. A quantity that has no weight has
        an infinite variance.
        """
        factors = self._turbine_factors if turbine is None else self._turbine_factors[:, turbine]
        return (self._of_the_farm(weights, neighbours).T * factors.T).T

    def _of_the_farm(self, weights: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        weights = _with_gap(weights)
        place = np.log2(np.maximum(weights, 1e-9))
        # The three tables lie end to end, so that one interpolation serves them all.
        starts = (len(_NODES) * np.arange(3) - _NODES[0]).reshape(3, *[1] * (place.ndim - 1))
        learnt = np.interp(place.clip(_NODES[0], _NODES[-1]) + starts, _PLACES, self._log_variances.ravel())
        variances = np.exp(learnt + np.log(2) * np.maximum(_NODES[0] - place, 0))
        return np.where(weights > 0, variances * _thinness(_with_gap(neighbours)), np.inf)

    def with_windows(self, windows: Windows, lengths: np.ndarray) -> "WindowNoise":
        """Learn a month's windows. Those of many days overlap as often, and count that much less."""
        power, curve = windows.departures
        squares, learnt = np.square([power, curve, power - curve]), self
        place = np.log2(np.maximum(_with_gap(windows.weights), 1e-9))
        node = np.rint(place - _NODES[0]).clip(0, len(_NODES) - 1).astype(int)
        counts = (place > _NODES[0] - 0.5) / lengths
        scale = 2 ** (_SLOPE * (place.clip(max=_NODES[-1]) - _NODES[node])) / _thinness(
            _with_gap(windows.neighbours)
        )
        cells = (node + len(_NODES) * np.arange(3)[:, None, None]).ravel()
        kept = min(_KEPT, self.months / (self.months + 1))
        for _ in range(3):  # A farm that is far noisier than was thought needs its cap raised step by step.
            capped = np.minimum(squares, _CAP**2 * learnt.variances(windows.weights, windows.neighbours))
            sums = [np.bincount(cells, (counts * x).ravel(), 3 * len(_NODES)) for x in (1, capped * scale)]
            learnt = replace(self, sums=kept * self.sums + np.reshape(sums, self.sums.shape))
        # A turbine's own factor counts all lengths alike, or its single days would speak for its months.
        counts = (counts > 0) / lengths.mean()
        multiples = capped / learnt._of_the_farm(windows.weights, windows.neighbours)
        return replace(
            learnt, turbine_sums=kept * self.turbine_sums + np.sum([counts, counts * multiples], axis=-1)
        )


def blend(variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the share of `POWER` in the surest mean of both quantities, and that mean's variance."""
    power, curve, gap = np.where(np.isfinite(variances[GAP]), variances, 1.0)
    shared = np.clip((power + curve - gap) / 2, 0, 0.95 * np.minimum(power, curve))
    share = (curve - shared) / (power + curve - 2 * shared)
    variance = share**2 * power + (1 - share) ** 2 * curve + 2 * share * (1 - share) * shared
    both = np.isfinite(variances[GAP])
    return (
        np.where(both, share, variances[POWER] < variances[CURVE]),
        np.where(both, variance, np.minimum(variances[POWER], variances[CURVE])),
    )


def _with_gap(measured: np.ndarray) -> np.ndarray:
    return np.concatenate([measured, np.minimum(measured[:1], measured[1:])])


def _thinness(neighbours: np.ndarray) -> np.ndarray:
    return 0.75 * (1 + 1 / np.maximum(neighbours, 1))
