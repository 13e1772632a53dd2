"""The command that takes results out."""

from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmsOption, console, folder_named, published
from farmkm.errors import FarmkmError, UsageError

if TYPE_CHECKING:
    import pyarrow as pa

    from farmkm.results.reader import Results

commands = typer.Typer()


@commands.command()
def export(
    table: Annotated[
        str | None, typer.Argument(metavar="[TABLE]", help="Such as incidents or power_curves. Default: all.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="For one table, a .parquet or .csv file. For all, a folder; by default <output>/tables.",
        ),
    ] = None,
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    turbine: Annotated[str | None, typer.Option(metavar="ID", help="Only this turbine, or 'all'.")] = None,
    period: Annotated[str | None, typer.Option(metavar="MONTH", help="Only this month, or 'all'.")] = None,
    commit: Annotated[int | None, typer.Option(metavar="N", help="An earlier commit of one farm.")] = None,
    normalise: Annotated[
        bool, typer.Option("--normalise", help="Scale by each quantity's maximum, to hide the rating.")
    ] = False,
    large: Annotated[
        bool, typer.Option("--large", help="With all tables: the records and maps too.")
    ] = False,
    csv: Annotated[bool, typer.Option("--csv", help="With all tables: CSV files, not Parquet.")] = False,
) -> None:
    """Write one current table as a file, or all of them into a folder, with their totals kept apart."""
    import pyarrow as pa

    from farmkm.catalog import load_catalog
    from farmkm.pipeline.fleet_files import refresh_tables
    from farmkm.results.export import export_table
    from farmkm.results.normalise import normalised
    from farmkm.results.reader import open_results
    from farmkm.results.tables import table_named

    if table is None:
        if normalise or (farm, turbine, period, commit) != (None,) * 4:
            raise UsageError("--farm, --turbine, --period, --commit and --normalise need a TABLE. Name one.")
        if out and out.lower().endswith((".csv", ".parquet")):
            raise UsageError(
                f"Name the TABLE that is to go into {out}, or give --out a folder for all tables."
            )
        folder = None if out is None else folder_named(out)
        if (
            written := refresh_tables(load_catalog(catalog), folder, large, "csv" if csv else "parquet")
        ).failed:
            raise FarmkmError(written.sentence)
        return console.print(written.sentence)
    table_named(table)
    if out is None or large or csv:
        raise UsageError(f"One table takes a file, as in --out {table}.csv, and neither --large nor --csv.")
    loaded = load_catalog(catalog)
    farms = published(loaded, farm) if commit is None else [open_results(loaded, farm, commit=commit)]
    chosen = _rows_by_farm(farms, table, turbine, period)
    parts = [normalised(rows, table, results) if normalise else rows for results, rows in chosen]
    export_table(rows := pa.concat_tables(parts, promote_options="default"), out)
    console.print(f"Wrote {len(rows):,} rows of {table} to {out}.")
    if not len(rows):
        console.print("The data supports no such row. The table 'omissions' says why.")
    return None


def _rows_by_farm(
    farms: list["Results"], table: str, turbine: str | None, period: str | None
) -> list[tuple["Results", "pa.Table"]]:
    """A turbine or a month that some of the farms lack is a mistake only if all do."""
    chosen, mistakes = [], []
    for results in farms:
        try:
            chosen.append((results, results.arrow(table, turbine=turbine, period=period)))
        except UsageError as mistake:
            mistakes.append(str(mistake))
    if not chosen:
        raise UsageError("\n".join(mistakes))
    return chosen
