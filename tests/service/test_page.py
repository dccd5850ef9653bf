import os
import shutil

import pytest
from indexes import Place, notes
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def test_the_page_on_a_phone(serve, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    place = Place(tmp_path)
    markup = {"id": "m", "title": "<img src=x>", "url": "javascript:alert(1)", "text": "<b>bold</b> $r=y^2+x^2$"}
    place.open().ingest([markup, *notes(14)])
    url, asked = serve(*place.options), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=QUIET).new_page()
        page.set_viewport_size({"width": 375, "height": 700})
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url)
        page.fill("#q", "$a^2+b^2$")
        expect(page.locator("#preview .katex")).to_be_visible()
        page.keyboard.press("Enter")
        first = page.locator("#hits > li").first
        expect(first).to_contain_text("<img src=x><b>bold</b>")
        assert first.locator("img, a, b").count() == 0 and first.locator(".katex [style*=color]").count()
        first.locator("summary").press("Enter")
        expect(first.locator(".trees mark", has_text="ADD")).to_have_count(2)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.locator("#next").press("Enter")
        page.reload()
        expect(page.locator("#hits > li")).to_have_count(5)
    assert all(address.startswith(url) for address in asked)
