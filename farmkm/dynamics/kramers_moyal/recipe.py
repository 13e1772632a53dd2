"""How sums are read out as coefficients: the kernel, its bandwidths, and the way lags are combined."""

from dataclasses import dataclass

import numpy as np

from farmkm.dynamics.compiled import lean_part

Z95 = 1.959964  # Standard errors to either side of a 95% interval.
KERNELS = ("rectangular", "epanechnikov", "gaussian")
GAUSSIAN_REACH = 5.0
"""In bandwidths. The weight there is four millionths."""


@dataclass(frozen=True)
class Recipe:
    """A bandwidth of 0 means plain bins. The value's is a share of its rating, the condition's is in bins."""

    kernel: str = "epanechnikov"
    condition_bandwidth: float = 0.0
    value_bandwidth: float = 0.05
    lag_method: str = "single"
    locate: str = "regression"
    significance: float = 2.5
    min_samples: int = 30

    @property
    def shape(self) -> int:
        """The kernel's number, as the compiled code takes it."""
        return KERNELS.index(self.kernel)

    def lag_weights(self, taus: np.ndarray) -> np.ndarray:
        """Weights that turn the conditional moments at `taus` into a rate.

        `single` is M/tau at the first lag, `mean` is Wiedemann's eq. 13, and `slope` is the linear fit of
        Gottschall's eq. 6, which is blind to the offset that measurement noise adds.
        """
        if self.lag_method == "mean":
            return 1 / (len(taus) * taus)
        if self.lag_method == "slope" and len(taus) > 1:
            return (taus - taus.mean()) / ((taus - taus.mean()) ** 2).sum()
        return np.where(np.arange(len(taus)) == 0, 1 / taus[0], 0.0)

    def rates(self, power_sums: np.ndarray, taus: np.ndarray) -> np.ndarray:
        """From sums by (row, lag, order), <d^n>/tau by (row, order). NaN where a needed lag has no sample."""
        with np.errstate(invalid="ignore", divide="ignore"):
            terms = [
                power_sums[:, lag] * (weight / power_sums[:, lag, :1])
                for lag, weight in enumerate(self.lag_weights(taus))
                if weight
            ]
            return sum(terms[1:], terms[0])


@lean_part
def kernel_weight(distance: float, shape: int) -> float:
    """Wiedemann's table 1, for a distance in bandwidths."""
    if shape == 2:
        return np.exp(-0.5 * distance**2) if abs(distance) <= GAUSSIAN_REACH else 0.0
    if abs(distance) > 1:
        return 0.0
    return 1.0 if shape == 0 else 1 - distance**2


@lean_part
def nodes_in_reach(position: float, own: int, bandwidth: float, shape: int, nodes: int) -> tuple[int, int]:
    """The range of unit-spaced nodes that a kernel at `position` can touch; only `own` with no bandwidth."""
    if bandwidth == 0:
        return own, own + 1
    reach = bandwidth * (GAUSSIAN_REACH if shape == 2 else 1.0)
    return max(0, int(np.ceil(position - reach))), min(nodes, int(np.floor(position + reach)) + 1)
