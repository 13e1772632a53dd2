"""Options and output that the commands share."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from farmkm.errors import FarmkmError, UsageError

if TYPE_CHECKING:
    from farmkm.catalog import Catalog
    from farmkm.results.reader import Results
    from farmkm.storage import Folder

CatalogOption = Annotated[Path, typer.Option("--catalog", metavar="FILE", help="The catalog.")]
FarmOption = Annotated[
    str | None, typer.Option("--farm", metavar="NAME", help="May be left out if the catalog has one farm.")
]
FarmsOption = Annotated[str | None, typer.Option("--farm", metavar="NAME", help="Default: all farms.")]
DEFAULT_CATALOG = Path("catalog.yaml")

# Markup is off because ids, paths and column names are users' text, and may hold brackets.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def published(catalog: "Catalog", farm: str | None) -> list["Results"]:
    """Open one farm's results, or all farms'. Of several, one with none yet is named and passed over."""
    from farmkm.results.reader import open_results
    from farmkm.results.store import Store

    names = list(catalog.farms) if farm is None else [catalog.farm_name(farm)]
    waiting = [name for name in names if len(names) > 1 and not Store.of(catalog.output, name).numbers()]
    if waiting == names:
        raise FarmkmError(f"There are no results in {catalog.output} yet. Compute them with 'farmkm run'.")
    for name in waiting:
        error_console.print(f"{name}: There are no results yet. Compute them with 'farmkm run'.", style="red")
    return [open_results(catalog, name) for name in names if name not in waiting]


def folder_named(out: str) -> "Folder":
    """Check the value of `--out`."""
    from farmkm.storage import Folder, places

    if not places.can_be_folder(out):
        raise UsageError(f"--out takes a folder or s3://bucket/prefix, and '{out}' is neither.")
    return Folder(places.absolute(out))


def write_any_text() -> None:
    """Let output hold every name. Windows encodes a redirected stream in cp1252, which lacks most letters.

    Such a stream becomes UTF-8. Where the user or a terminal fixes the encoding, what it lacks is escaped.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            fixed = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if fixed else "utf-8", errors="backslashreplace")
