"""The pages in headless Chromium, which may reach nothing but the service."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from app.examples import synthetic
from tests.cases import random_case, request_for
from tests.client import serving
from tests.shared_data import unavailable

PATIENCE = 120_000
TEXT_OUT_OF_PLACE = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].map((t) => [t, t.getBoundingClientRect()]);
  const outside = (a) => a.left < frame.left - 1 || a.right > frame.right + 1
    || a.top < frame.top - 2 || a.bottom > frame.bottom + 1;
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  return texts
    .filter(([t, a]) => outside(a) || texts.some(([u, b]) => u !== t && overlap(a, b)))
    .map(([t]) => t.textContent);
})"""
BROKEN_HEADINGS = """() => [...document.querySelectorAll("th")].filter((th) =>
  [...th.textContent.matchAll(/\\p{L}+/gu)].some((word) => {
    const range = new Range();
    range.setStart(th.firstChild, word.index);
    range.setEnd(th.firstChild, word.index + word[0].length);
    return range.getClientRects().length > 1;
  })).map((th) => th.textContent)"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with serving(f"sqlite:///{tmp_path_factory.mktemp('browser')}/cohorta.db") as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[offline])


@pytest.fixture
def page(browser, service):
    """A page whose test fails on a console error, or on a request to anywhere else."""
    context = browser.new_context(base_url=str(service.base_url))
    page, trouble = context.new_page(), []
    page.set_default_timeout(PATIENCE)

    def guard(route):
        if route.request.url.startswith((str(service.base_url), "file:")):
            route.continue_()
        else:
            trouble.append(route.request.url)
            route.abort()

    page.route("**/*", guard)
    page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
    page.on("pageerror", lambda error: trouble.append(error.message))
    yield page
    context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def town(service):
    return service.run(synthetic.town() | {"name": "Town", "uncertainty": {"draws": 20}})


def test_try_it_out_on_the_docs_page_gives_a_projection(page, service):
    page.goto("/docs")
    operation = page.locator("#operations-Runs-create_run")
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    with page.expect_response(lambda response: response.request.method == "POST") as posted:
        operation.get_by_role("button", name="Execute").click()
    run = posted.value.json()
    expect(operation.locator(".live-responses-table")).to_contain_text(run["id"], timeout=PATIENCE)
    assert service.results(run, by="year").population.min() > 0


def test_the_front_page_leads_to_the_report_its_languages_and_its_charts(page, town):
    page.goto("/")
    page.get_by_role("link", name="Town", exact=True).click()
    page.get_by_role("link", name="FR", exact=True).click()
    page.get_by_role("link", name="SVG: Pyramide des âges").click()
    expect(page.locator("svg")).to_contain_text("Femmes", timeout=PATIENCE)


def test_a_saved_report_works_by_itself_and_its_slider_moves_the_pyramid(
    page, service, town, tmp_path
):
    (tmp_path / "report.html").write_bytes(service.get(f"/v1/runs/{town['id']}/report").content)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert len(requests) == 1
    assert page.get_by_role("link").count() == 0
    assert page.locator("h1").evaluate("(h1) => getComputedStyle(h1).fontSize") == "42px"

    def surface_and_outline():
        return page.locator(".beside path").evaluate_all("(p) => p.map((e) => e.getAttribute('d'))")

    assert len(set(surface_and_outline())) == 2
    page.get_by_role("slider").press("Home")
    assert len(set(surface_and_outline())) == 1
    page.get_by_role("slider").press("ArrowRight")
    assert page.locator(".pyramid-year").all_text_contents() == ["2026", "2026"]
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 6


@pytest.mark.parametrize("width", [1280, 360])
def test_no_text_spills_over_or_collides(page, service, town, width):
    names = [f"{'W' * 190}{number}" for number in range(7)]
    case = random_case(regions=[*names[:2], "Zürich " * 20], scenarios=names)
    crowded = service.run(request_for(*case, name=json.dumps(names)[:200]))
    page.set_viewport_size({"width": width, "height": 800})
    for run, lang in ((town, "de"), (town, "fr"), (crowded, "it")):
        page.goto(f"/v1/runs/{run['id']}/report?lang={lang}")
        assert page.evaluate(TEXT_OUT_OF_PLACE) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_narrow_page_keeps_its_words_whole(page, service):
    case = random_case(scenarios=["Referenzszenario", "tief"])
    run = service.run(request_for(*case, uncertainty={"draws": 5}))
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(f"/v1/runs/{run['id']}/report?lang=de")
    assert page.evaluate(BROKEN_HEADINGS) == []
    labels = page.locator(".narrow").first.locator("text").all_text_contents()
    assert {"Referenzszenario", "90. Perzentil"} <= set(labels)
    assert page.evaluate(TEXT_OUT_OF_PLACE) == []
