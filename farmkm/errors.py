"""Failures that are shown to users as a message, not a traceback. Each names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class FarmkmError(Exception):
    """The work failed and nothing was published."""

    exit_code = 1


class UsageError(FarmkmError):
    """The call or the catalog is wrong."""

    exit_code = 2


class DataError(FarmkmError):
    """An input file cannot be read as what it claims to be."""


class ColumnError(DataError):
    """A file lacks a column. If all of them do, the catalog is at fault."""


class StorageError(FarmkmError):
    """The disk or the object store failed. Trying again later may help."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.55):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    return f"There are: {', '.join(names[:30]) or 'none'}{', ...' * (len(names) > 30)}."
