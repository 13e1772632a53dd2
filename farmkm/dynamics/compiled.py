"""How kernels are compiled: serial and without the GIL, since Dask does the parallel work."""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install with a read-only home has nowhere to keep a cache.
        return numba.njit(**options)(function)


def frozen(values: np.ndarray) -> np.ndarray:
    """A contiguous, read-only view. Arrow's arrays are such, and numba compiles anew for any other kind."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view
