"""Where faults enter: around each operation of `farmkm.storage`, and before each system call within one."""

import re
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple
from unittest import mock

from farmkm.storage import bucket, disk

_ACTIONS = ("files", "read", "size", "download", "write", "create", "delete")
_SYSTEM_CALLS = {"open", "os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir"}
_inside = threading.local()


class Operation(NamedTuple):
    """Named by what it does and not by its turn, which varies where threads read side by side."""

    action: str
    path: str
    repeat: int

    @property
    def group(self) -> tuple[str, str]:
        """Such as the writes below `tables`."""
        return self.action, re.sub(r"=.*", "", "/".join(self.path.split("/")[:2]))


Disturbance = Callable[[Callable[[], object], str], object]
"""Takes the place of an operation. It is given the operation, ready to call, and its whole path."""


@dataclass
class Seam:
    """Notes the operations below `places`, by their short names, until `target` meets its `disturbance`."""

    places: dict[str, str]
    target: Operation | None = None
    disturbance: Disturbance | None = None
    seen: list[Operation] = field(default_factory=list)
    reached: bool = False
    _repeats: Counter = field(default_factory=Counter)

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """While this lasts, the operations pass through it."""
        with ExitStack() as stack:
            for medium in (disk, bucket):
                for action in _ACTIONS:
                    through = partial(self._pass, action, getattr(medium, action))
                    stack.enter_context(mock.patch.object(medium, action, through))
            yield

    def _pass(self, action: str, function: Callable, path: str, *rest: object) -> object:
        call = partial(function, path, *rest)
        name = next(
            (short + path[len(url) :] for short, url in self.places.items() if path.startswith(url)), None
        )
        if self.reached or not name or (action == "files" and rest):  # The last is a walk's own subfolder.
            return call()
        name = re.sub(r"[0-9a-f]{32}(?=\.(run|gc)$)", "own", name)
        self._repeats[action, name] += 1
        self.seen.append(operation := Operation(action, name, self._repeats[action, name]))
        if operation != self.target:
            return call()
        self.reached = True
        return self.disturbance((lambda: list(call())) if action == "files" else call, path)


def midway(call: Callable[[], object], step: int, interruption: Callable[[], None]) -> object:
    """Make the `call`, with `interruption` before it (step 0), before its nth system call, or after it."""
    _inside.countdown, _inside.interruption = step, interruption
    try:
        if not step:
            _interrupt()
        return call()
    finally:
        _interrupt()


def _interrupt() -> None:
    interruption, _inside.interruption = _inside.interruption, None
    if interruption:
        interruption()


def _audit(event: str, _: tuple) -> None:
    if event in _SYSTEM_CALLS and getattr(_inside, "interruption", None):
        _inside.countdown -= 1
        if not _inside.countdown:
            _interrupt()


sys.addaudithook(_audit)
