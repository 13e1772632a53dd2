"""The command that writes the HTML report."""

from typing import Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmsOption, console, folder_named, published
from farmkm.cli.progress import ending_cleanly, progress_bar
from farmkm.cli.run import SchedulerOption, WorkersOption
from farmkm.errors import FarmkmError

commands = typer.Typer()


@commands.command()
def report(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="A folder or s3://bucket/prefix. Default: beside the results."),
    ] = None,
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
) -> None:
    """Write the HTML report of each farm's published results, and the page of all farms."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline import report as stage
    from farmkm.pipeline.execution.cluster import Workers
    from farmkm.pipeline.fleet_files import refresh_page
    from farmkm.results.store import folder_name

    folder, loaded, errors = None if out is None else folder_named(out), load_catalog(catalog), []
    several = farm is None and len(loaded.farms) > 1
    with ending_cleanly(), progress_bar() as progress, Workers(workers, scheduler, progress) as cluster:
        for results in published(loaded, farm):
            place = folder / folder_name(results.farm) if folder and several else folder
            reported = stage.report(results, place or stage.default_folder(results), cluster)
            if reported.error:
                errors.append(f"The report at {reported.index} is incomplete. {reported.error}")
            else:
                console.print(reported.sentence)
    if several or not folder:
        if (page := refresh_page(loaded, folder)).failed:
            errors.append(page.sentence)
        else:
            console.print(page.sentence)
    if errors:
        raise FarmkmError("\n".join(errors))
