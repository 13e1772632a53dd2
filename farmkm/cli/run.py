"""The commands that bring results up to date."""

import typer

commands = typer.Typer()
