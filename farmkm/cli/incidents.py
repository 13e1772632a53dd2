"""The commands that list incidents and acknowledge them."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from farmkm.cli.common import DEFAULT_CATALOG, CatalogOption, FarmsOption, console, published
from farmkm.errors import UsageError
from farmkm.wording import counted, shown

if TYPE_CHECKING:
    from farmkm.results.acknowledgements import Row
    from farmkm.results.attention import Attention

commands = typer.Typer()


@commands.command()
def incidents(
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
    turbine: Annotated[str | None, typer.Option(metavar="ID", help="Only this turbine, or 'all'.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also those that ended or were withdrawn.")
    ] = False,
) -> None:
    """List the open incidents of all farms, the costliest first."""
    from rich.padding import Padding

    from farmkm.errors import did_you_mean
    from farmkm.parsing.ids import spelt_as

    farms = list(_farms(catalog, farm))
    known = ["all", *(name for one in farms for name in one.results.turbines)]
    if turbine is not None and (turbine := spelt_as(turbine, known)) not in known:
        raise UsageError(f"There is no turbine {shown(turbine)}. {did_you_mean(turbine, known)}")
    for one in farms:
        rows = [*one.open, *(row for row in one.rows if everything and row["status"] != "open")]
        rows = [row for row in rows if turbine in (None, row["turbine"])]
        opened = counted(sum(row["status"] == "open" for row in rows), "open incident")
        console.print(
            _printable(f"{one.results.farm}: {opened}. The data ends on {one.data_end:%Y-%m-%d}."),
            style="bold",
        )
        for row in rows:
            heading, *details = map(_printable, _lines(one, row))
            console.print(
                f"\n{heading}", style="dim" if one.is_quiet(row) or row["status"] != "open" else "yellow"
            )
            console.print(Padding(" ".join(details), (0, 2), expand=False), soft_wrap=False)
        if one.recent and not everything:
            console.print(
                f"\n{counted(len(one.recent), 'incident')} ended in the last 7 days. See them with --all."
            )
        for remark in one.gaps():
            console.print(_printable(remark))


def _lines(farm: "Attention", row: "Row") -> Iterator[str]:
    from farmkm.results.attention import cost_of, whose

    when = f"since {row['onset']:%Y-%m-%d}"
    if row["status"] != "open":
        when = f"{row['onset']:%Y-%m-%d} to {row['end']:%Y-%m-%d}, {row['status']}"
    yield "  ".join(filter(None, (row["id"], whose(row), row["title"], when, cost_of(row))))
    yield row["message"]
    if row["reason"]:
        yield f"Your event: {row['reason']}."
    if note := farm.note_on(row):
        yield note


@commands.command()
def acknowledge(
    incident: Annotated[str, typer.Argument(metavar="ID", help="As 'farmkm incidents' lists it.")],
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="What is known, or being done.")] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The last UTC day that it holds."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the acknowledgement back.")] = False,
    catalog: CatalogOption = DEFAULT_CATALOG,
    farm: FarmsOption = None,
) -> None:
    """Quiet an incident. It keeps its rows and its cost, and is told again only if it clearly worsens."""
    from farmkm.catalog import load_catalog
    from farmkm.pipeline.fleet_files import refresh_page
    from farmkm.pipeline.report import refresh_if_written
    from farmkm.results.acknowledgements import Acknowledgement, change_acknowledgements
    from farmkm.results.attention import whose

    now, lapses = datetime.now(UTC), until and until.replace(tzinfo=UTC) + timedelta(days=1)
    if undo and (note or until):
        raise UsageError("--undo takes neither --note nor --until.")
    if not undo and not (note and note.strip()):
        raise UsageError('Say what is known of it, as in --note "Gearbox ordered".')
    if lapses and lapses <= now:
        raise UsageError(f"--until {until:%Y-%m-%d} is in the past. Give today or a later day.")
    matches = (
        (one, row) for one in _farms(catalog, farm) for row in one.rows if row["id"] == incident.strip("[] ")
    )
    if (match := next(matches, None)) is None:
        raise UsageError(f"There is no incident {shown(incident)}. 'farmkm incidents --all' lists the ids.")
    one, row = match
    if undo and row["id"] not in one.acknowledgements:
        raise UsageError(f"The incident {row['id']} has no acknowledgement to take back.")
    seen = {**row, "data_end": one.data_end, "note": note, "time": now, "until": lapses}
    added = [] if undo else [Acknowledgement.model_validate(seen)]
    change_acknowledgements(
        one.results.store.folder,
        lambda entries: [entry for entry in entries if row not in entry.heirs(one.rows)] + added,
    )
    done = (
        "is no longer acknowledged"
        if undo
        else "is acknowledged" + (f" until {until:%Y-%m-%d}" if until else "")
    )
    console.print(_printable(f"{one.results.farm}, {whose(row)}: '{row['title']}' {done}."))
    if reported := refresh_if_written(one.results):
        console.print(reported.sentence)
        console.print(refresh_page(load_catalog(catalog)).sentence)


def _farms(catalog: Path, farm: str | None) -> Iterator["Attention"]:
    from farmkm.catalog import load_catalog
    from farmkm.results.attention import attention

    return map(attention, published(load_catalog(catalog), farm))


def _printable(text: str) -> str:
    """A control character in an id or a note could move the cursor."""
    return "".join(character if character.isprintable() else " " for character in text)
