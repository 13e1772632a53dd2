"""The one rule for finding a column, in exports, Parquet that is read in place, frames and wind files.

The catalog's name comes first, and then the standard one. Of the names that fit, the nearest wins: the very
name, then another case or spacing, and then one that adds or lacks a unit.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from farmkm.catalog.farm import OPTIONAL_COLUMNS
from farmkm.errors import ColumnError, did_you_mean
from farmkm.parsing.names import TURBINE_MARK, match_name
from farmkm.parsing.text import tidy
from farmkm.parsing.vocabulary import named, statistic
from farmkm.scada.limits import ESSENTIAL

SIGNALS = (*ESSENTIAL, *OPTIONAL_COLUMNS)
Groups = dict[str | None, dict[str, int]]
"""The position of each signal's column by turbine, and under None where the names tell no turbine."""


def columns_by_turbine(names: Sequence[str], wanted: str, key: str, source: str) -> dict[str | None, int]:
    """The nearest column for each turbine that `wanted` may stand for. `key` is the catalog's."""
    matches: dict[str | None, list[tuple[int, int]]] = {}
    for turbine, distance, at in _matches(tuple(names), wanted):
        matches.setdefault(turbine, []).append((distance, at))
    # `Power_{turbine}` also fits `Power_Max` and `Power_T01_Max`. But a single Max may be a turbine.
    statistics = [turbine for turbine in matches if turbine and statistic(turbine)]
    if len(statistics) > 1 or any(
        one.startswith(other) for one in statistics for other in matches if other and other != one
    ):
        matches = {turbine: near for turbine, near in matches.items() if turbine not in statistics}
    for first, second, *_ in (sorted(near) for near in matches.values() if len(near) > 1):
        if first[0] == second[0]:
            raise ColumnError(
                f"{source}: both column {first[1] + 1} ('{names[first[1]]}') and column {second[1] + 1} "
                f"('{names[second[1]]}') could be '{wanted}'. Give the exact name under {key} in the "
                "catalog, or rename one."
            )
    return {turbine: min(near)[1] for turbine, near in matches.items()}


@lru_cache(maxsize=256)
def _matches(names: tuple[str, ...], wanted: str) -> list[tuple[str | None, int, int]]:
    """A farm's thousands of files have the same few headers."""
    tried = (match_name(wanted, name if name == wanted else tidy(name)) for name in names)
    return [(match.turbine, match.distance, at) for at, match in enumerate(tried) if match]


def column_named(names: Sequence[str], wanted: Sequence[str | None], key: str, source: str) -> int | None:
    """The position of the first of the `wanted` names that is there."""
    for name in filter(None, wanted):
        if columns := columns_by_turbine(names, name, key, source):
            return next(iter(columns.values()))
    return None


def find_standard(
    names: Sequence[str], declared: Mapping[str, str], standard: str, source: str, stamps: Sequence[int] = ()
) -> int | None:
    """The position of one standard column. An undeclared time may be the only one of the typed `stamps`."""
    at = column_named(names, (declared.get(standard), standard), f"columns.{standard}", source)
    lone_time = standard == "time" and standard not in declared and len(stamps) == 1
    return stamps[0] if at is None and lone_time else at


def namings(declared: Mapping[str, str]) -> tuple[Mapping[str, str], ...]:
    """The catalog's names, the standard ones, and those of turbines side by side, such as `T01_power`."""
    side_by_side = {signal: f"{TURBINE_MARK}_{signal}" for signal in SIGNALS if signal not in declared}
    return declared, {signal: signal for signal in SIGNALS}, side_by_side


def signal_columns(names: Sequence[str], declared: Mapping[str, str], source: str) -> Groups:
    """Find each signal's column. No column gives two signals."""
    groups: Groups = {}
    taken: set[int] = set()
    for naming in namings(declared):
        for signal in (signal for signal in SIGNALS if signal in naming):
            if (
                naming is not declared
                and signal in groups.get(None, ())
                and TURBINE_MARK not in naming[signal]
            ):
                continue
            for turbine, at in columns_by_turbine(names, naming[signal], f"columns.{signal}", source).items():
                if at not in taken and signal not in groups.get(turbine, ()):
                    groups.setdefault(turbine, {})[signal] = at
                    taken.add(at)
        if naming is not declared and is_complete(groups.get(None, {})):
            return {None: groups[None]}
    # Beside columns for each turbine, a plain one is shared: a mast's temperature, say.
    shared = groups.get(None, {})
    return groups | {
        turbine: shared | group for turbine, group in groups.items() if turbine and "power" in group
    }


def is_complete(group: Mapping[str, int]) -> bool:
    """Whether these columns give both power and wind speed."""
    return all(signal in group for signal in ESSENTIAL)


def side_by_side(groups: Groups) -> dict[str, dict[str, int]]:
    """The turbines that have columns of their own. There are none in a table with a row for each."""
    return {turbine: group for turbine, group in groups.items() if turbine and is_complete(group)}


def lacks_column(source: str, names: Sequence[str], declared: Mapping[str, str], standard: str) -> str:
    """The sentences that say that a column is missing, with the likeliest one."""
    wanted, likely = declared.get(standard, standard), named(standard, list(names))
    hint = f"Did you mean '{names[likely[0]]}'?" if likely else did_you_mean(wanted, names)
    return f"{source} has no column '{wanted}'. {hint}"
