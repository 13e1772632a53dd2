"""The commands that bring results up to date."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, console, error_console

if TYPE_CHECKING:
    from farmkm.pipeline.request import Request
    from farmkm.pipeline.update import Outcome

commands = typer.Typer()

SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDR", help="A running Dask scheduler. Default: start a local cluster.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(min=0, metavar="N", help="Local workers. Default: one per core. 0 works in this process."),
]
NoPrefectOption = Annotated[bool, typer.Option("--no-prefect", help="Run the stages without Prefect.")]


@commands.command()
def run(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: Annotated[str | None, typer.Option(metavar="NAME", help="Default: all farms.")] = None,
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
    no_prefect: NoPrefectOption = False,
    refit: Annotated[bool, typer.Option("--refit", help="Fit the states and the wind window anew.")] = False,
) -> None:
    """Bring the results up to date."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.request import Request

    loaded = load_catalog(catalog)
    names = list(loaded.farms) if farm is None else [loaded.farm_name(farm)]
    _execute([Request(loaded, name, refit) for name in names], scheduler, workers, no_prefect)


@commands.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the farm is written.")] = Path("demo"),
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
    no_prefect: NoPrefectOption = False,
) -> None:
    """Simulate a small farm, write its catalog, and run the whole job on it."""
    from farmkm.simulation.demo import write_demo

    with console.status("Simulating the farm"):
        catalog = write_demo(folder)
    console.print(f"Simulated a farm. Its catalog is {catalog}.")
    run(catalog, None, scheduler, workers, no_prefect)


def _execute(requests: list["Request"], scheduler: str | None, count: int | None, no_prefect: bool) -> None:
    from farmkm.cli.progress import progress_bar
    from farmkm.pipeline.cluster import Workers
    from farmkm.pipeline.update import update

    with progress_bar() as progress, Workers(count, scheduler, progress) as workers:
        if no_prefect:
            outcomes = [update(request, workers) for request in requests]
        else:
            from farmkm.pipeline.flow import update_in_prefect

            outcomes = [update_in_prefect(request, workers) for request in requests]
    for outcome in outcomes:
        _show(outcome)
    if any(outcome.failed for outcome in outcomes):
        raise typer.Exit(3)


def _show(outcome: "Outcome") -> None:
    from farmkm.pipeline import digest

    console.print(digest.headline(outcome), style="bold")
    for line in digest.findings(outcome.results) if outcome.published else ():
        console.print(f"  {line}")
    for line in digest.warnings(outcome):
        console.print(f"  Warning: {line}", style="yellow")
    console.print(f"  Results: {outcome.results.store.folder.url}. Take a table with 'farmkm export'.")
    for line in digest.failures(outcome):
        error_console.print(f"Failed: {line}", style="red")
