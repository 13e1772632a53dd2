"""Sending through Apprise. A channel is the name of an environment variable, whose URL is never shown."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from farmkm.errors import FarmkmError
from farmkm.notification.message import Message

_LOGGERS = ("apprise", "urllib3")
"""Their lines quote hosts, paths and so tokens."""
_MENTION = re.compile(r"@(?=(everyone|here|channel|all|room)\b|[&!]?\d+>)")


class UnsentError(FarmkmError):
    """A message has not reached its channel."""


def url_in(channel: str) -> str:
    """The variable's value. Raises `UnsentError` if it has none."""
    if not (url := os.environ.get(channel, "").strip()):
        raise UnsentError(f"The environment variable {channel} is not set. Put an Apprise URL into it.")
    return url


def send(channel: str, message: Message) -> None:
    """Raises `UnsentError`, whatever goes wrong. Apprise gives up on a silent server after a few seconds."""
    url = url_in(channel)
    with _logs_withheld() as log:
        try:
            services = _services(url)
            sent = [_send_to(service, message) for service in services]
        except Exception as error:  # Its text may quote the URL.
            raise UnsentError(
                f"Apprise failed on {channel} with {type(error).__name__}. Check the URL."
            ) from None
    if not services:
        raise UnsentError(
            f"{channel} holds no URL that Apprise knows. It takes such as mailtos://, workflows://, slack:// "
            "and jsons://."
        )
    if not all(sent):
        status = re.search(r"error=(\d{3})\b", " ".join(log))
        cause = f"answered with HTTP {status[1]}" if status else "did not answer, or refused the message"
        raise UnsentError(f"The server in {channel} {cause}. Check the URL and its credentials.")


def _services(url: str) -> list[Any]:
    import apprise  # It takes half a second, which a run with nothing to tell need not spend.

    asset = apprise.AppriseAsset(app_id="farmkm", app_desc="farmkm", image_url_mask="", image_url_logo="")
    found = apprise.Apprise(asset=asset)
    return list(found) if found.add(url) else []


def _send_to(service: Any, message: Message) -> bool:
    import apprise

    # Apprise escapes text for each service's markup, but some chats call everyone on a bare @everyone.
    body = _MENTION.sub("@\N{ZERO WIDTH SPACE}", message.body)
    # A service may refuse a long message for good. Teams takes far more than the 1,000 that Apprise assumes.
    if service.overflow_mode == "upstream" and "workflow" not in service.schemas():
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
    sender = apprise.Apprise(service)
    return bool(sender.notify(body, message.title, notify_type=message.level, body_format="text"))


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())


@contextmanager
def _logs_withheld() -> Iterator[list[str]]:
    """The warnings that were logged meanwhile, which reach no other handler."""
    collector = _Collector()
    before = {logger: (logger.handlers, logger.propagate) for logger in map(logging.getLogger, _LOGGERS)}
    try:
        for logger in before:
            logger.handlers, logger.propagate = [collector], False
        yield collector.lines
    finally:
        for logger, (handlers, propagate) in before.items():
            logger.handlers, logger.propagate = handlers, propagate
