"""The page in Chromium, opened from a local file."""

import shutil
from dataclasses import replace

import pytest
from report.examples import MARKUP, SCRIPT, SUMMARY, full_graph, plain_graph, without_latent

from lvggm.model.tables import edge_table
from lvggm.report.files import report_files
from lvggm.report.page.document import render_page

playwright = pytest.importorskip("playwright.sync_api")

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a graph's page, which must raise no error and ask for no other file."""
    file, faults, pages = tmp_path / "report.html", [], []

    def open_page(graph, viewport=DESKTOP, **options):
        file.write_text(render_page(graph, SUMMARY), encoding="utf-8")
        page = browser.new_page(viewport=viewport, **options)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url == file.as_uri() or faults.append(sent.url))
        page.goto(file.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def large_graph():
    graph = plain_graph([70, 70, 70, 70, 60, 50, 40, 22], edges=120)
    return replace(graph, descriptions={"x300": "Makes <widgets>"})


def shown(page, selector):
    script = "parts => parts.filter(part => !part.closest('.off')).length"
    return page.locator(f"#stage {selector}").evaluate_all(script)


def view(page):
    return [float(side) for side in page.get_attribute("#stage svg", "viewBox").split()]


def test_the_page_opens_with_the_answer_and_keeps_text_as_text(show):
    page = show(full_graph())
    assert page.title() == "Latent graph of <i>data.csv"
    assert page.locator("script").count() == 1
    assert page.locator("img, i, u, s, em, parties").count() == 0
    opening = page.inner_text("header")
    for words in ("3 latent variables were found", "A <s>warning.", "How far to trust it"):
        assert words in opening
    assert page.locator("main h2").all_inner_texts()[:9] == [
        *("Graph", "Latent variables", "Levels", "Links", "Direct edges"),
        *("Groups", "Fit", "Residuals", "Stability"),
    ]
    page.fill("#search", "<")
    assert {SCRIPT, MARKUP, "$a$ <b>"} <= set(page.locator("#panel li").all_inner_texts())
    assert page.locator("img").count() == 0


def test_without_scripts_the_tables_are_whole_and_the_graph_shows(show):
    page = show(full_graph(), java_script_enabled=False)
    card = page.locator("article").first.inner_text()
    for words in (SCRIPT, "Enjoy loud <parties>", "v15", "Facets", "F2"):
        assert words in card
    assert "F3" not in card
    assert page.locator("article").first.locator("tbody tr:visible").count() == 16 + 2
    assert page.is_visible("#stage svg")
    assert not page.is_visible("#search")


def test_a_long_table_opens_on_request(show):
    card = show(full_graph()).locator("article").first
    assert card.locator("tbody tr:visible").count() == 10 + 2
    card.get_by_text("Show all 16").click()
    assert card.locator("tbody tr:visible").count() == 16 + 2


@pytest.mark.parametrize("make", [full_graph, large_graph, lambda: without_latent(20, 12)])
def test_the_page_fits_a_phone(show, make):
    page = show(make(), PHONE, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.tap("#zoom-in")
    assert "zoomed" in page.get_attribute("#stage", "class")


def test_a_latent_variable_opens_and_closes(show):
    page = show(large_graph())
    whole = view(page)
    assert (shown(page, ".lid"), shown(page, ".variable")) == (8, 0)
    page.click('.lid[data-disc="7"]')
    assert (shown(page, ".lid"), shown(page, ".variable"), shown(page, ".loading")) == (7, 22, 22)
    assert view(page)[2] < whole[2] / 3
    page.click('.inside[data-disc="7"] .hub')
    assert (shown(page, ".variable"), view(page)) == (0, whole)
    page.click("#open-all")
    assert shown(page, ".variable") == 452


def test_a_search_finds_a_question_inside_a_closed_disc(show):
    page = show(large_graph())
    closed = page.locator(".inside.off text").first  # Laying out thousands would take seconds.
    assert closed.evaluate("name => getComputedStyle(name).display") == "none"
    page.fill("#search", "WIDGETS")
    assert page.locator(".lid.marked").get_attribute("data-disc") == "4"
    page.press("#search", "Enter")
    playwright.expect(page.locator('[data-variable="300"] text')).to_be_in_viewport()
    assert "Loading of x300 on L5" in page.inner_text("#panel")
    page.fill("#search", "x3")
    assert page.locator("#panel li").first.inner_text() == "x3"
    page.fill("#search", "absent")
    assert page.inner_text("#panel").strip() == "No match"


def test_weak_edges_can_be_hidden(show):
    graph = plain_graph([6] * 4, edges=10)
    page = show(graph)
    assert shown(page, ".edge") == 10
    page.fill("#weakest-edge", "0.25")
    strong = (edge_table(graph)["partial_correlation"].abs() >= 0.25).sum()
    assert 0 < shown(page, ".edge") == strong < 10
    assert shown(page, ".loading") == 24
    page.fill("#weakest-link", "1")
    assert shown(page, ".link") == 0


def test_the_graph_zooms_moves_and_resets(show):
    page = show(plain_graph([6] * 4))
    whole = view(page)
    page.click("#zoom-in")
    zoomed = view(page)
    assert zoomed[2] == pytest.approx(whole[2] / 1.5)
    page.hover("#stage")
    page.mouse.down()
    page.mouse.move(700, 450)
    page.mouse.up()
    assert view(page)[0] < zoomed[0]
    page.click("#reset")
    assert view(page) == whole


def test_the_list_of_files_fits_a_phone_and_leads_to_them(browser, tmp_path):
    (tmp_path / "figures").mkdir()
    for name, content in report_files(plain_graph([4, 4]), SUMMARY).items():
        (tmp_path / name).write_bytes(content)
    with browser.new_page(viewport=PHONE, is_mobile=True) as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        page.get_by_role("link", name="methods.txt").click()
        playwright.expect(page.locator("pre")).to_contain_text("We fitted")
