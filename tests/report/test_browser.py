"""The pages in a real browser, opened from disk."""

import shutil
from urllib.parse import urldefrag

import pytest

from farmkm.incidents.declared import KINDS
from farmkm.report.markup import page_name
from farmkm.report.pages import Page, draw
from tests.report.farms import BROKEN, MONTHS, ODD_FARM, ODD_IDS, STOPPED, WEAK

pytestmark = pytest.mark.processes
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("No chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture
def tab(browser):
    """A test fails if a page logs anything or asks for anything but itself."""
    tab, noise = browser.new_page(offline=True), []
    tab.on("console", lambda message: noise.append(message.text))
    tab.on("pageerror", lambda error: noise.append(str(error)))
    tab.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or noise.append(sent.url))
    tab.on("requestfailed", lambda sent: noise.append(sent.url))
    yield tab
    tab.close()
    assert noise == []


@pytest.fixture(scope="module")
def fast_pages(fast, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    (folder / "turbines").mkdir()
    illustrators = {kind.name: kind.evidence for kind in KINDS if kind.evidence}
    for page in (Page(fast, None, illustrators), Page(fast, "T05", illustrators)):
        drawn = draw(page)
        assert drawn.error is None
        (folder / page.name).write_bytes(drawn.content)
    return folder


def each(tab, selector, attribute):
    return tab.eval_on_selector_all(selector, "(found, name) => found.map(one => one[name])", attribute)


def test_every_link_leads_to_a_page_and_its_anchor(tab, odd):
    anchors, links = {}, set()
    for path in odd[1].rglob("*.html"):
        tab.goto(path.as_uri())
        anchors[tab.url] = {"", *each(tab, "[id]", "id")}
        links |= set(map(urldefrag, each(tab, "a:not(svg a)", "href")))
    assert {page for page, _ in links} == set(anchors)
    assert [(page, anchor) for page, anchor in links if anchor not in anchors[page]] == []
    assert len(anchors) == len(ODD_IDS) + 1


def test_ids_stay_text_in_pages_and_figures(tab, odd):
    tab.goto((odd[1] / "index.html").as_uri())
    assert tab.inner_text("h1") == ODD_FARM
    assert tab.inner_text("#ranking h3.type").startswith("<u>many")
    assert set(ODD_IDS) <= set(each(tab, ".chart text", "textContent"))
    for turbine in ODD_IDS:
        tab.locator("#coverage").get_by_role("link", name=turbine, exact=True).click()
        assert tab.url.endswith(page_name(turbine))
        assert tab.inner_text("h1") == turbine
        tab.click(".crumb a")


def test_the_farm_page_opens_with_alerts_and_missing_data(tab, odd):
    tab.goto((odd[1] / "index.html").as_uri())
    assert tab.inner_text("h2") == "1 open incident"
    rows = {row.split("\t")[0]: row for row in each(tab, ".glance tr", "innerText")}
    assert "Less power" in rows[WEAK]
    assert f"No data after {MONTHS[-2]}" in rows[STOPPED]
    assert f"{MONTHS[-1]} could not be read" in rows[BROKEN]


def test_the_demo_faults_are_found_and_pictured(tab, fast_pages):
    tab.goto((fast_pages / "index.html").as_uri())
    assert sorted(each(tab, ".notice h3", "innerText")) == ["T03 Lower power curve", "T05 More jumps"]
    assert tab.locator(".notice .chart").count() == 5
    assert tab.inner_text(".ranking tbody th") == "T03"
    tab.click(".ranking a.tag >> text=More jumps")
    assert tab.inner_text(":target h3") == "More jumps"
    assert "not shown" not in tab.inner_text("body")
    assert all(each(tab, "figcaption", "textContent"))


def test_the_pointer_shows_the_published_value(tab, fast, fast_pages):
    tab.goto((fast_pages / page_name("T05")).as_uri())
    chart = tab.get_by_role("img", name="Power against wind")
    point = fast.table("power_curves", turbine="T05", period="all").query("preferred").iloc[-3]
    # The pointer goes to where the drawn line has that point, so the picture and the values must agree.
    chart.scroll_into_view_if_needed()
    x, y = chart.evaluate(
        """chart => {
            const dots = [...chart.querySelectorAll('path[stroke-width="4.5"]')].pop();
            const [x, y] = dots.getAttribute("d").split("M").at(-3).replace("h0", "").split(" ");
            const on = new DOMPoint(+x, +y).matrixTransform(dots.getScreenCTM());
            return [on.x, on.y];
        }"""
    )
    tab.wait_for_function("new Promise(done => requestAnimationFrame(() => done(true)))")
    tab.mouse.move(x, y)
    assert (
        f"Wind speed (m/s): {point.mean_wind_speed_ms:.4g}\nPower (kW): {point.power_kw:,.0f} ("
        in tab.inner_text(".tip")
    )
    tab.mouse.move(1, 1)
    assert tab.locator(".tip").is_hidden()


def test_the_map_names_a_turbine_as_text_and_opens_its_page(tab, odd):
    tab.goto((odd[1] / "index.html").as_uri())
    dot = tab.locator(f'.chart a[href="{page_name("<b>")}"]')
    dot.hover()
    assert tab.inner_text(".tip").startswith("<b>\n")
    dot.click()
    assert tab.inner_text("h1") == "<b>"


def test_a_page_reads_the_same_without_script(browser, tab, fast_pages):
    with browser.new_context(java_script_enabled=False, offline=True) as without:
        for path in fast_pages.rglob("*.html"):
            for own in (tab, plain := without.new_page()):
                own.goto(path.as_uri())
            assert plain.inner_text("body") == tab.inner_text("body")


@pytest.mark.parametrize("width", [340, 1280])
def test_pictures_are_whole_and_nothing_overflows_the_window(tab, odd, fast_pages, width):
    tab.set_viewport_size({"width": width, "height": 700})
    for path in (*fast_pages.rglob("*.html"), odd[1] / "index.html", odd[1] / page_name(BROKEN)):
        tab.goto(path.as_uri())
        tab.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        assert min(each(tab, ".chart", "clientWidth")) >= 280
        assert "nan" not in "".join(
            tab.eval_on_selector_all("path", "all => all.map(p => p.getAttribute('d'))")
        )
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert not {"nan", "None", "NaN", "inf"} & set(tab.inner_text("body").split())


def test_on_a_phone_the_list_keeps_its_cost_and_date_and_charts_can_be_read(tab, odd):
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.goto((odd[1] / "index.html").as_uri())
    for selector, words in ((".glance tbody .cost", "MWh"), (".glance tbody .when", "Since 2024-04")):
        box = (cell := tab.locator(selector).first).bounding_box()
        assert words in cell.inner_text()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 390
    pixels = """all => all.map(
        text => parseFloat(getComputedStyle(text).fontSize) * text.closest(".chart").getScreenCTM().a
    )"""
    assert min(tab.eval_on_selector_all("#lately .chart text", pixels)) >= 10.5


def test_a_page_says_how_old_its_data_is_when_it_is_opened(tab, odd):
    tab.clock.set_fixed_time("2024-04-24T12:00:00Z")
    tab.goto((odd[1] / "index.html").as_uri())
    assert tab.inner_text("header time") == "2024-04-14 21:10 UTC"
    assert tab.get_attribute("header time.late", "data-age") == "9 days ago"
