"""Tasks on raw files, run so that whatever goes wrong with one turbine-month costs only that one."""

import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from farmkm.errors import DataError, FarmkmError
from farmkm.pipeline.execution.cluster import Workers

T = TypeVar("T")
R = TypeVar("R")
_MEMORY_CURE = "Use fewer workers or larger ones."


def map_contained(
    workers: Workers, function: Callable[[T], R], tasks: Sequence[tuple[str, T]], label: str
) -> list[R | DataError]:
    """Each task comes with its turbine-month's URL. A failure of the store or the cluster is still raised."""
    return workers.map(partial(_attempt, function), tasks, label, lost=_lost)


def _attempt(function: Callable[[T], R], located: tuple[str, T]) -> R | DataError:
    url, task = located
    try:
        return function(task)
    except DataError as error:
        return error
    except FarmkmError:
        raise
    except MemoryError:
        return DataError(f"{url} does not fit into a worker's memory. {_MEMORY_CURE}")
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return DataError(
            f"{url} could not be analysed: {error!r} in {Path(frame.filename).name}, line {frame.lineno}. "
            "This is a fault in farmkm. Please report it."
        )


def _lost(located: tuple[str, object]) -> DataError:
    return DataError(
        f"{located[0]} killed every worker that read it, most likely for lack of memory. {_MEMORY_CURE}"
    )
