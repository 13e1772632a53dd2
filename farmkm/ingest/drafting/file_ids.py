"""Guessing where a turbine's id stands in the names of files whose rows carry none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, takewhile

from farmkm.parsing.names import TURBINE_MARK, path_tags, turbine_in_path, with_dates_masked

DEFAULT_TURBINE = "T1"
_USUAL_ID = re.compile(
    r"(?<![A-Za-z])(?:WTG|WEA|WEC|WT|(?<!\d)T|turbine)[ _-]?\d{1,3}(?![\dA-Za-z])", re.IGNORECASE
)
# Files that differ by these overlap because they are versions of each other, and not turbines.
_NO_ID = re.compile(
    r"(?i)(?<![a-z])(copy|kopie|final|new|old|neu|alt|raw|clean(ed)?|corrected|fixed|backup|rev|v|version|part"
    r"|sheet|tabelle|feuil|hoja)(?![a-z])|\(\d+\)|\?"
)


@dataclass(frozen=True)
class Opening:
    """A sheet's first times and its first powers, as they are written."""

    name: str
    times: frozenset[object]
    powers: tuple[object, ...]


def turbines_of_files(openings: Sequence[Opening], others: list[str], per_signal: bool) -> dict[str, str]:
    """Keys of `ingest` that give the files their ids. There are none if the user has to tell.

    `openings` are of like sheets, and `others` name the tables with the same turbines' other signals.
    """
    names = [opening.name for opening in openings]
    paths = [name.replace("\\", "/").split("/") for name in names]
    for level in (-1, -2):
        if len(paths[0]) >= -level and (pattern := _usual_pattern(paths[0][level])):
            return {"file_name": _widened(pattern, names, others) if level == -1 else f"{pattern}/*"}
    for level in () if per_signal else (-1, -2):
        pattern = _varying_pattern([path[level] for path in paths if len(path) >= -level])
        if pattern and _tells_turbines(pattern := pattern + "/*" * (level == -2), names, openings):
            return {"file_name": _widened(pattern, names, others) if level == -1 else pattern}
    stems = {tuple(path_tags(name)) for name in names}
    return {} if len(stems) > 1 and not per_signal else {"turbine": DEFAULT_TURBINE}


def _widened(pattern: str, names: list[str], others: list[str]) -> str:
    """With `*` for the table's own name, as far as it takes to find the same ids in `others`."""
    before, after = pattern.split(TURBINE_MARK)
    heads, tails = (before, "*" + before[-1:] if before else ""), (after, after[:1] + "*" if after else "")
    ids = [turbine_in_path(pattern, name) for name in names]
    for wider in (head + TURBINE_MARK + tail for head in heads for tail in tails):
        same = [turbine_in_path(wider, name) for name in names] == ids
        if same and all(turbine_in_path(wider, name) for name in others):
            return wider
    return pattern


def _usual_pattern(name: str) -> str | None:
    if not (found := _USUAL_ID.search(name)):
        return None
    # Dates and other numbers change from file to file.
    before, after = re.sub(r"\d+", "*", name[: found.start()]), name[found.end() :]
    pattern = before + TURBINE_MARK + after[:1] + "*" * bool(after[1:])
    return pattern if turbine_in_path(pattern, name) == found[0] else None


def _varying_pattern(names: list[str]) -> str | None:
    """The words that differ between the names, apart from dates and all that follows those."""
    masked = {
        re.sub(r"(?<=[^\W_])([ _.-]+\?{4}[-_.?]*\?).*", r"\1*", with_dates_masked(name)) for name in names
    }
    words = [re.split(r"([ _.#-]+)", name) for name in masked]
    if len(words) < 2:
        return None
    before = _shared_start(words)
    after = _shared_start([one[len(before) :][::-1] for one in words])[::-1]
    return "".join([*before, TURBINE_MARK, *after])


def _shared_start(lists: list[list[str]]) -> list[str]:
    return [same[0] for same in takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))]


def _tells_turbines(pattern: str, names: list[str], openings: Sequence[Opening]) -> bool:
    """Turbines are recorded at the same times, which the months of one turbine are not."""
    ids = {name: turbine_in_path(pattern, name) for name in names}
    if not all(ids.values()) or any(_NO_ID.search(turbine or "") for turbine in ids.values()):
        return False
    return any(
        ids[one.name] != ids[other.name]
        and 2 * len(one.times & other.times) > min(len(one.times), len(other.times))
        # Bare numbers may as well count copies.
        and (one.powers != other.powers or not str(ids[one.name]).isdigit())
        for one, other in combinations(openings, 2)
    )
