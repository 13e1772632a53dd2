"""What of Windows can be had elsewhere: the code page of redirected output."""

import io
import sys

import pytest

from farmkm.cli import main


@pytest.mark.parametrize(("chosen", "shown"), [("", "Łódź 1".encode()), ("cp1252", b"\\u0141\xf3d\\u017a 1")])
def test_a_polish_name_is_written_to_a_stream_in_cp1252(farm, monkeypatch, chosen, shown):
    farm.add("Łódź 1", "2024-02")
    farm.update()
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    with pytest.raises(SystemExit) as exit_:
        main(["status", "--catalog", str(farm.catalog)])
    assert exit_.value.code == 0
    assert shown in stream.buffer.getvalue()
