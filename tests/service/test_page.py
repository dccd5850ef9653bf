import os
import shutil
from urllib.parse import urlencode

import pytest
from indexes import Place, notes
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
RECORDS = [
    {"id": "m", "title": "<img src=x>", "url": "javascript:alert(1)", "text": "<b>bold</b> $r=y^2+x^2$"},
    {"id": "astral", "text": "𝔸𝔸 astral $𝔸 = \\frac{p}{q}$ and $\\overrightarrow{v}$"},
    {"id": "odd", "text": "odd $\\unknown{x}$, $\\href{javascript:alert(1)}{y}$ and $$s &= 1 \\\\ &= 2$$"},
]


@pytest.fixture(scope="module")
def site(serve, tmp_path_factory):
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with Place(tmp_path_factory.mktemp("page")) as place, sync_playwright() as playwright:
        place.open().ingest([*RECORDS, *notes(14)])
        yield serve(*place.options, key="sécret"), playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(site):
    """Opens a search on a phone and gives the key. The page may ask nothing of another host, nor break its policy."""
    url, browser = site
    page, faults = browser.new_page(viewport={"width": 375, "height": 700}), []
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))

    def search(query):
        page.goto(f"{url}/?{urlencode({'q': query})}")
        expect(page.locator("#key")).to_be_focused(timeout=30_000)
        page.keyboard.type("sécret\n")
        expect(page.locator("#status")).to_contain_text("Hits 1 to", timeout=30_000)
        return page

    yield search
    page.close()
    assert not faults


def test_searching_by_keyboard(show):
    page = show("holds")
    page.fill("#q", "sum of a^2+b^2")
    expect(page.locator("#preview annotation")).to_have_text("a^2+b^2")
    page.fill("#q", "holds $a^2+b^2$")
    page.keyboard.press("Enter")
    hit = page.locator("#hits > li", has_text="bold")
    expect(hit).to_contain_text("<img src=x><b>bold</b>")
    assert hit.locator("img, a, b").count() == 0
    assert set("".join(hit.locator("p .marked").all_text_contents())) - {"\u200b"} == set("y2+x")
    hit.locator("summary").press("Enter")
    expect(hit.locator(".tree g.matched", has_text="ADD")).to_have_count(2)
    expect(hit.locator(".tree g.matched", has_text="GTLS")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.locator("#next").press("Enter")
    page.reload()
    expect(page.locator("#status")).to_contain_text("Hits 11 to")
    page.go_back()
    expect(hit).to_be_visible()


def test_marks_count_code_points(show):
    hit = show("+astral $\\frac{a}{b}$").locator("#hits > li")
    expect(hit.locator("mark")).to_have_text("astral")
    assert set("".join(hit.locator("p .marked").all_text_contents())) - {"\u200b"} == set("pq")


def test_tex_that_cannot_be_typeset_stays_text(show):
    hit = show("odd").locator("#hits > li")
    expect(hit.locator("code")).to_have_text(["\\unknown{x}"])
    assert hit.locator("a").count() == 0
