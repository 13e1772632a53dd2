"""How runs and `gc` keep out of each other's way, with no lock that a killed process could leave behind.

Each side first writes an empty file and then looks for the other's, so at least one sees the other. A run
then waits and `gc` stops. A file that has not been renewed lately counts for nothing. Ages are measured
against one's own file, so only the store's clock matters.
"""

import threading
import time
import uuid
from contextlib import suppress
from typing import Literal, Self

from farmkm.errors import StorageError
from farmkm.storage import Folder, Listed

Role = Literal["run", "gc"]
EXPIRY_S = 120.0  # Eight renewals, so that a slow store does not end a live lease.
_RENEWAL_S = 15.0  # Often beside the expiry, and seldom beside a run's other writes.


class Lease:
    """Nothing is written until it is first renewed."""

    def __init__(self, store: Folder, role: Role) -> None:
        self._folder, self._name = store / "leases", f"{uuid.uuid4().hex}.{role}"
        self._ended = threading.Event()
        self._heartbeat: threading.Thread | None = None
        self._written = False

    def renew(self) -> tuple[float, list[Listed]]:
        """The store's time, and all leases."""
        self._written = True
        self._folder.write(self._name, b"")
        leases = self._folder.files()
        now = next((lease.modified for lease in leases if lease.name == self._name), None)
        if now is None:
            raise StorageError(f"{self._folder.url} does not list a file that was just written. Run again.")
        return now, leases

    def take_lease(self) -> None:
        """For a run. On return no `gc` is deleting, and none starts while this process lives."""
        while live("gc", *self.renew()):
            time.sleep(0.5)
        if self._heartbeat is None:
            self._heartbeat = threading.Thread(target=self._keep_alive, daemon=True)
            self._heartbeat.start()

    def _keep_alive(self) -> None:
        while not self._ended.wait(_RENEWAL_S):
            with suppress(StorageError):  # The run meets the same failure, and checks its files at the end.
                self._folder.write(self._name, b"")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._heartbeat:
            self._heartbeat.join(_RENEWAL_S)
        if self._written:
            with suppress(StorageError):
                self._folder.delete([self._name])


def live(role: Role, now: float, leases: list[Listed]) -> bool:
    """Whether a process in that `role` has renewed one of the `leases` lately."""
    return any(lease.name.endswith(f".{role}") and now - lease.modified < EXPIRY_S for lease in leases)
