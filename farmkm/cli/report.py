"""The command that writes the HTML report."""

import typer

commands = typer.Typer()
