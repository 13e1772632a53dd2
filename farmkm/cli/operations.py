"""The commands of an operator."""

import typer

commands = typer.Typer()
