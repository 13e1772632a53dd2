"""The command that simulates power from a fitted model."""

import typer

commands = typer.Typer()
