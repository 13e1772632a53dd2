"""The partitioned layout, `turbine=<id>/year=<yyyy>/month=<mm>/*.parquet`, read from listings alone."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from farmkm.errors import DataError
from farmkm.storage import Folder, Listed

POOLED = "all"
"""The turbine, and the period, that stand for all of them in the tables."""

INGESTED_KEY = b"farmkm.scada_format"
INGESTED_FORMAT = 1
"""Parquet metadata of files that `ingest` wrote: standard names, standard units and UTC times."""

# The path is parsed as text, since Hive inference would turn turbine 007 into 7.
_PARTITION = re.compile(r"turbine=([^/]+)/year=(\d{4})/month=(0?[1-9]|1[0-2])/.+")


@dataclass(frozen=True, slots=True)
class TurbineMonth:
    turbine: str
    month: str
    files: tuple[Listed, ...]


@dataclass(frozen=True)
class Listing:
    turbine_months: list[TurbineMonth]
    strays: list[str]
    """Parquet files that lie outside the layout, and so are not read."""
    warnings: tuple[str, ...] = ()
    """A sentence for each kind of file or row that is not read, the strays included."""

    @property
    def turbines(self) -> list[str]:
        return sorted({turbine_month.turbine for turbine_month in self.turbine_months})


def partition_name(turbine: str, month: str) -> str:
    """The folder of a turbine-month (`month` as `2024-01`). Ids are percent-encoded, as Hive does."""
    return f"turbine={quote(turbine, safe='')}/year={month[:4]}/month={month[5:]}"


def check_turbine_id(turbine: str, source: str) -> None:
    if turbine == POOLED:
        raise DataError(
            f"{source}: a turbine cannot be called '{POOLED}', which stands for the pooled farm in the "
            "tables. Give it another id."
        )


def list_scada(scada: Folder) -> Listing:
    """The turbine-months below `scada`, in order. Names that start with `.` or `_` are writers' drafts."""
    files: dict[tuple[str, str], list[Listed]] = {}
    strays = []
    for file in scada.files():
        if not file.name.lower().endswith(".parquet") or re.search(r"(^|/)[._]", file.name):
            continue
        if match := _PARTITION.fullmatch(file.name):
            turbine = unquote(match[1])
            check_turbine_id(turbine, scada.path(file.name))
            files.setdefault((turbine, f"{match[2]}-{int(match[3]):02}"), []).append(file)
        else:
            strays.append(file.name)
    return Listing([TurbineMonth(*key, tuple(files[key])) for key in sorted(files)], strays)
