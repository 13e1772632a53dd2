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
        header = json.dumps({"format": SUMMARY_FORMAT}).encode()
        arrays = {"header": np.frombuffer(header, np.uint8)}
        arrays |= {f"records/{name}": values for name, values in self.records.items()}
        for name, sums in self.sums.items():
            arrays |= {f"keys/{name}": sums.keys, f"values/{name}": sums.values}
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        return buffer.getbuffer()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Summary":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            if (version := json.loads(file["header"].tobytes())["format"]) != SUMMARY_FORMAT:
                raise ValueError(f"it has format {version}, not {SUMMARY_FORMAT}")
            names = [name.partition("/")[::2] for name in file.files]
            return cls(
                {
                    name: Sums(file[f"keys/{name}"], file[f"values/{name}"])
                    for kind, name in names
                    if kind == "keys"
                },
                {name: file[f"records/{name}"] for kind, name in names if kind == "records"},
            )
