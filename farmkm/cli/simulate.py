"""The commands that simulate: power from a turbine's fitted model, and the experiments of a paper."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmOption, console
from farmkm.errors import UsageError
from farmkm.simulation.request import MODELS, NOISES, WHITE_SHARE, SimulationRequest

if TYPE_CHECKING:
    import pandas as pd

commands = typer.Typer()

SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]


@commands.command()
def simulate(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmOption = None,
    turbine: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose model; 'all' for the pooled one.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="The series, as .parquet or .csv.")] = None,
    comparison: Annotated[str | None, typer.Option(metavar="FILE", help="The comparison, likewise.")] = None,
    model: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(MODELS)}.")] = MODELS[0],
    by_state: Annotated[bool, typer.Option("--by-state", help="Use each state's own coefficients.")] = False,
    noise: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(NOISES)}.")] = NOISES[0],
    noise_time_s: Annotated[
        float | None, typer.Option(metavar="S", help="Of correlated noise. Default: as measured.")
    ] = None,
    white_share: Annotated[
        float | None, typer.Option(metavar="0-1", help=f"Of turbulent noise. Default: {WHITE_SHARE}.")
    ] = None,
    wind: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="CSV or Parquet with time and wind_speed. Default: as measured."),
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="MONTH", help="The first month of measured wind.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="MONTH", help="The last one.")] = None,
    seed: SeedOption = 0,
    synthetic_wind: Annotated[
        str | None,
        typer.Option(
            metavar="NOISE", help=f"Draw a new wind like the given one, with {', '.join(NOISES)} noise."
        ),
    ] = None,
    days: Annotated[
        float | None, typer.Option(metavar="N", help="Of synthetic wind. Default: as given.")
    ] = None,
) -> None:
    """Generate power from a turbine's fitted model, and compare it with the measured power."""
    request = SimulationRequest(
        turbine,
        model,
        by_state,
        noise,
        noise_time_s,
        white_share,
        wind,
        first,
        last,
        seed,
        synthetic_wind,
        days,
    )
    _check_targets([target for target in (out, comparison) if target is not None], wind)

    import pyarrow as pa

    from farmkm.pipeline.simulate import simulate as generate
    from farmkm.results.export import export_table

    found = generate(catalog, farm, request)
    start, end = (found.series["time"][at].as_py() for at in (0, -1))
    console.print(
        f"Simulated {len(found.series):,} samples of turbine {found.turbine} with the {model} model, every "
        f"{found.step_s:g} s from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC."
    )
    _show(found.comparison)
    for note in found.notes:
        console.print(f"Note: {note}", style="yellow")
    compared = pa.Table.from_pandas(found.comparison, preserve_index=False)
    for target, rows in ((out, found.series), (comparison, compared)):
        if target is not None:
            export_table(rows, target)
            console.print(f"Wrote {target}.")


def _check_targets(targets: list[str], wind: str | None) -> None:
    for target in targets:
        if not target.lower().endswith((".parquet", ".csv")):
            raise UsageError(f"Cannot tell the format of {target}. End its name in .parquet or .csv.")
    files = [Path(name).expanduser().resolve() for name in (*targets, wind) if name is not None]
    if len(set(files)) < len(files):
        raise UsageError("One file would be overwritten by another. Give --out and --comparison new names.")


def _show(comparison: "pd.DataFrame") -> None:
    def figure(value: float, statistic: str) -> str:
        return "" if math.isnan(value) else f"{value:,.{1 if statistic.endswith(('kw', 'sis')) else 3}f}"

    series = list(comparison.columns[2:])
    console.print(f"{'':36}" + "".join(f"{name:>11}" for name in series), style="bold")
    for statistic, lag_s, *values in comparison.itertuples(index=False):
        label = statistic if math.isnan(lag_s) else f"{statistic} at {lag_s:g} s"
        console.print(f"{label:36}" + "".join(f"{figure(value, statistic):>11}" for value in values))


@commands.command()
def experiments(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figures are written.")],
    seed: SeedOption = 0,
) -> None:
    """Reproduce the simulated experiments of Gottschall and Peinke: figures as PNG, numbers printed."""
    import io

    from farmkm.simulation.experiment_figures import run_experiments
    from farmkm.storage import Folder

    for experiment in run_experiments(seed):
        experiment.figure.savefig(png := io.BytesIO(), format="png")
        Folder(str(out.expanduser().absolute())).write(experiment.file_name, png.getvalue())
        console.print(experiment.title, style="bold")
        for line in (*experiment.numbers, f"Wrote {out / experiment.file_name}."):
            console.print(f"  {line}")
