"""The commands that take in exported files."""

import typer

commands = typer.Typer()
