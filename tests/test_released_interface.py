"""What a program written against a release may use: its functions, classes, flags, keys and tables."""

import inspect
import json
import subprocess
import sys
import typing
from collections import Counter
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure
from pydantic import BaseModel

import farmkm
from farmkm.catalog import Catalog
from farmkm.cli import app
from farmkm.moved.names import MODULES, NAMES
from farmkm.results.tables import TABLES
from tests.farms import simulated, timed

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("fixtures/interface_*"))
}
"""Of release 0.1, the documented modules. Of 0.2, all. From 0.3 on, the documented names."""
RETURNED_ONLY = {"Curve", "Jumps", "KmMap"}
"""Results that have gained fields. Programs read them, and do not make them."""


@pytest.mark.parametrize("release", RELEASES)
def test_each_name_is_there_and_takes_its_arguments_in_their_order(release):
    modules = RELEASES[release]["names"]
    for module, name in [(own, name) for own, names in modules.items() for name in names]:
        found, released = getattr(import_module(module), name), modules[module][name].split()
        if not released:
            continue
        parameters = inspect.signature(getattr(found, "py_func", found)).parameters
        assert set(released) <= set(parameters), name
        if name not in RETURNED_ONLY:
            in_order = [p for p in released if parameters[p].kind == inspect.Parameter.POSITIONAL_OR_KEYWORD]
            assert list(parameters)[: len(in_order)] == in_order, name
            added = [p for p in parameters.values() if p.name not in released and "VAR" not in p.kind.name]
            assert all(p.default is not p.empty for p in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_flags_catalog_keys_tables_and_columns_are_there(release):
    released = RELEASES[release]
    commands = typer.main.get_command(app).commands
    for command, flags in released["flags"].items():
        assert set(flags.split()) <= {flag for p in commands[command].params for flag in p.opts}, command
    for key in released["catalog"]:
        model = Catalog
        for part in key.split("."):
            kind = model.model_fields[part].annotation
            models = [
                m for m in (kind, *typing.get_args(kind)) if inspect.isclass(m) and issubclass(m, BaseModel)
            ]
            model = models[0] if models else None
    for table, columns in released["tables"].items():
        assert set(columns.split()) <= set(TABLES[table].schema.names), table


def test_every_entry_of_the_table_leads_to_the_same_object():
    root = Path(farmkm.__file__).parent
    for old, new in MODULES.items():
        assert not list(root.glob(f"{old.replace('.', '/')}.py")), "A new module has taken an old name"
        home = import_module(f"farmkm.{new}")
        for name, value in list(vars(home).items()):
            if not (name.startswith("_") or f"{old}.{name}" in NAMES or inspect.ismodule(value)):
                assert getattr(import_module(f"farmkm.{old}"), name) is value
    for old, new in NAMES.items():
        assert resolve_name(f"farmkm.{old}") is resolve_name(f"farmkm.{new}")
    with pytest.raises(ImportError):
        from farmkm.dynamics.increments import nothing  # noqa: F401


def test_a_released_program_runs_in_a_fresh_interpreter():
    program = """
import numpy as np
from farmkm.catalog import *
from farmkm.dynamics import increments
from farmkm.dynamics.fixed_points import *
import farmkm.dynamics.recipe
from farmkm.simulation.turbine import Turbine

wind = np.full(20_000, 9.0)
power = Turbine().power(wind, np.random.default_rng(0))
cells = increments.sum_increments(power, wind, increments.Grid(0.5, 2000), 1, Analysis().lags).by_state()[0]
print(round(fixed_points(cells, farmkm.dynamics.recipe.Recipe()).value[0], -1))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(done.stdout or "nan") == pytest.approx(825, abs=10), done.stderr


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_helpers_of_release_0_1_work():
    from farmkm.report.figures.canvas import logarithmic, month_axis
    from farmkm.report.figures.farm import coverage_colours, energy_colours
    from farmkm.report.figures.maps import mark_fixed_points, paint
    from farmkm.scada.air import density_factor

    assert density_factor({"air_density": np.array([8 * 1.225])}) == pytest.approx(2)
    assert (energy_colours().norm.vmax, coverage_colours().norm.vmax) == (6, 100)
    results = farmkm.analyse(timed(simulated(0.3)), 2000)
    nodes, ax = results.table("km_maps", turbine="T01").query("state == 0"), Figure().subplots()
    assert np.nanmax(paint(ax, results, nodes, "drift_kw_s").get_array()) == nodes.drift_kw_s.max()
    mark_fixed_points(ax, pd.DataFrame({"x": [1, 2], "y": [3, 4], "stable": [True, False]}), "x", "y", "red")
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[1, 3]], [[2, 4]]]
    logarithmic(ax, pd.Series([3.0, 30.0]))
    month_axis(ax, ["2024-01", "2024-02"])
    assert (ax.get_ylim(), ax.get_xticklabels()[-1].get_text()) == ((1, 90), "2024-02")


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(farmkm.__file__).parent.rglob("*.py"))
    names = Counter(
        line[6:].split("(")[0].split(":")[0]
        for s in sources
        for line in s.split("\n")
        if line[:6] == "class "
    )
    assert [name for name, count in names.items() if count > 1] == []
