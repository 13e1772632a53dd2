"""What Dask runs in each local worker as it starts."""

import gc
from importlib import import_module


def dask_setup(_worker: object) -> None:
    """Import the tasks' code before the first task comes.

    Modules live as long as the process. Keeping the garbage collector off them shortens both start and exit.
    """
    gc.disable()
    try:
        import_module("farmkm.pipeline.worker.turbine_month")
    finally:
        gc.freeze()
        gc.enable()
