"""The command that checks the notifications."""

from collections.abc import Callable
from typing import Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmsOption, console, error_console
from farmkm.errors import UsageError

commands = typer.Typer()


@commands.command()
def notify(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    test: Annotated[bool, typer.Option("--test", help="Try each channel and heartbeat.")] = False,
) -> None:
    """Show who is told of alerts and failures, and what waits to be sent. Or test the set-up."""
    from farmkm.catalog import load_catalog
    from farmkm.notification.channels import UnsentError

    loaded, failed = load_catalog(catalog), False
    checks: dict[tuple[Callable[..., None], str], list[str]] = {}
    for name in loaded.farms if farm is None else [loaded.farm_name(farm)]:
        for channel in loaded.farms[name].notify:
            checks.setdefault((_check_channel, channel), []).append(name)
        for variable in loaded.farms[name].heartbeat:
            checks.setdefault((_check_heartbeat, variable), []).append(name)
    if not checks:
        raise UsageError(
            f"{catalog} names no one to notify. Give a farm 'notify: [TEAMS_URL]', and put an Apprise URL "
            "into the environment variable TEAMS_URL."
        )
    for (check, variable), farms in checks.items():
        try:
            check(variable, farms, loaded.output, test)
        except UnsentError as error:
            error_console.print(f"Error: {error}", style="red")
            failed = True
    raise typer.Exit(int(failed))


def _check_channel(channel: str, farms: list[str], output: str, test: bool) -> None:
    from farmkm.notification.channels import send, url_in
    from farmkm.notification.ledger import Told, read_ledger
    from farmkm.notification.message import trial
    from farmkm.results.store import Store
    from farmkm.wording import counted

    if test:
        send(channel, trial(farms))
        console.print(f"{channel}: sent a test message.")
        return
    for name in farms:
        told = read_ledger(Store.of(output, name).folder).channels.get(channel, Told())
        console.print(f"{channel} hears of {name}: {counted(len(told.waiting), 'notice')} waiting.")
    url_in(channel)


def _check_heartbeat(variable: str, farms: list[str], _output: str, test: bool) -> None:
    from farmkm.notification.heartbeat import address_in, beat

    if test:
        beat(variable)
        console.print(f"{variable}: called the heartbeat.")
        return
    console.print(f"{variable} is called after each run of {', '.join(farms)}.")
    address_in(variable)
