"""Damaged inputs for every parser. Each must be read or refused with a message: no traceback, and no hang.

    python -m benchmarks.fuzzing [SECONDS] [FIRST_SEED]

It runs for SECONDS of CPU time, in at most 4 GB, and gives each input 5 s. It needs Linux or macOS.
"""

import contextlib
import gzip
import io
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from random import Random

import pandas as pd

from farmkm.analysis.settings import Settings
from farmkm.catalog import Farm, load_catalog
from farmkm.errors import FarmkmError
from farmkm.ingest.frame import read_export
from farmkm.scada.events import load_events
from farmkm.scada.layout import list_scada
from farmkm.scada.positions import load_positions
from farmkm.scada.reading import read_rows
from farmkm.storage import Folder
from tests.ingest.dialects import ZONE, clean_table, in_random_dialect

MOST_BYTES = 4 * 2**30
SECONDS_FOR_ONE = 5
DEBRIS = [
    *(
        b'"',
        b"\n",
        b"\r",
        b",",
        b";",
        b"\0",
        b"\xff",
        b"-",
        b":",
        b" ",
        b"#",
        b"[",
        b"{",
        b"&a ",
        b"*a",
        b"!!",
    ),
    *(b"9" * 30, b"1e999", b"nan", b"0000-00-00", b"9999-12-31 23:59-12", b"{turbine}", b"(%)", b"(UTC+14)"),
    *("年".encode(), "\u0663\u00b2".encode(), b"(" * 3000, b"a " * 3000, b"Day", b"Time (s)", b"=", b"%2F"),
]
CATALOG = b"""output: results
farms:
  farm:
    scada: ~/data
    turbine_types: {a: &a {rated_power_kw: 2000, turbines: ["*"]}, b: {<<: *a}}
    timezone: Europe/Berlin
    columns: {time: Period end, power: P (kWh)}
    ingest: {encoding: cp1252, time_origin: 14.03.2024, step_s: 600}
    cleaning:
      events: [{turbine: 7, start: 2024-03-14 06:00, end: 45365.5}]
"""
EVENTS = b'turbine;start;end;reason\nT1;14.03.2024 06:00;45365.5;"a; b"\n;2024-03-01T00:00Z;1710287990;\n'
POSITIONS = "turbine,latitude,longitude\nT1,48.45,5.58\nT2,48° 30' N,-5.5\n".encode()


def damaged(content: bytes, random: Random) -> bytes:
    """With a few stretches cut, repeated or replaced, most of them near the top, where the names are."""
    for _ in range(random.randint(1, 4)):
        start = random.randint(0, len(content) if random.random() < 0.4 else min(len(content), 200))
        end = start + random.choice([0, 0, 1, 5, 40, 40, len(content)])
        new = random.choice([b"", content[start:end] * 2, random.randbytes(3), *random.sample(DEBRIS, 4)])
        content = content[:start] + new + content[end:]
    return content


def _export(folder: Path, random: Random) -> None:
    content, kind = in_random_dialect(random), random.random()
    if kind < 0.15:
        rows, packed = clean_table().assign(time=lambda rows: rows.time.dt.tz_localize(None)), io.BytesIO()
        if kind < 0.05:
            rows.to_parquet(packed)
        elif kind < 0.1:
            rows.to_excel(packed, index=False)
        else:
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("rows.csv", content)
        content = packed.getvalue()
    elif content.startswith(b"\x1f\x8b") and kind < 0.8:
        content = gzip.decompress(content)
    (folder / "export").write_bytes(damaged(content, random))
    read_export(folder / "export", timezone=ZONE)


def _in_place(folder: Path, random: Random) -> None:
    rows = clean_table()
    for name in random.sample(list(rows), random.randint(0, 2)):  # Cells as text, and some of them damaged.
        cells = rows[name].astype(str)
        rows[name] = [
            damaged(c.encode(), random).decode(errors="replace") if random.random() < 0.1 else c
            for c in cells
        ]
    path = random.choice([b"turbine=T1/year=2024/month=10", b"date=2024-10-31", b"unit=7/year=2024"])
    path = damaged(path, random) if random.random() < 0.3 else path
    parts = [part.strip(".\0")[:100].replace("\0", "") for part in path.decode(errors="replace").split("/")]
    content = pd.DataFrame(rows).to_parquet()
    scada = Folder(str(folder))
    scada.write(
        "/".join(filter(None, [*parts, "a.parquet"])),
        damaged(content, random) if random.random() < 0.3 else content,
    )
    farm = Farm(
        scada=scada.url, rated_power_kw=2000, timezone=ZONE, timestamps=random.choice(["start", "end"])
    )
    for month in list_scada(scada, farm).turbine_months:
        read_rows(scada, month, Settings.of(farm, "default").dialect)


def _catalog(folder: Path, random: Random) -> None:
    (folder / "catalog.yaml").write_bytes(damaged(CATALOG, random))
    for farm in load_catalog(folder / "catalog.yaml").farms.values():
        load_events(farm)


def _lists(folder: Path, random: Random) -> None:
    events = random.random() < 0.6
    (folder / "list").write_bytes(damaged(EVENTS if events else POSITIONS, random))
    place = str(folder / "list")
    farm = Farm(
        scada=".", rated_power_kw=1, timezone=ZONE, turbines_file=place, cleaning={"events_file": place}
    )
    (load_events if events else load_positions)(farm)


# The quick parsers get more turns.
TARGETS: list[Callable[[Path, Random], None]] = [_export, _in_place, *[_catalog, _lists] * 2]


class Hang(BaseException):
    """Passes through the product's own handlers."""


def attempt(seed: int) -> str:
    """`read`, `refused` or, after printing the traceback, `failed`."""
    with tempfile.TemporaryDirectory() as folder:
        signal.setitimer(signal.ITIMER_PROF, SECONDS_FOR_ONE)
        try:
            TARGETS[seed % len(TARGETS)](Path(folder), Random(seed))
        except FarmkmError:
            return "refused"
        except (Exception, Hang):
            print(f"Seed {seed}:\n{traceback.format_exc(-4)[-1500:]}")
            return "failed"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def _hang(*_: object) -> None:
    raise Hang


def main(seconds: float = 300, seed: int = 0) -> None:
    with contextlib.suppress(ValueError):  # macOS does not take this limit.
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, _hang)
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    outcomes, end = Counter[str](), time.process_time() + seconds
    while time.process_time() < end:
        outcomes[attempt(seed + outcomes.total())] += 1
    counts = ", ".join(f"{outcomes[outcome]:,} {outcome}" for outcome in ("read", "refused", "failed"))
    print(f"{outcomes.total():,} damaged inputs: {counts}")
    if outcomes["failed"]:
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
