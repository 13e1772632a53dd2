"""A farm analysis's memory as a file. Its arrays are many and mostly small, so they share one block."""

import json

import numpy as np
import pyarrow as pa

from farmkm.analysis.farm.declaration import Memory
from farmkm.analysis.npz import vector_file, vector_reader

MEMORY_FORMAT = 2
"""A run makes anew what an earlier release remembered, so no other format is read."""
_FORMAT_KEY, _ALIGNMENT = "farmkm.format", 16


def to_bytes(memory: Memory) -> memoryview:
    """Make an `.npz` file of the format, the arrays' layout, and their bytes as one block of Zstandard."""
    layout, parts, size = {}, [], 0
    for name, array in zip(memory, map(np.asarray, memory.values()), strict=True):
        if array.dtype.hasobject:
            raise ValueError(
                f"A memory holds arrays of numbers or text, and its '{name}' has Python objects."
            )
        layout[name] = np.lib.format.dtype_to_descr(array.dtype), array.shape, size
        parts += [array.tobytes(), bytes(padding := -array.nbytes % _ALIGNMENT)]
        size += array.nbytes + padding
    header, block = json.dumps([size, layout]).encode(), pa.compress(b"".join(parts), "zstd")
    arrays = {"layout": np.frombuffer(header, np.uint8), "block": np.frombuffer(block, np.uint8)}
    return vector_file({_FORMAT_KEY: np.array(MEMORY_FORMAT), **arrays})


def from_bytes(content: bytes) -> Memory:
    """Read what `to_bytes` has made."""
    read = vector_reader(content)
    if (version := read(_FORMAT_KEY)[0]) != MEMORY_FORMAT:
        raise ValueError(f"it has format version {version}, not {MEMORY_FORMAT}")
    size, layout = json.loads(read("layout").tobytes())
    block = bytearray(pa.decompress(read("block"), size, "zstd"))
    return {
        name: np.ndarray(shape, np.lib.format.descr_to_dtype(kind), block, offset)
        for name, (kind, shape, offset) in layout.items()
    }
