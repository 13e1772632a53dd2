"""The commands of an operator."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmsOption, console, error_console
from farmkm.cli.progress import ending_cleanly, show
from farmkm.cli.run import ExportOption, SchedulerOption, WorkersOption
from farmkm.errors import FarmkmError

if TYPE_CHECKING:
    from farmkm.catalog import Catalog

commands = typer.Typer()


@commands.command()
def status(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    paths: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Only this table's Parquet files, one a line.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Everything, as JSON.")] = False,
) -> None:
    """Show the last run, the coverage, what has failed, and where the tables are."""
    from farmkm.pipeline.overview.status import STATUS_FORMAT, status_lines, status_of
    from farmkm.results.reader import open_results
    from farmkm.results.store import Store

    farms: dict[str, Any] = {}

    def look(loaded: "Catalog", name: str) -> int:
        if paths:
            for path in open_results(loaded, name).paths(paths):
                typer.echo(path)
            return 0
        store = Store.of(loaded.output, name)
        if not store.numbers():
            farms[name] = {"store": store.folder.url, "commit": None}
            if not as_json:
                console.print(
                    f"{name}: no results in {store.folder.url} yet. Compute them with 'farmkm run'."
                )
            return 0
        results = open_results(loaded, name)
        farms[name] = status_of(results)
        if not as_json:
            show(status_lines(results, farms[name]))
        return 1 if farms[name]["missing_files"] else 0

    code = _for_each_farm(catalog, farm, look)
    if as_json and not paths:
        typer.echo(json.dumps({"format": STATUS_FORMAT, "farms": farms}, indent=2))
    raise typer.Exit(code)


@commands.command()
def gc(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="How many of the latest commits stay.")] = 7,
    grace_hours: Annotated[
        float,
        typer.Option(min=0, metavar="H", help="How long an interrupted run's files stay, to resume from."),
    ] = 72,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be dropped.")] = False,
) -> None:
    """Drop old commits, and the files that nothing needs any more."""
    from farmkm.results.gc import collect
    from farmkm.results.store import Store

    def drop(loaded: "Catalog", name: str) -> int:
        done = collect(Store.of(loaded.output, name), keep, grace_hours * 3600, dry_run)
        console.print(
            f"{name}: {'would drop' if dry_run else 'dropped'} {done.commits:,} of the commits and "
            f"{done.files - done.commits:,} other files, {done.size / 1e6:,.1f} MB."
        )
        if done.gave_way:
            console.print(
                "  A run is writing, or was killed in the last two minutes. The rest waits for the next gc."
            )
        return 0

    raise typer.Exit(_for_each_farm(catalog, farm, drop))


@commands.command()
def serve(
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When to run.")] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The time zone of the schedule.")] = "UTC",
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    scheduler: SchedulerOption = None,
    workers: WorkersOption = None,
    report: Annotated[bool, typer.Option(help="Bring the HTML report up to date too.")] = True,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="Of Prefect's UI, on 127.0.0.1. 0: any free one."),
    ] = 4200,
    export: ExportOption = False,
) -> None:
    """Run on a schedule until stopped. Unless PREFECT_API_URL names a server, this starts one."""
    from farmkm.analysis.settings import fingerprint
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.execution import flow

    loaded, path = load_catalog(catalog), str(catalog.resolve())
    farm = farm and loaded.farm_name(farm)
    parameters = {"catalog": path, "farm": farm, "scheduler": scheduler, "workers": workers, "report": report}
    parameters["export"] = export

    def ready(url: str) -> None:
        console.print(f"Running on '{cron}' ({timezone}) until Ctrl-C. Prefect: {url.removesuffix('/api')}")

    with ending_cleanly():
        # Named after the catalog and farm, so that two schedules on one server do not replace each other.
        flow.serve(f"scheduled-{fingerprint(path, farm)[:6]}", cron, timezone, parameters, port, ready)


def _for_each_farm(catalog: Path, farm: str | None, action: Callable[["Catalog", str], int]) -> int:
    """The exit code. One farm's failure does not stop the others."""
    from farmkm.catalog import load_catalog

    loaded, codes = load_catalog(catalog), []
    for name in loaded.farms if farm is None else [loaded.farm_name(farm)]:
        try:
            codes.append(action(loaded, name))
        except FarmkmError as error:
            error_console.print(f"Error: {error}", style="red")
            codes.append(error.exit_code)
    return max(codes)
