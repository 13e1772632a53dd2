"""Adding several terms to neighbouring sums at once. Scattered sums are bound by the number of stores."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic


def add_each(sums: np.ndarray, first: int, terms: tuple[float, ...]) -> None:
    """What `add_at` does, term by term. It is the oracle of its tests, and its fallback."""
    flat = sums.reshape(sums.size)
    for lane in range(len(terms)):
        flat[first + lane] += terms[lane]


@intrinsic
def add_at(_: Any, sums: Any, first: Any, terms: Any) -> Any:
    """`add_each` for a tuple of float64, in kernels only, as one vector operation."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        try:
            _add_vector(context, builder, signature, arguments)
        except (AttributeError, ImportError, TypeError):  # llvmlite's builder has changed.
            context.compile_internal(builder, add_each, signature, arguments)

    if sums.dtype == terms.dtype == numba.float64 and sums.layout == "C":
        return numba.void(sums, numba.int64, terms), generate


def _add_vector(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Only the last instruction has an effect, so a failure before it leaves nothing behind."""
    from llvmlite import ir

    (array_type, _, terms_type), (sums, first, terms) = signature.args, arguments
    vector = ir.VectorType(ir.DoubleType(), len(terms_type))
    added = ir.Constant(vector, None)
    for lane in range(len(terms_type)):
        added = builder.insert_element(added, builder.extract_value(terms, lane), ir.IntType(32)(lane))
    data = context.make_array(array_type)(context, builder, sums).data
    place = builder.bitcast(builder.gep(data, [first]), vector.as_pointer())
    builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)
