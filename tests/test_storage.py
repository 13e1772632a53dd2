from concurrent.futures import ThreadPoolExecutor

import pytest

from farmkm.errors import StorageError
from farmkm.storage import Folder


@pytest.fixture(params=["disk", "s3"])
def folder(request, tmp_path):
    return Folder(request.getfixturevalue("s3_url") if request.param == "s3" else str(tmp_path / "new"))


def test_files_are_written_listed_read_and_deleted(folder):
    assert folder.files() == []
    folder.write("b/turbine=S%C3%BCd [1]*/c", b"12")
    folder.write("a", b"1")
    Folder(f"{folder.url}-neighbour").write("d", b"3")
    assert [(f.name, f.size) for f in folder.files()] == [("a", 1), ("b/turbine=S%C3%BCd [1]*/c", 2)]
    assert folder.read("b/turbine=S%C3%BCd [1]*/c") == b"12"
    folder.delete(["a", "b/turbine=S%C3%BCd [1]*/c"])
    assert folder.files() == []
    with pytest.raises(FileNotFoundError):
        folder.read("a")


def test_of_racing_creators_exactly_one_wins(folder):
    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(lambda n: folder.create("commit", str(n).encode()), range(6)))
    assert sum(won) == 1
    assert folder.read("commit") == str(won.index(True)).encode()


def test_a_failure_names_the_path_and_a_cure(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match=r"Cannot write .*file/below: .* Check the path"):
        Folder(str(tmp_path)).write("file/below", b"")
