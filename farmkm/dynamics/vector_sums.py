"""Several terms at once, in kernels. Scattered sums are bound by the number of stores.

Each operation has a plain twin, which is the oracle of its tests and its fallback.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

LINE = 8
"""Numbers in a cache line."""

Four = tuple[float, float, float, float]
"""What most processors work on at once."""


def aligned(*shape: int) -> np.ndarray:
    """An empty array with one more axis, each row of which is one cache line."""
    size = math.prod(shape) * LINE
    memory = np.empty(size + LINE)
    return memory[-memory.ctypes.data // 8 % LINE :][:size].reshape(*shape, LINE)


def add_each(sums: np.ndarray, first: int, terms: tuple[float, ...]) -> None:
    """What `add_at` does, term by term."""
    flat = sums.reshape(sums.size)
    for lane in range(len(terms)):
        flat[first + lane] += terms[lane]


def times_each(a: Four, b: Four) -> Four:
    """What `times` does, term by term."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@intrinsic
def add_at(_: Any, sums: Any, first: Any, terms: Any) -> Any:
    """`add_each` for a tuple of float64, as one vector operation."""
    if sums.dtype == terms.dtype == numba.float64 and sums.layout == "C":
        return numba.void(sums, numba.int64, terms), _or_else(_add_vector, add_each)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """`times_each` for float64, as one vector operation."""
    if a == b == numba.types.UniTuple(numba.float64, 4):
        return a(a, b), _or_else(_multiply_vectors, times_each)


def _or_else(generate: Callable[..., Any], twin: Callable[..., Any]) -> Callable[..., Any]:
    """Only the last instruction that `generate` emits has an effect, so a failure leaves nothing behind."""

    def either(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        try:
            return generate(context, builder, signature, arguments)
        except (AttributeError, ImportError, TypeError):  # llvmlite's builder has changed.
            return context.compile_internal(builder, twin, signature, arguments)

    return either


def _add_vector(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    sums, first, terms = arguments
    added = _vector(context, builder, terms)
    data = context.make_array(signature.args[0])(context, builder, sums).data
    place = builder.bitcast(builder.gep(data, [first]), added.type.as_pointer())
    builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)


def _multiply_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    product = builder.fmul(*(_vector(context, builder, terms) for terms in arguments))
    lanes = [builder.extract_element(product, context.get_constant(numba.int32, lane)) for lane in range(4)]
    return context.make_tuple(builder, signature.return_type, lanes)


def _vector(context: Any, builder: Any, terms: Any) -> Any:
    from llvmlite import ir

    vector = ir.Constant(ir.VectorType(ir.DoubleType(), terms.type.count), None)
    for lane in range(terms.type.count):
        place = context.get_constant(numba.int32, lane)
        vector = builder.insert_element(vector, builder.extract_value(terms, lane), place)
    return vector
