"""Everything that docs/papers.md names exists."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from farmkm.results.tables import TABLES

PAGE = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
MAPS = re.findall(r"\| Function \| Table \|\n\|[-|]+\n((?:\|.*\n)+)", PAGE)


def named(column):
    cells = [row.split("|")[column] for rows in MAPS for row in rows.splitlines()]
    return sorted(set(re.findall(r"`([^`]+)`", " ".join(cells))))


def test_each_of_the_five_papers_has_a_map():
    assert len(MAPS) == 5


def test_every_function_exists():
    for name in named(2):
        found = resolve_name(name if name.startswith("farmkm.") else f"farmkm.dynamics.{name}")
        assert callable(found) or hasattr(found, "__get__"), name


def test_every_table_and_column_exists():
    columns = {f"{name}.{column}" for name, table in TABLES.items() for column in table.schema.names}
    assert set(named(3)) - columns - set(TABLES) == set()


def test_the_example_finds_the_curve():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    points = names["points"]
    full = points.samples > 1000
    assert full.sum() > 5
    assert points.value[full] == pytest.approx(names["Turbine"]().curve(points.mean_condition[full]), abs=35)
