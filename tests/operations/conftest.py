from types import SimpleNamespace

import pytest

from farmkm.cli import main
from tests.operations.farms import FIRST, SmallFarm
from tests.receivers import Mailbox, Webhook


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Turbines A and B in 2024-01 and 2024-02, as commit 1. Tests work on copies."""
    farm = SmallFarm(tmp_path_factory.mktemp("published"))
    for turbine, month in FIRST:
        farm.add(turbine, month)
    farm.update()
    return farm


@pytest.fixture(scope="session")
def with_march(published, tmp_path_factory):
    """The tables after an undisturbed run that adds 2024-03 to both turbines."""
    farm = published.copy(tmp_path_factory.mktemp("march"))
    farm.add_march()
    farm.update()
    return farm.tables()


@pytest.fixture
def farm(published, tmp_path):
    return published.copy(tmp_path / "farm")


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.processes)])
def farm_anywhere(request, published, tmp_path):
    return published.copy(
        tmp_path / "farm", request.getfixturevalue("s3_url") if request.param == "s3" else None
    )


@pytest.fixture
def webhook(monkeypatch):
    """A real HTTP server, whose URL is in the variable HOOK."""
    with Webhook() as server:
        monkeypatch.setenv("HOOK", server.url)
        yield server


@pytest.fixture
def mailbox(monkeypatch):
    """A real SMTP server that wants a password, whose URL is in the variable MAIL."""
    with Mailbox() as server:
        monkeypatch.setenv("MAIL", server.url)
        yield server


@pytest.fixture
def cli(capsys):
    """The command line, in this process."""

    def run(farm, *arguments):
        with pytest.raises(SystemExit) as exit_:
            main([*arguments, "--catalog", str(farm.catalog)])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=exit_.value.code, out=out, err=err)

    return run
