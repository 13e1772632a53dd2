"""The commands that bring results up to date."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmOption, console
from farmkm.cli.progress import ending_cleanly, progress_bar, show
from farmkm.errors import FarmkmError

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
ExportOption = Annotated[bool, typer.Option("--export", help="End with 'farmkm export' of all tables.")]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Only say what would be done, and why.")]
AllowLossOption = Annotated[
    bool, typer.Option("--allow-loss", help="Publish even if most turbine-months lose their results.")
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
    dry_run: DryRunOption = False,
    allow_loss: AllowLossOption = False,
    report: Annotated[bool, typer.Option("--report", help="Bring the HTML report up to date too.")] = False,
    export: ExportOption = False,
) -> None:
    """Bring the results up to date."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.notify import telling_of_a_broken_catalog
    from farmkm.pipeline.request import requests_for

    with nullcontext() if dry_run else telling_of_a_broken_catalog(catalog, farm):
        loaded = load_catalog(catalog)
    requests = requests_for(loaded, farm, refit=refit, report=report, allow_loss=allow_loss, export=export)
    if dry_run:
        _foretell(requests)
    else:
        _execute(requests, scheduler, workers, no_prefect, retries)


@commands.command()
def backfill(
    first: Annotated[str | None, typer.Option("--from", metavar="MONTH", help="Default: the first.")] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="MONTH", help="Included. Default: the last.")
    ] = None,
    turbine: Annotated[list[str] | None, typer.Option(metavar="ID", help="Repeatable. Default: all.")] = None,
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmOption = None,
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
    no_prefect: NoPrefectOption = False,
    retries: RetriesOption = 3,
    dry_run: DryRunOption = False,
    allow_loss: AllowLossOption = False,
) -> None:
    """Recompute a range of months from the raw files, changed or not."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.request import Backfill, Request

    span, loaded = Backfill(first, last, tuple(turbine or ())), load_catalog(catalog)
    requests = [Request(loaded, loaded.farm_name(farm), backfill=span, allow_loss=allow_loss)]
    if dry_run:
        _foretell(requests)
    else:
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
    run(catalog, None, scheduler, workers, no_prefect, report=True)


def _configure_prefect() -> None:
    """Before it is imported. The user's own settings win."""
    # With Prefect's five, a server that is lost in mid-run delays the end by many minutes.
    os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "2")
    if "PREFECT_LOGGING_LEVEL" not in os.environ:  # The server gets the log, and the terminal the summary.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")


def _foretell(requests: list["Request"]) -> None:
    from farmkm.pipeline.overview.dry_run import describe
    from farmkm.pipeline.overview.run_summary import Line
    from farmkm.pipeline.survey import survey

    codes = []
    for request in requests:
        try:
            first, *rest = describe(survey(request))
            show([Line("headline", first), *(Line("finding", text) for text in rest)])
        except FarmkmError as error:
            show([Line("failure", f"Error: {error}")])
            codes.append(error.exit_code)
    raise typer.Exit(min(codes, default=0))


def _execute(
    requests: list["Request"], scheduler: str | None, count: int | None, no_prefect: bool, retries: int
) -> None:
    from farmkm.pipeline.execution import job, journal
    from farmkm.pipeline.execution.cluster import Workers
    from farmkm.pipeline.notify import notify
    from farmkm.pipeline.overview import run_summary

    told = []
    with ending_cleanly(), progress_bar() as progress, Workers(count, scheduler, progress) as workers:
        if no_prefect:
            outcomes = job.update_farms(requests, workers, lambda farm: job.retrying(retries, progress))
            told = notify(requests, outcomes)
        elif not journal.may_name_a_server():
            outcomes = journal.run_recorded(requests, workers, retries)
        else:
            _configure_prefect()
            from farmkm.pipeline.execution.flow import run_in_prefect

            outcomes = run_in_prefect(requests, workers, retries)
    show([*run_summary.job_lines(outcomes), *told])
    raise typer.Exit(job.exit_code(outcomes))
