"""The commands that hand out published tables."""

import typer

commands = typer.Typer()
