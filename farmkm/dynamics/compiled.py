"""How kernels are compiled: serial and without the GIL, since Dask does the parallel work."""

import gc
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import locket
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_UNCOUNTED = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
"""Numba's own switch for not counting the references to arrays."""


def kernel(function: F) -> F:
    """Compile at the first call, and keep the result on disk."""
    return _compile(function, **_OPTIONS)


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets the processor add several terms at once."""
    return _compile(function, **_OPTIONS, fastmath={"reassoc"})


def part_of_kernel(function: F) -> F:
    """Compile only into the kernels that call it, which is quicker. Called from Python, it runs as Python."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)


def lean_part(function: F) -> F:
    """A `part_of_kernel` that makes no array of its own, and so compiles a fifth sooner."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True, **_UNCOUNTED)(function)


def frozen(values: np.ndarray) -> np.ndarray:
    """A contiguous, read-only view. Arrow's arrays are such, and numba compiles anew for any other kind."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def _compile(function: F, **options: Any) -> F:
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install with a read-only home has nowhere to keep a cache.
        return numba.njit(**options)(function)
    if hasattr(dispatcher, "compile"):  # Not with NUMBA_DISABLE_JIT.
        lock = Path(dispatcher.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
        dispatcher.compile = _in_turn(dispatcher.compile, lock)
    return dispatcher


def _in_turn(compile_: Callable[[Any], Any], lock: Path) -> Callable[[Any], Any]:
    """One process compiles a kernel, and the others wait and then load it from the cache."""

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, or two threads could each hold what the other waits for.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, locket.LockError):  # Without the lock, it only compiles twice.
                held.enter_context(locket.lock_file(str(lock), timeout=60, retry_period=0.02))
            if gc.isenabled():  # Its rounds through the compiler's many objects would add a tenth.
                gc.disable()
                held.callback(gc.enable)
            return compile_(signature)

    return compile_in_turn
