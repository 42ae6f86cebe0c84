"""Real Chromium, opening pages from disk with every request blocked."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

WIDE, TABLET, PHONE = (1366, 768), (800, 900), (375, 700)
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    names = (os.environ.get("NHLP_GEO_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@contextmanager
def chromium():
    """Start a browser. Keep it for one module at most: it holds the thread's event loop."""
    if (program := find_chromium()) is None:
        pytest.skip("no Chromium on PATH; set NHLP_GEO_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser.new_context(offline=True)
        browser.close()


class Visits:
    """Opens pages, and keeps their script errors and the addresses that they asked for."""

    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder
        self.pages, self.errors, self.requests = [], [], []

    def __call__(self, html, size=WIDE, *, tile=None):
        """Open a page. Requests fail, unless `tile` is an image to answer them with."""
        path = self.folder / f"page-{len(self.pages)}.html"
        path.write_text(html, encoding="utf-8")
        page = self.browser.new_page()
        page.set_viewport_size({"width": size[0], "height": size[1]})
        self.pages.append(page)

        def block(route):
            self.requests.append(route.request.url)
            return route.fulfill(body=tile, content_type="image/png") if tile else route.abort()

        page.route(re.compile("^(?!file:)"), block)
        page.on("pageerror", self.errors.append)
        page.on("dialog", self.errors.append)
        page.goto(path.as_uri())
        return page

    def close(self):
        """Close the pages, and fail if a script did or if a name was run as one."""
        for page in self.pages:
            assert page.evaluate("window.ran") is None
            page.unroute_all(behavior="ignoreErrors")
            page.close()
        assert self.errors == []


def overlaps(page, selector):
    """Return the texts of the pairs of elements that cover each other."""
    return page.evaluate(
        """(selector) => {
          const nodes = [...document.querySelectorAll(selector)];
          const boxes = nodes.map((node) => node.getBoundingClientRect());
          const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1.5
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1.5;
          return nodes.flatMap((one, i) => nodes.slice(0, i)
            .filter((_, j) => meet(boxes[i], boxes[j]))
            .map((other) => [one.textContent, other.textContent]));
        }""",
        selector,
    )


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
