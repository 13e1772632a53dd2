"""A summary: all that is kept of a turbine-month, or of any sum of them."""

import io
import json
from dataclasses import dataclass, field

import numpy as np

from farmkm.dynamics.sums import Sums

SUMMARY_FORMAT = 1


def at_step(name: str, step_s: float) -> str:
    """The name for sums of increments. Those taken over different steps must not be added to each other."""
    return f"{name}@{step_s:g}"


@dataclass(frozen=True, eq=False)
class Summary:
    sums: dict[str, Sums] = field(default_factory=dict)
    records: dict[str, np.ndarray] = field(default_factory=dict)
    """One value per epoch. Only a single turbine-month has these."""

    def __add__(self, other: "Summary") -> "Summary":
        shared = {name: sums + other.sums[name] for name, sums in self.sums.items() if name in other.sums}
        return Summary(self.sums | other.sums | shared)

    def steps(self, name: str) -> list[float]:
        """The steps at which `name` was summed, most samples first. Column 0 must count the samples."""
        samples = {
            float(full.partition("@")[2]): sums.values[:, 0].sum()
            for full, sums in self.sums.items()
            if full.startswith(f"{name}@") and len(sums)
        }
        return sorted(samples, key=lambda step: (-samples[step], step))

    def to_bytes(self) -> memoryview:
        """An `.npz` file. All sums share two arrays, since each further array is slow to load."""
        shapes = {name: sums.values.shape for name, sums in self.sums.items()}
        header = json.dumps({"format": SUMMARY_FORMAT, "shapes": shapes}).encode()
        arrays = {
            "header": np.frombuffer(header, np.uint8),
            "keys": np.concatenate([sums.keys for sums in self.sums.values()]),
            "values": np.concatenate([sums.values.ravel() for sums in self.sums.values()]),
            **{f"records/{name}": values for name, values in self.records.items()},
        }
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        return buffer.getbuffer()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Summary":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            if header["format"] != SUMMARY_FORMAT:
                raise ValueError(f"it has format {header['format']}, not {SUMMARY_FORMAT}")
            shapes = np.array(list(header["shapes"].values()))
            keys = np.split(file["keys"], shapes[:, 0].cumsum())
            values = np.split(file["values"], shapes.prod(axis=1).cumsum())
            records = {name.partition("/")[2]: file[name] for name in file.files if "/" in name}
        sums = {name: Sums(keys[n], values[n].reshape(shapes[n])) for n, name in enumerate(header["shapes"])}
        return cls(sums, records)
