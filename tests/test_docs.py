"""The manual against the product."""

import re
from pathlib import Path

import pytest

from farmkm.catalog import AnalysisOptions, Cleaning, Farm, load_catalog
from farmkm.catalog.farm import STANDARD_COLUMNS
from farmkm.results.reference import reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
