"""The store's own `.npz` files. NumPy takes longer over an array's header than over the array."""

import io
import re
import zlib
from collections.abc import Callable, Mapping
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np

_ENTRY_BYTES, _PREFIX_BYTES = 30, 10
"""The fixed parts of a zip entry's header and an array's. Both end with the lengths of what follows."""
_KIND = re.compile(rb"'descr': '([^']+)'")
_MAGIC, _HEADER_BYTES = b"\x93NUMPY\x01\x00", 118


def vector_file(arrays: Mapping[str, np.ndarray]) -> memoryview:
    """Make the file that `np.savez` would, of arrays of numbers that have one axis or none."""
    with ZipFile(content := io.BytesIO(), "w") as archive:
        for name, array in arrays.items():
            header = repr({"descr": array.dtype.str, "fortran_order": False, "shape": array.shape})
            entry = ZipInfo(f"{name}.npy")
            entry.file_size = array.nbytes  # It tells whether the entry needs 64-bit sizes.
            with archive.open(entry, "w") as file:
                file.write(_MAGIC + _HEADER_BYTES.to_bytes(2, "little"))
                file.write(f"{header:{_HEADER_BYTES - 1}}\n".encode())
                file.write(np.ascontiguousarray(array).data)
    return content.getbuffer()


def vector_reader(content: bytes) -> Callable[[str], np.ndarray]:
    """Make a function that checks the array of a name, and gives its values as one read-only row."""
    archive, view = ZipFile(io.BytesIO(content)), memoryview(content)

    def read(name: str) -> np.ndarray:
        entry = archive.getinfo(f"{name}.npy")
        start = entry.header_offset + _ENTRY_BYTES
        start += _length(view, start - 4) + _length(view, start - 2)
        stored = view[start : start + entry.file_size]
        offset = _PREFIX_BYTES + _length(stored, _PREFIX_BYTES - 2)
        if zlib.crc32(stored) != entry.CRC or not (kind := _KIND.search(stored[:offset])):
            raise BadZipFile(f"'{name}' is not as it was written")
        return np.frombuffer(stored[offset:], kind[1].decode())

    return read


def _length(content: memoryview, at: int) -> int:
    return int.from_bytes(content[at : at + 2], "little")
