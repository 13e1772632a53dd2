"""A small farm to operate on, and ways to watch and disturb its runs from outside."""

import os
import shutil
from functools import cache
from itertools import count
from pathlib import Path

import yaml

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import call, update
from farmkm.results.commit import Commit
from farmkm.results.reader import open_results
from farmkm.results.store import Store
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.demo import as_parquet, turbine_month
from farmkm.storage import Folder
from tests.servers import Process

PLAIN = ("--no-prefect", "--workers", "0")
FIRST = [(turbine, month) for turbine in ("A", "B") for month in ("2024-01", "2024-02")]


@cache
def scada_bytes(turbine, month, hours=4, from_day=0):
    start_us = month_span(month)[0] + from_day * 86_400_000_000
    return as_parquet(start_us, turbine_month(turbine, month, days=hours / 24))


class SmallFarm:
    """Its catalog and raw files are in `folder`. Its results may be anywhere."""

    def __init__(self, folder, output=None):
        self.folder, self.catalog = folder, folder / "catalog.yaml"
        self.output = output or str(folder / "results")
        self._logs = count()
        folder.mkdir(exist_ok=True)
        self.configure()

    def configure(self, other_farms=None, **settings):
        self.settings = settings
        farms = {**(other_farms or {}), "north": {"scada": "scada", "rated_power_kw": 2000, **settings}}
        self.catalog.write_text(yaml.safe_dump({"output": self.output, "farms": farms}, sort_keys=False))

    def file(self, turbine, month, name="part-0.parquet"):
        return self.folder / "scada" / partition_name(turbine, month) / name

    def add(self, turbine, month, name="part-0.parquet", **shape):
        path = self.file(turbine, month, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(scada_bytes(turbine, month, **shape))
        return path

    def add_march(self):
        return [self.add(turbine, "2024-03") for turbine in "AB"]

    def copy(self, folder, output=None):
        """Raw files, with their times, and results."""
        other = SmallFarm(folder, output)
        shutil.copytree(self.folder / "scada", folder / "scada")
        for file in self.store.folder.files():
            other.store.folder.write(file.name, self.store.folder.read(file.name))
        return other

    @property
    def store(self):
        return Store.of(self.output, "north")

    def update(self, stage=call, workers=None, **options):
        return update(Request(load_catalog(self.catalog), "north", **options), workers or Workers(0), stage)

    def start(self, *arguments, environment=None, program=("farmkm",)):
        log = self.folder / f"{next(self._logs)}.log"
        return Process([*program, *arguments, "--catalog", self.catalog], log, environment)

    def results(self, commit=None):
        return open_results(self.catalog, "north", commit=commit)

    def tables(self, commit=None):
        results = self.results(commit)
        return {name: results.arrow(name) for name in results.tables}

    def statuses(self):
        quality = self.results().table("quality")
        return {(row.turbine, row.period): row.status for row in quality.itertuples()}

    def tables_from_scratch(self):
        """Of a run into a store that holds nothing but this farm's calibration."""
        fresh = SmallFarm(self.folder / f"fresh-{next(self._logs)}")
        fresh.configure(**{**self.settings, "scada": str(self.folder / "scada")})
        fresh.store.publish(Commit(number=1, calibrations=self.store.latest().calibrations))
        outcome = fresh.update()
        assert outcome.read == len(outcome.results.commit.turbine_months())
        return fresh.tables()


def assert_same_tables(found, expected):
    assert len(expected["power_curves"])
    assert [name for name in expected if not found[name].equals(expected[name])] == []


def scramble(path):
    """Make a file unreadable, but leave its listing as it is."""
    facts = path.stat()
    path.write_bytes(b"x" * facts.st_size)
    os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))


def age(folder: Folder, seconds):
    """Make the files below a folder on disk older."""
    for file in folder.files():
        os.utime(folder.path(file.name), (file.modified - seconds, file.modified - seconds))


def before_stage(name, action):
    """A `Stage` that calls `action` once, just before the stage of that name."""
    pending = [action]

    def stage(function, *arguments):
        if function.__name__ == name and pending:
            pending.pop()()
        return function(*arguments)

    return stage


class Gate:
    """A raw file as a named pipe, which holds whoever reads it in mid-run until it is opened."""

    def __init__(self, path: Path):
        self.path, self.content, self.pipe = path, path.read_bytes(), None
        path.unlink()
        os.mkfifo(path)

    def reached(self):
        try:
            self.pipe = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:
            return False
        return True

    def restore(self):
        """Whoever comes next finds a plain file."""
        plain = self.path.with_name(".plain")
        plain.write_bytes(self.content)
        plain.replace(self.path)

    def open(self):
        self.restore()
        os.set_blocking(self.pipe, True)
        with os.fdopen(self.pipe, "wb") as pipe:
            pipe.write(self.content)
