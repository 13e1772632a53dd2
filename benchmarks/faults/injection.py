"""The five faults. Each runs a command with one operation disturbed, and returns its error, if any."""

import errno
import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from random import Random
from types import SimpleNamespace
from unittest import mock

from benchmarks.faults.seam import Disturbance, Seam, midway
from farmkm.errors import FarmkmError
from farmkm.results import leases
from farmkm.storage import s3
from tests import proxy

Command = Callable[[], object]
_STEPS = (0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
"""A write on a disk makes four system calls, and a create without hard links over ten."""
_FORKING, _LONGEST_S = multiprocessing.get_context("fork"), 300
_METHODS = ("GET", "HEAD", "PUT", "DELETE")


@dataclass(frozen=True)
class Setting:
    """What a fault has to work with. `rivals` are the commands that a second writer may run."""

    command: Command
    rivals: tuple[Command, ...]
    seam: Seam
    s3: proxy.S3Proxy
    random: Random

    def run(self, disturbance: Disturbance) -> str | None:
        """Run the command, which may fail only with a message for the user. Returns that."""
        self.seam.disturbance, message = disturbance, None
        try:
            with self.seam.in_place():
                self.command()
        except FarmkmError as error:
            message = str(error)
        assert self.seam.reached, "The operation did not recur, so the seed would not replay"
        return message


def kill(setting: Setting) -> str | None:
    """SIGKILL, in a copy of this process."""
    step = setting.random.choice(_STEPS)

    def doomed() -> None:
        setting.run(lambda call, _: midway(call, step, lambda: os.kill(os.getpid(), signal.SIGKILL)))

    with _forked(doomed, -signal.SIGKILL):
        return "Killed"


def full_disk(setting: Setting) -> str | None:
    """From this write on, each one stops half way."""

    def no_space(descriptor: int) -> None:
        if size := os.fstat(descriptor).st_size:
            os.ftruncate(descriptor, size // 2)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with ExitStack() as stack:

        def fill(call: Command, _: str) -> object:
            stack.enter_context(mock.patch.object(os, "fsync", no_space))
            return call()

        return setting.run(fill)


def server_error(setting: Setting) -> str | None:
    """500 or 503: once, as often as the client itself tries, or to all requests from then on."""
    answer = setting.random.choice((proxy.INTERNAL, proxy.UNAVAILABLE))
    times = setting.random.choice((1, 2, 10_000))

    def refuse(call: Command, url: str) -> object:
        for method in _METHODS:
            setting.s3.disturb(method, "" if times > 2 else url.removeprefix("s3:/"), answer, times)
        return call()

    return setting.run(refuse)


def lost_answer(setting: Setting) -> str | None:
    """On S3 the connection drops or 500 comes back, once or each time. A mounted share gives an I/O error."""
    answer, times = setting.random.choice((proxy.LOST, proxy.LANDED_500)), setting.random.choice((1, 4))

    def lose(call: Command, path: str) -> object:
        if not path.startswith("s3://"):
            call()
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        for method in ("PUT", "DELETE"):
            setting.s3.disturb(method, path.removeprefix("s3:/"), answer, times)
        return call()

    return setting.run(lose)


def second_writer(setting: Setting) -> str | None:
    """The first stands still while another process runs a command, to its end or until it has to wait."""
    step, rival = setting.random.choice(_STEPS), setting.random.choice(setting.rivals)
    may_start, yielded, first_ended = (_FORKING.Event() for _ in range(3))

    def wait_for_first(_: float) -> None:
        yielded.set()
        first_ended.wait()

    def second() -> None:
        may_start.wait()
        try:
            with mock.patch.object(leases, "time", SimpleNamespace(sleep=wait_for_first)):
                rival()
        finally:
            yielded.set()

    def let_in() -> None:
        may_start.set()
        assert yielded.wait(_LONGEST_S), "The second writer hangs"

    with _forked(second, 0):
        try:
            error = setting.run(lambda call, _: midway(call, step, let_in))
        finally:
            may_start.set()
            first_ended.set()
    assert error is None, f"The first writer gave up: {error}"
    return None


@contextmanager
def _forked(work: Command, exit_code: int) -> Iterator[None]:
    """`work` runs meanwhile in a copy of this process, which has all imported and compiled."""
    _client = s3()  # A client that the copy lets go of closes the connections of this process.

    def without_collecting() -> None:
        gc.disable()
        work()

    (process := _FORKING.Process(target=without_collecting)).start()
    try:
        yield
        process.join(_LONGEST_S)
        assert process.exitcode == exit_code, f"The other process ended with {process.exitcode}"
    finally:
        process.kill()
        process.join()
