"""Options and output that the commands share."""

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
