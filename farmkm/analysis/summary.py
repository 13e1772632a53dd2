"""A summary: all that is kept of a turbine-month, or of any sum of them. docs/store.md has its format."""

import io
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from farmkm.analysis import format_1
from farmkm.analysis.npz import vector_file, vector_reader
from farmkm.dynamics.sums import Sums

SUMMARY_FORMAT = 3
SPOILT_MINUTES = "spoilt minutes"
"""In `Summary.months`: the time that the farm's stage has taken out of the curves of 10-minute means."""
WITH_DATA = "with data"
"""In `Summary.months`: the turbine-months that have a usable row."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows in order of their `time`, in UTC microseconds. Only a turbine-month keeps them."""

    time: np.ndarray
    columns: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: np.ndarray | slice) -> "Timeline":
        return Timeline(self.time[rows], {name: values[rows] for name, values in self.columns.items()})

    def continued(self, later: "Timeline", from_us: int) -> "Timeline":
        """These rows before `from_us`, and then those of `later`."""
        first, second = self[self.time < from_us], later[later.time >= from_us]
        joined = {name: np.concatenate([first.columns[name], x]) for name, x in second.columns.items()}
        return Timeline(np.concatenate([first.time, second.time]), joined)


@dataclass(frozen=True, eq=False)
class Summary:
    """Sums and timelines are named `<edition of their analysis>/<its name for them>`."""

    sums: dict[str, Sums] = field(default_factory=dict)
    timelines: dict[str, Timeline] = field(default_factory=dict)
    months: Counter[str] = field(default_factory=Counter)
    """How many turbine-months each edition has summarised."""
    notes: dict[str, Any] = field(default_factory=dict)
    """Of a single turbine-month: what it takes to go on from it, as JSON holds it."""

    def __add__(self, other: "Summary") -> "Summary":
        shared = {name: sums + other.sums[name] for name, sums in self.sums.items() if name in other.sums}
        return Summary(self.sums | other.sums | shared, months=self.months + other.months)

    def sums_of(self, *editions: str) -> dict[str, Sums]:
        """The sums of those editions, added up under their analysis's names."""
        found: dict[str, Sums] = {}
        for edition in editions:
            for name, sums in _under(self.sums, edition).items():
                found[name] = found[name] + sums if name in found else sums
        return found

    def timelines_of(self, *editions: str) -> dict[str, Timeline]:
        """Those that these editions of an analysis keep, by their own names."""
        return {name: rows for edition in editions for name, rows in _under(self.timelines, edition).items()}

    def to_bytes(self) -> memoryview:
        """An `.npz` file. All sums share two arrays and each timeline is one: each array is slow to load."""
        packed = {name: _packed(timeline) for name, timeline in self.timelines.items()}
        header = {
            "format": SUMMARY_FORMAT,
            "shapes": {name: sums.values.shape for name, sums in self.sums.items()},
            "timelines": {name: layout for name, (layout, _) in packed.items()},
            "months": self.months,
            "notes": self.notes,
        }
        arrays = {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "keys": np.concatenate([sums.keys for sums in self.sums.values()]),
            "values": np.concatenate([sums.values.ravel() for sums in self.sums.values()]),
            **{f"timeline_{n}": content for n, (_, content) in enumerate(packed.values()) if len(content)},
        }
        return vector_file(arrays)

    @classmethod
    def from_bytes(cls, content: bytes, timelines: bool = True, only_timelines: bool = False) -> "Summary":
        """Read any released format. A total needs no `timelines`, and the farm stage `only_timelines`."""
        read = vector_reader(content)
        header = json.loads(read("header").tobytes())
        if header["format"] not in range(1, SUMMARY_FORMAT + 1):
            raise ValueError(f"it has format {header['format']}, not 1 to {SUMMARY_FORMAT}")
        wanted = not only_timelines or header["format"] == 1
        sums = dict(_split(header["shapes"], read("keys").copy(), read("values").copy())) if wanted else {}
        if header["format"] == 1:
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                epochs = {name.partition("/")[2]: file[name] for name in file.files if "/" in name}
            rows = {format_1.EPOCHS: Timeline(epochs.pop("start"), epochs)} if epochs else {}
            return cls(format_1.renamed(sums), rows, format_1.months(sums, WITH_DATA))
        rows = {
            name: _unpacked(layout, read(f"timeline_{n}") if layout["rows"] else b"")
            for n, (name, layout) in enumerate(header["timelines"].items() if timelines else ())
        }
        return cls(sums, rows, Counter(header["months"]), header["notes"])


def distinct_texts(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct texts in order, and each one's place among them. They come in long runs."""
    starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1])[: len(texts)])
    distinct, places = np.unique(texts[starts].astype(str), return_inverse=True)
    return distinct, places.repeat(np.diff(starts, append=len(texts)))


def _split(shapes: dict[str, list[int]], keys: np.ndarray, values: np.ndarray) -> Iterator[tuple[str, Sums]]:
    for name, (rows, columns) in shapes.items():
        yield name, Sums(keys[:rows], values[: rows * columns].reshape(rows, columns))
        keys, values = keys[rows:], values[rows * columns :]


def _under(named: Mapping[str, Any], edition: str) -> dict[str, Any]:
    prefix = f"{edition}/"
    return {name.removeprefix(prefix): kept for name, kept in named.items() if name.startswith(prefix)}


def _packed(timeline: Timeline) -> tuple[dict[str, Any], np.ndarray]:
    """Give the layout, and the columns' bytes in a row. Each takes the least room that loses nothing."""
    layout: dict[str, Any] = {"rows": len(timeline), "labels": {}, "constant": [], "widened": []}
    arrays = {"time": np.asarray(timeline.time, np.int64)}
    for name, values in timeline.columns.items():
        if len(values) > 1 and values.tobytes() == values[:1].tobytes() * len(values):
            layout["constant"].append(name)
            values = values[:1]
        if values.dtype.kind in "UO":
            distinct, places = distinct_texts(values)
            layout["labels"][name] = distinct.tolist()
            values = places.astype(np.min_scalar_type(len(distinct)))
        elif values.dtype == np.float64 and (single := _in_single_precision(values)) is not None:
            layout["widened"].append(name)
            values = single
        arrays[name] = np.ascontiguousarray(values)
    layout["types"] = {name: values.dtype.str for name, values in arrays.items()}
    return layout, np.concatenate([values.view(np.uint8) for values in arrays.values()])


def _in_single_precision(values: np.ndarray) -> np.ndarray | None:
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if single.astype(float).tobytes() == values.tobytes() else None


def _unpacked(layout: dict[str, Any], content: np.ndarray | bytes) -> Timeline:
    columns, offset = {}, 0
    for name, kind in layout["types"].items():
        constant = name in layout.get("constant", ())
        values = np.frombuffer(content, kind, 1 if constant else layout["rows"], offset)
        offset += values.nbytes
        if name in layout["labels"]:
            values = np.array(layout["labels"][name], str)[values]
        values = values.astype(float if name in layout.get("widened", ()) else values.dtype)
        columns[name] = values.repeat(layout["rows"]) if constant else values
    return Timeline(columns.pop("time"), columns)
