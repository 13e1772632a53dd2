"""What the faults befall: small farms in a known state, their commands, and what a reader must find after."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from hashlib import md5
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from farmkm.catalog import Catalog, Farm, load_catalog
from farmkm.errors import DataError
from farmkm.ingest.job import ingest
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.job import retrying
from farmkm.pipeline.request import Backfill, Request
from farmkm.pipeline.update import update
from farmkm.results.gc import collect
from farmkm.results.reader import Results
from farmkm.results.store import Store
from farmkm.scada.layout import list_scada, partition_name
from farmkm.storage import Folder
from tests.fixtures import released_store
from tests.operations.farms import scada_bytes

Files = dict[str, bytes]
View = dict[str, pa.Table]


def contents(folder: Folder) -> Files:
    """Without the hidden drafts, which no reader looks at."""
    return {file.name: folder.read(file.name) for file in folder.files() if "/." not in f"/{file.name}"}


def lay_out(files: Files, folder: Folder) -> None:
    """With a fixed time on disk, since the names of a run's files depend on the times of the raw ones."""
    for name, content in files.items():
        folder.write(name, content)
        if not folder.remote:
            os.utime(folder.path(name), (1.7e9, 1.7e9))


def digests(folder: Folder) -> dict[str, str]:
    """The MD5 of each file, which on S3 is its ETag."""
    return {
        file.name: file.version.strip('"') if folder.remote else md5(folder.read(file.name)).hexdigest()
        for file in folder.files()
    }


def reset(folder: Folder, files: Files) -> None:
    """Make it hold just `files`, with as few requests as may be."""
    present = digests(folder)
    folder.delete(sorted(present.keys() - files.keys()))
    lay_out({name: own for name, own in files.items() if present.get(name) != md5(own).hexdigest()}, folder)


def same(found: View, expected: View) -> bool:
    """To rounding, since sums may have been added in another order."""
    try:
        for name in found.keys() | expected.keys():
            if not found[name].equals(expected[name]):
                pd.testing.assert_frame_equal(found[name].to_pandas(), expected[name].to_pandas(), rtol=1e-6)
    except (AssertionError, KeyError):
        return False
    return True


@dataclass
class StoreScene:
    """A store that holds `start`, and raw files that it has not caught up with. `place` is its folder."""

    farm: Farm
    start: Files
    name: str = "north"
    _views: dict[tuple[str, ...], View] = field(default_factory=dict)
    """By the digests of their files, which need not be read again."""

    def commands(self, place: Folder) -> dict[str, Callable[[], object]]:
        """The backfill's range covers all new files, so its tables are those of a run."""
        run, backfill = partial(self._update, place), partial(self._update, place, Backfill("2024-02"))
        gc = partial(collect, Store(place), keep=1, grace_s=0)
        return {"run": run, "upgrade": run, "backfill": backfill, "gc": gc}

    def _update(self, place: Folder, backfill: Backfill | None = None) -> None:
        catalog = Catalog(output=place.url.rpartition("/")[0], farms={self.name: self.farm})
        request = Request(catalog, self.name, backfill=backfill)
        if failed := update(request, Workers(0), retrying(1, lambda *_: None)).failed:
            raise DataError(str(failed))

    def view(self, place: Folder) -> View:
        """The latest tables. Every commit that is listed must be whole."""
        store = Store(place)
        commits, present = [store.commit(number) for number in store.numbers()], digests(place)
        assert commits, "No commit is left"
        assert all(commit.files() <= present.keys() for commit in commits), "A listed commit lacks files"
        results = Results(self.name, store, commits[-1])
        key = tuple(present[name] for name in sorted(commits[-1].files()) if name.startswith("tables/"))
        if key not in self._views:
            self._views[key] = {name: results.arrow(name) for name in results.tables}
        return self._views[key]

    def check(self, place: Folder, before: View, after: View, collected: bool) -> View:
        """A reader sees the old tables or the new, and only `gc` has taken anything away."""
        found = self.view(place)
        assert same(found, before) or same(found, after), "The tables are neither the old nor the new"
        published = {name for name in self.start if not name.startswith("calibrations/")}
        assert collected or published <= {file.name for file in place.files()}, "Published files are gone"
        return found

    def check_tidy(self, place: Folder) -> None:
        """After an undisturbed `gc`, nothing is left that the last commit does not need."""
        left = {
            name for name in digests(place) if name.startswith(("summaries/", "tables/")) and "/." not in name
        }
        assert left == Store(place).latest().files(), "gc has left other files than the commit needs"


