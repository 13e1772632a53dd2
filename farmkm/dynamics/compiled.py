"""How kernels are compiled: serial and without the GIL, since Dask does the parallel work."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    return _compile(function, nogil=True, error_model="numpy")


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets the processor add several terms at once."""
    return _compile(function, nogil=True, error_model="numpy", fastmath={"reassoc"})


def _compile(function: F, **options: Any) -> F:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install with a read-only home has nowhere to keep a cache.
        return numba.njit(**options)(function)


def frozen(values: np.ndarray) -> np.ndarray:
    """A contiguous, read-only view. Arrow's arrays are such, and numba compiles anew for any other kind."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


@intrinsic
def add_at(_: Any, sums: Any, first: Any, terms: Any) -> Any:
    """`sums.flat[first : first + len(terms)] += terms` for a tuple of float64, as one vector operation.

    Scattered sums are bound by the number of stores, and numba would make one for each term.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), len(terms))
        added = ir.Constant(vector, None)
        for lane in range(len(terms)):
            added = builder.insert_element(
                added, builder.extract_value(arguments[2], lane), ir.IntType(32)(lane)
            )
        data = context.make_array(sums)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)

    if sums.dtype == terms.dtype == numba.float64 and sums.layout == "C":
        return numba.void(sums, numba.int64, terms), generate
