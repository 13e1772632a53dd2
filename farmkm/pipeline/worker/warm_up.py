"""Compiling the later stages' kernels on one worker, while another compiles those of the first."""

import numpy as np

from farmkm.analysis.settings import Settings
from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments


def compile_later_kernels(settings: Settings) -> None:
    """Take a little noise through them. Once they are compiled, this only loads them from the cache."""
    power, wind = np.random.default_rng(0).random((2, 100), np.float32)
    sums = sum_increments(power, wind, Grid(1.0, 1.0), 1.0, settings.analysis.lags)
    sums.cells + sums.cells
    fixed_points(sums.by_state()[0], settings.recipe)
