"""Options and output that the commands share."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

CatalogOption = Annotated[Path, typer.Option("--catalog", metavar="FILE", help="The catalog.")]
FarmOption = Annotated[
    str | None, typer.Option("--farm", metavar="NAME", help="May be left out if the catalog has one farm.")
]
DEFAULT_CATALOG = Path("catalog.yaml")

# Markup is off because ids, paths and column names are users' text, and may hold brackets.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def write_any_text() -> None:
    """Let output hold every name. Windows encodes a redirected stream in cp1252, which lacks most letters.

    Such a stream becomes UTF-8. Where the user or a terminal fixes the encoding, what it lacks is escaped.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            fixed = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if fixed else "utf-8", errors="backslashreplace")
