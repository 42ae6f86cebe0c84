import math
import re
from dataclasses import replace

import pytest

import nhlp_geo as ng
from nhlp_geo.storage import data_file
from tests.outputs.browser import PHONE
from tests.planning.fitting.region import TRUE, long, region, shares_of

HOSTILE = "<img src=x onerror=window.ran=1>"
MAGNET = 14


@pytest.fixture(scope="module")
def fit():
    """Fit moves that follow the model, but for one commune that draws four times too many."""
    communes, km = region()
    communes = communes.assign(name=HOSTILE).rename(columns={"station": HOSTILE})
    flows = 300 * shares_of(*region(), TRUE)
    flows[:, MAGNET] *= 4
    return ng.fit_utility(long(flows, communes["code"]), communes, distances=km, terms=HOSTILE)


def page(fit, folder, lang="en"):
    return (fit.save(folder / "fit", lang=lang) / "report.html").read_text(encoding="utf-8")


def test_the_report_in_a_browser(fit, visit, tmp_path):
    tab = visit(page(fit, tmp_path))
    text = tab.inner_text("body")
    assert f"draws {(21 / 11) ** -fit.utility.decay:.2f} times as many people as one 10 km" in text
    assert f"draws {math.exp(fit.coefficients['estimate']['home']):.2f} times what" in text
    assert f"set shift to {fit.shift:.2f}" in text
    assert "The price term is weak" in text
    assert text.count(HOSTILE) == 11
    assert not visit.requests
    # The magnet is the third square from the west and from the south, of six.
    outlines = tab.locator("figure.errors path[stroke-width='0.3']")
    boxes = {each.get_attribute("fill"): each.bounding_box() for each in outlines.all()}
    magnet, west = boxes["#c2540a"], min(box["x"] for box in boxes.values())
    assert (magnet["x"] - west) / magnet["width"] == pytest.approx(2, abs=0.5)
    assert magnet["width"] == pytest.approx(magnet["height"], rel=0.05)
    tab = visit(page(fit, tmp_path, "fr"), PHONE)
    assert not re.search(r"\b(the|of|moves)\b", tab.inner_text("body"))
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE[0]


def test_warnings_come_first_and_a_reopened_fit_has_no_map(fit, tmp_path):
    warned = replace(fit, summary={**fit.summary, "warnings": ["Mind this."]})
    html = page(ng.read_fit(warned.save(tmp_path / "fit.json")), tmp_path)
    assert html.index("Mind this.") < html.index("How well it predicts")
    assert '<figure class="errors">' in page(fit, tmp_path)
    assert '<figure class="errors">' not in html


def test_communes_that_are_points_or_were_joined(tmp_path):
    communes, km = region()
    moves = long(300 * shares_of(communes, km, TRUE), communes["code"])
    points = communes.set_geometry(communes.centroid)
    points.loc[:1, "code"] = ["75101", "75102"]
    moves = moves.replace({"92101": "75056", "92102": "75056"})
    assert page(ng.fit_utility(moves, points), tmp_path).count("<circle") == len(points)


def test_the_shipped_fit_has_a_report(tmp_path):
    html = page(ng.read_fit(data_file("fit-france.json")), tmp_path)
    assert "Each département is predicted" in html
    assert "A move of 200 km" in html
