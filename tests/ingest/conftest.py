from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from farmkm.catalog import Farm
from farmkm.cli import main
from farmkm.ingest.job import ingest
from farmkm.scada.layout import list_scada
from farmkm.storage import Folder


@dataclass
class Site:
    """A folder with exports and a farm's data in it."""

    folder: Path

    @property
    def scada(self):
        return self.folder / "data" / "farm"

    def file(self, content, name="export.csv"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ingest(self, *files, turbine=None, **keys):
        return ingest(files, Farm(**{"scada": str(self.scada), "rated_power_kw": 2000} | keys), turbine)

    def rows(self):
        """All that is stored, by turbine and then in the order in which `run` reads it."""
        frames = [
            pd.read_parquet(self.scada / file.name).assign(turbine=month.turbine)
            for month in list_scada(Folder(str(self.scada))).turbine_months
            for file in month.files
        ]
        return pd.concat(frames, ignore_index=True)

    def listing(self):
        return Folder(str(self.scada)).files()


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Site(tmp_path)


@pytest.fixture(scope="session")
def new_site(tmp_path_factory):
    return lambda: Site(tmp_path_factory.mktemp("site"))


@pytest.fixture
def farmkm(capsys):
    """Runs the command in this process, and gives its exit code and all that it printed."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, "".join(capsys.readouterr())

    return command


@pytest.fixture
def small_blocks(monkeypatch):
    """Streaming in pieces so small that every edge is met."""
    monkeypatch.setattr("farmkm.ingest.decoding.delimited._FIRST_BLOCK_BYTES", 61)
    monkeypatch.setattr("farmkm.ingest.decoding.delimited._BLOCK_BYTES", 97)
    monkeypatch.setattr("farmkm.ingest.storing.spool._WINDOW_ROWS", 5)
