"""What the lines above the column names say, as in Greenbyte's `# Turbine: Kelmarsh 1`."""

import re
from collections.abc import Iterator, Sequence

from farmkm.parsing.names import fold, zone_in
from farmkm.parsing.vocabulary import names_a_turbine

_ZONE_KEYS = {"timezone", "tz", "zeitzone", "zonahoraria", "fuseauhoraire", "fusohorario", "时区"}
_STAMPS_ENDS = re.compile(r"(?i)time ?stamps?\b(?!.*\b(start|begin)).*\bend of\b")


def stated_turbine(titles: Sequence[str]) -> str | None:
    """The file's turbine, if exactly one is named."""
    turbines = {value for key, value in _entries(titles) if names_a_turbine(key)}
    return turbines.pop() if len(turbines) == 1 and not re.search("[,;]", min(turbines)) else None


def stated_zone(titles: Sequence[str]) -> tuple[str | None, str | None]:
    """What the file says of its time zone, and which zone that is if it is certain."""
    said = next((value for key, value in _entries(titles) if fold(key) in _ZONE_KEYS), None)
    return said, said and zone_in(said)


def states_ends(titles: Sequence[str]) -> bool:
    """Whether a line says that the timestamps mark the end of their interval."""
    return any(_STAMPS_ENDS.search(title[:300]) for title in titles)


def _entries(titles: Sequence[str]) -> Iterator[tuple[str, str]]:
    for title in titles:
        if entry := re.fullmatch(r"([^:=\t;,\uff1a]{1,40})[:=\t;,\uff1a][:=\s]*([^\t]{1,100})", title):
            yield entry[1].strip(), entry[2].strip()
