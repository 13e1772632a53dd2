"""The commands that bring results up to date."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, console
from farmkm.cli.progress import ending_cleanly, progress_bar, show

if TYPE_CHECKING:
    from farmkm.pipeline.request import Request

commands = typer.Typer()

SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDR", help="A running Dask scheduler. Default: start a local cluster.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(min=0, metavar="N", help="Local workers. Default: one per core. 0 works in this process."),
]
NoPrefectOption = Annotated[bool, typer.Option("--no-prefect", help="Run the stages without Prefect.")]
RetriesOption = Annotated[
    int, typer.Option(min=0, metavar="N", help="Retries of a stage after a passing storage error.")
]


@commands.command()
def run(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: Annotated[str | None, typer.Option(metavar="NAME", help="Default: all farms.")] = None,
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
    no_prefect: NoPrefectOption = False,
    refit: Annotated[bool, typer.Option("--refit", help="Fit the states and the wind window anew.")] = False,
    retries: RetriesOption = 3,
) -> None:
    """Bring the results up to date."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.request import requests_for

    requests = requests_for(load_catalog(catalog), farm, refit=refit)
    _execute(requests, scheduler, workers, no_prefect, retries)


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


def _execute(
    requests: list["Request"], scheduler: str | None, count: int | None, no_prefect: bool, retries: int
) -> None:
    from farmkm.pipeline import digest, job
    from farmkm.pipeline.cluster import Workers

    with ending_cleanly(), progress_bar() as progress, Workers(count, scheduler, progress) as workers:
        if no_prefect:
            outcomes = job.update_farms(requests, workers, lambda farm: job.retrying(retries, progress))
        else:
            # The server still gets the log. The terminal gets the summary instead.
            if "PREFECT_LOGGING_LEVEL" not in os.environ:
                os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
            from farmkm.pipeline.flow import run_in_prefect

            outcomes = run_in_prefect(requests, workers, retries)
    show(digest.job_lines(outcomes))
    raise typer.Exit(job.exit_code(outcomes))
