"""The manual against the product."""

import doctest
import re
import subprocess
import tomllib
from pathlib import Path

import matplotlib
import pytest
import yaml
from matplotlib import pyplot

import farmkm
from farmkm.analysis import suite
from farmkm.catalog import AnalysisOptions, Cleaning, Farm, load_catalog
from farmkm.catalog.farm import STANDARD_COLUMNS
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.results.reference import reference
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout
from farmkm.storage import Folder
from tests.servers import BIN

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_table_reference_is_current():
    assert (ROOT / "docs/tables.md").read_text("utf-8") == "\n".join(reference()) + "\n", "Run 'make docs'"


def test_every_catalog_key_is_documented():
    keys = {*Farm.model_fields, *AnalysisOptions.model_fields, *Cleaning.model_fields, *STANDARD_COLUMNS}
    assert keys <= set(re.findall(r"`(\w+)`", (ROOT / "docs/catalog.md").read_text("utf-8")))


def test_the_example_catalog_is_valid_with_its_comments_switched_on(tmp_path):
    example = (ROOT / "catalog.yaml").read_text().replace("    rated_power_kw: 2000\n", "")
    (tmp_path / "catalog.yaml").write_text(re.sub(r"(?m)^( +)# ( *(?:- \{|[a-z_]+:))", r"\1\2", example))
    farm = load_catalog(tmp_path / "catalog.yaml").farms["demo"]
    assert (farm.type_of("T01"), farm.analysis.preset, len(farm.cleaning.events)) == ("old", "wiedemann", 1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert page.parent == ROOT or f": {page.name}\n" in (ROOT / "mkdocs.yml").read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run(folder, data):
    data.write(Folder(str(folder / "scada")))
    (folder / "catalog.yaml").write_text(
        "{output: results, farms: {a: {scada: scada, rated_power_kw: 2000}}}"
    )
    return update(Request(load_catalog(folder / "catalog.yaml"), "a"), Workers(0)).results


@pytest.mark.parametrize("name", [name for name in farmkm.__all__ if name.islower()])
def test_the_example_of_each_top_level_function_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name == "open_results":
        run(tmp_path, SimulatedFarm(Layout.rows(1), days=10).records())
    [example] = doctest.DocTestFinder().find(getattr(farmkm, name), globs={name: getattr(farmkm, name)})
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0 == failed
    assert f"::: farmkm.{name}\n" in (ROOT / "docs/api.md").read_text("utf-8")


def test_the_short_examples_of_the_manual_run():
    matplotlib.use("agg")
    names = {}
    for page in ("index", "choosing"):
        exec(blocks(f"docs/{page}.md", "python")[0], names)
    pyplot.close("all")
    assert (set(names["curve"].method), set(names["jumps"].method)) == ({"steady"}, {"local"})


@pytest.mark.filterwarnings("ignore:The calibration came from little data")
def test_the_walk_through_adding_an_analysis_works():
    names = {}
    exec("\n".join(blocks("CONTRIBUTING.md", "python")[:-1]), names)
    again = farmkm.estimate(names["results"], "pitch_travel", "T01", ["2024-01", "2024-02"])
    assert len(again) == (names["rows"].period == "all").sum() > 10


def test_the_walks_entry_point_adds_the_analysis_to_a_run(tmp_path, monkeypatch, request):
    [(group, entries)] = tomllib.loads(blocks("CONTRIBUTING.md", "toml")[0])["project"][
        "entry-points"
    ].items()
    (tmp_path / "my_package.py").write_text("\n".join(blocks("CONTRIBUTING.md", "python")[:-2]))
    (facts := tmp_path / "my_package-1.dist-info").mkdir()
    (facts / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    (facts / "entry_points.txt").write_text(f"[{group}]\n" + "\n".join(map(" = ".join, entries.items())))
    monkeypatch.syspath_prepend(tmp_path)
    suite._from_packages.cache_clear()
    request.addfinalizer(suite._from_packages.cache_clear)
    results = run(tmp_path, SimulatedFarm(Layout.rows(1), days=0.1).seconds())
    assert len(results.table("pitch_travel", turbine="T01", period="all")) > 1


@pytest.mark.parametrize(
    ("file", "schema"),
    [("CITATION.cff", "citation-file-format"), (".github/workflows/ci.yml", "github-workflows")],
)
def test_the_projects_files_meet_their_schemas(file, schema):
    command = [
        BIN / "check-jsonschema",
        "--builtin-schema",
        f"vendor.{schema}",
        "--force-filetype",
        "yaml",
        file,
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert project["version"] == citation["version"] == farmkm.__version__
