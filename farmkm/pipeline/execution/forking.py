"""Local workers as forks of one process that has imported their code, so that it is imported only once."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import dask.config
from distributed.utils import get_mp_context

_METHOD = "distributed.worker.multiprocessing-method"


def start_fork_server() -> None:
    """If Dask's settings ask for one, as the command's do on Linux. Where it cannot start, workers spawn."""
    if dask.config.get(_METHOD) != "forkserver":
        return
    from multiprocessing import forkserver

    get_mp_context().set_forkserver_preload(["farmkm.pipeline.execution.preloaded"])
    for_workers = dask.config.get("distributed.nanny.pre-spawn-environ")
    variables = {name: os.environ.get(name, str(x)) for name, x in for_workers.items() if x is not None}
    # It would look for modules in the working folder first, and might not find those that this process has.
    variables |= {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    try:
        with _environment(variables):
            forkserver.ensure_running()
    except OSError:  # Such as a temporary folder whose path is too long for a socket.
        dask.config.set({_METHOD: "spawn"})


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