@dataclass
class IngestScene:
    """A raw folder that holds `start`, and an export that overlaps it."""

    export: Path
    options: dict[str, object]
    start: Files
    farm: None = None
    name: str = "scada"

    def commands(self, place: Folder) -> dict[str, Callable[[], object]]:
        """There is one."""
        return {
            "ingest": partial(
                ingest, [self.export], Farm(scada=place.url, rated_power_kw=2000, **self.options)
            )
        }

    def view(self, place: Folder) -> View:
        """By turbine-month, the rows that a run would use. Every file must be whole."""
        found = {}
        for each in list_scada(place).turbine_months:
            rows = pd.concat(pd.read_parquet(io.BytesIO(place.read(file.name))) for file in each.files)
            rows = rows.drop_duplicates("time", keep="last").sort_values("time")
            found[f"{each.turbine} {each.month}"] = pa.Table.from_pandas(rows, preserve_index=False)
        return found

    def check(self, place: Folder, before: View, after: View, collected: bool) -> View:
        """Each turbine-month has its old rows or its new."""
        found = self.view(place)
        assert before.keys() <= found.keys(), "A turbine-month is gone"
        for key, rows in found.items():
            assert any(key in state and rows.equals(state[key]) for state in (before, after)), (
                f"{key} is torn"
            )
        return found


Scene = StoreScene | IngestScene


@dataclass
class Scenes:
    """Those of one medium, each made when it is first wanted, below `root`."""

    root: Folder
    scratch: Path

    @cached_property
    def fast(self) -> StoreScene:
        """A sample a second, which fills every table."""
        return self._nightly("fast", partial(scada_bytes, hours=1))

    @cached_property
    def slow(self) -> StoreScene:
        """10-minute records, which fill fewer and take half the time."""
        return self._nightly("slow", _records)

    def _nightly(self, name: str, content: Callable[..., bytes]) -> StoreScene:
        """Two commits. Since the second, a day has come for one turbine, and a second turbine."""
        raw, place = self.root / f"raw-{name}", self.root / f"first-{name}/north"
        scene = StoreScene(Farm(scada=raw.url, rated_power_kw=2000), {})
        for night in ((("A", 1, 0),), (("A", 2, 0),), (("A", 2, 1), ("B", 2, 0))):
            if raw.files():
                scene.commands(place)["run"]()
            for turbine, number, day in night:
                month = f"2024-{number:02}"
                file = f"{partition_name(turbine, month)}/day-{day}.parquet"
                lay_out({file: content(turbine, month, from_day=day)}, raw)
        scene.start = contents(place)
        return scene

    @cached_property
    def released(self) -> StoreScene:
        """A store of format 1, with its raw files."""
        catalog, raw = load_catalog(released_store(self.scratch)), self.root / "old_raw"
        farm = catalog.farms["north"]
        if raw.remote:  # On a disk they stay where they are, with the times that the store knows them by.
            lay_out(contents(Folder(farm.scada)), raw)
            farm = farm.model_copy(update={"scada": raw.url})
        start = contents(Store.of(catalog.output, "north").folder)
        return StoreScene(farm, start)

    @cached_property
    def rows(self) -> IngestScene:
        """An export of rows, which only adds files."""
        return self._ingest("rows", {})

    @cached_property
    def historian(self) -> IngestScene:
        """A historian's export, which also replaces files."""
        return self._ingest("historian", {"ingest": {"shape": "historian", "step_s": 1, "hold_s": 10}})

    def _ingest(self, name: str, options: dict[str, object]) -> IngestScene:
        times = pd.date_range("2024-01-31 23:59", periods=24, freq="5s")
        rows = pd.DataFrame({"time": times, "power": 900.0 + np.arange(24), "wind_speed": 8.0})
        rows = pd.concat([rows.assign(turbine=turbine) for turbine in "AB"]).sort_values(
            "time", kind="stable"
        )
        scene, place = IngestScene(self.scratch / f"{name}.csv", options, {}), self.root / name
        rows[:12].to_csv(scene.export, index=False)
        scene.commands(place)["ingest"]()
        rows[8:].to_csv(scene.export, index=False)
        scene.start = contents(place)
        return scene


def _records(turbine: str, month: str, from_day: int) -> bytes:
    wind = np.random.default_rng([ord(turbine), int(month[5:]), from_day]).uniform(5, 9, 144)
    times = pd.date_range(f"{month}-{from_day + 1:02}", periods=len(wind), freq="10min", tz="UTC")
    return pd.DataFrame({"time": times, "power": 1.5 * wind**3, "wind_speed": wind}).to_parquet()
