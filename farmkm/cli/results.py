"""The command that takes results out."""

from typing import Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmOption, console

commands = typer.Typer()


@commands.command()
def export(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="Such as power_curves, fixed_points or jumps.")
    ],
    out: Annotated[str, typer.Option(metavar="FILE", help="A .parquet or .csv file, on disk or S3.")],
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmOption = None,
    turbine: Annotated[str | None, typer.Option(metavar="ID", help="Only this turbine, or 'all'.")] = None,
    period: Annotated[str | None, typer.Option(metavar="MONTH", help="Only this month, or 'all'.")] = None,
    commit: Annotated[int | None, typer.Option(metavar="N", help="An earlier commit.")] = None,
    normalise: Annotated[
        bool, typer.Option("--normalise", help="Scale by each quantity's maximum, to hide the rating.")
    ] = False,
) -> None:
    """Write a current table as one Parquet or CSV file."""
    from farmkm.results.export import export_table
    from farmkm.results.normalise import normalised
    from farmkm.results.reader import open_results
    from farmkm.results.tables import table_named

    table_named(table)
    results = open_results(catalog, farm, commit=commit)
    rows = results.arrow(table, turbine=turbine, period=period)
    export_table(normalised(rows, table, results) if normalise else rows, out)
    console.print(f"Wrote {len(rows):,} rows of {table} to {out}.")
    if not len(rows):
        console.print("The data supports no such row. The table 'omissions' says why.")
