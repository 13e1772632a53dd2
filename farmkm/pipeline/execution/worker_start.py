"""What Dask runs in each local worker as it starts."""

import gc
from importlib import import_module

ALLOCATIONS_PER_COLLECTION = 50_000  # Python's own 700 has it search the imported modules again and again.


def dask_setup(_worker: object) -> None:
    """Import the tasks' code before the first task comes."""
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    import_lasting("farmkm.pipeline.worker.turbine_month")


def import_lasting(*modules: str) -> None:
    """Modules live as long as the process. Keeping the garbage collector off them shortens start and exit."""
    gc.disable()
    try:
        for module in modules:
            import_module(module)
    finally:
        gc.freeze()
        gc.enable()
