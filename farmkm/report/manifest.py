"""The report's list of its own pages. Only files on it are ever replaced or deleted."""

import json
import re

from farmkm.errors import FarmkmError, UsageError
from farmkm.report.markup import GENERATOR, INDEX, TURBINES
from farmkm.storage import Folder

FILE = "farmkm-report.json"
FORMAT = 1

Manifest = dict[str, str | None]
"""The fingerprint of each page by its name; None where the page must be drawn again."""

_PAGE = re.compile(rf"{re.escape(INDEX)}|{TURBINES}/[\w~-]+\.html")


def read_manifest(folder: Folder) -> Manifest:
    """Empty if it is absent or damaged: the pages are then drawn anew."""
    try:
        document = json.loads(folder.read(FILE))
        if document["format"] > FORMAT:
            raise FarmkmError(
                f"{folder.path(FILE)} has format version {document['format']}, written by a newer farmkm. "
                "Upgrade farmkm, or write the report to another folder."
            )
        return {name: shown for name, shown in document["pages"].items() if _PAGE.fullmatch(name)}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def write_manifest(folder: Folder, manifest: Manifest) -> None:
    """Record what each page shows, so that the next report can leave it alone."""
    folder.write(FILE, json.dumps({"format": FORMAT, "pages": manifest}, indent=1, sort_keys=True).encode())


def present_pages(folder: Folder) -> set[str]:
    """The folder itself is not listed, since it may hold anything."""
    names = {f"{TURBINES}/{file.name}" for file in (folder / TURBINES).files()}
    return names if folder.size(INDEX) is None else names | {INDEX}


def refuse_foreign(folder: Folder, names: set[str]) -> None:
    """Raise `UsageError` if one of these files is not a page of farmkm's."""
    for name in sorted(names):
        if GENERATOR.encode() not in folder.read(name):
            raise UsageError(
                f"{folder.path(name)} is not a page of a farmkm report, and would be overwritten. "
                "Move it, or write the report to another folder."
            )
