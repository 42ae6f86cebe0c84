"""Real Chromium, opening pages from disk with every request blocked."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

WIDE, TABLET, PHONE = (1366, 768), (800, 900), (375, 700)
_MISHAPS = ("pageerror", "dialog")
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
    """Open a tab. Keep it for one module at most: it holds the thread's event loop."""
    if (program := find_chromium()) is None:
        pytest.skip("no Chromium on PATH; set NHLP_GEO_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser.new_page(offline=True)
        browser.close()


class Visits:
    """Opens pages in the one tab, and keeps their script errors and what they asked for."""

    def __init__(self, tab, folder):
        self.tab, self.path = tab, folder / "page.html"
        self.errors, self.requests, self.tile = [], [], None
        tab.emulate_media(media="null")
        tab.route(re.compile("^(?!file:)"), self._block)
        for event in _MISHAPS:
            tab.on(event, self._note)

    def __call__(self, html, size=WIDE, *, tile=None):
        """Open a page. Requests fail, unless `tile` is an image to answer them with."""
        self.tile = tile
        self.path.write_text(html, encoding="utf-8")
        self.tab.set_viewport_size({"width": size[0], "height": size[1]})
        self.tab.goto(self.path.as_uri())
        return self.tab

    def close(self):
        """Leave the page, and fail if a script did or if a name was run as one."""
        ran = self.tab.evaluate("window.ran")
        self.path.write_text("")
        self.tab.goto(self.path.as_uri())
        self.tab.unroute_all(behavior="ignoreErrors")
        for event in _MISHAPS:
            self.tab.remove_listener(event, self._note)
        assert (ran, self.errors) == (None, [])

    def _note(self, error):
        self.errors.append(error)

    def _block(self, route):
        self.requests.append(route.request.url)
        if self.tile:
            route.fulfill(body=self.tile, content_type="image/png")
        else:
            route.abort()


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


def rows(page, section, table=0):
    body = page.locator(f"#{section} tbody").nth(table)
    return body.evaluate(
        "body => [...body.rows].map((r) => [...r.cells].map((c) => c.textContent))"
    )


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
