"""The command that checks the notifications."""

from typing import Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, console, error_console
from farmkm.cli.operations import FarmsOption
from farmkm.errors import UsageError

commands = typer.Typer()


@commands.command()
def notify(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    test: Annotated[bool, typer.Option("--test", help="Send a test message to each channel.")] = False,
) -> None:
    """Show who is told of alerts and failures, and what waits to be sent. Or test the set-up."""
    from farmkm.catalog import load_catalog
    from farmkm.notification.channels import UnsentError, send, url_in
    from farmkm.notification.ledger import Told, read_ledger
    from farmkm.notification.message import trial
    from farmkm.results.store import Store
    from farmkm.wording import counted

    loaded, failed = load_catalog(catalog), False
    channels: dict[str, list[str]] = {}
    for name in loaded.farms if farm is None else [loaded.farm_name(farm)]:
        for channel in loaded.farms[name].notify:
            channels.setdefault(channel, []).append(name)
    if not channels:
        raise UsageError(
            f"{catalog} names no one to notify. Give a farm 'notify: [TEAMS_URL]', and put an Apprise URL "
            "into the environment variable TEAMS_URL."
        )
    for channel, farms in channels.items():
        try:
            if test:
                send(channel, trial(farms))
                console.print(f"{channel}: sent a test message.")
                continue
            for name in farms:
                told = read_ledger(Store.of(loaded.output, name).folder).channels.get(channel, Told())
                console.print(f"{channel} hears of {name}: {counted(len(told.waiting), 'notice')} waiting.")
            url_in(channel)
        except UnsentError as error:
            error_console.print(f"Error: {error}", style="red")
            failed = True
    raise typer.Exit(int(failed))
