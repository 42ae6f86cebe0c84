import json
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.planning.fitting.fit import TABLES
from nhlp_geo.planning.study.question import Question
from nhlp_geo.storage import data_file
from tests.planning.fitting.region import region, simulated
from tests.towns import town


@pytest.fixture(scope="module")
def fit():
    communes, km = region()
    return ng.fit_utility(simulated(communes, km), communes, distances=km, terms="station")


def test_a_fit_reopens_whole(fit, tmp_path):
    again = ng.read_fit(fit.save(tmp_path / "fit"))
    assert (again.utility, again.shift, again.summary) == (fit.utility, fit.shift, fit.summary)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(fit, name))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: s.update(format_version=2), "format 2.*Update"),
        (lambda s: s.update(kind="plan"), "is not a fit"),
        (lambda s: s["utility"].pop("decay"), "damaged"),
        (lambda s: s["utility"].update(decay="2"), "damaged.*decay must be"),
        (lambda s: s["validation"][0].update(mean_trip="far"), "damaged"),
        (lambda s: s.update(summary=[]), "damaged"),
        (lambda s: s["summary"].update(notes=["\ud800"]), "damaged"),
        (lambda s: s["validation"][0].update(share_predicted=1e308), "damaged"),
        (lambda s: s["summary"].update(communes=10**400), "damaged"),
        (lambda s: s["validation"].pop(0), "damaged"),
    ],
)
def test_a_damaged_fit_is_refused(fit, tmp_path, edit, message):
    path = fit.save(tmp_path / "fit.json")
    stored = json.loads(path.read_bytes())
    edit(stored)
    path.write_text(json.dumps(stored))
    with pytest.raises(ng.InputError, match=message):
        ng.read_fit(path)


def test_an_absent_file_and_a_wrong_name(fit, tmp_path):
    with pytest.raises(ng.InputError, match="cannot be read as a fit"):
        ng.read_fit(tmp_path)
    (tmp_path / "moves.csv").write_text("mine")
    with pytest.raises(ng.InputError, match="is a file"):
        fit.save(tmp_path / "moves.csv")
    with pytest.raises(ng.InputError, match="is not a fit"):
        ng.read_fit(fit.save(tmp_path / "fit") / "summary.json")


def test_a_study_names_a_fit_and_its_plan_outlives_the_file(fit, tmp_path):
    path = fit.save(tmp_path / "fit.json")
    options = {"max_sites": 2, "utility": str(path), "price_sensitivity": 0, "attributes": {}}
    utility = Question.from_options(options).utility
    assert (utility.decay, utility.price_sensitivity) == (fit.utility.decay, 0)
    assert utility.attributes == fit.utility.attributes
    demand, sites, km = town()
    plan = ng.locate(
        demand, sites.assign(station=range(6)), distances=km, max_sites=2, utility=utility
    )
    assert not plan.summary["utility_validation"]["shipped"]
    plan.save(tmp_path / "plan")
    path.unlink()
    assert ng.read_plan(tmp_path / "plan").problem.utility.tolist() == plan.problem.utility.tolist()


def test_the_default_utility_is_the_shipped_fit():
    shipped = ng.read_fit(data_file("fit-france.json"))
    assert shipped.utility == ng.FittedUtility()
    assert (shipped.areas["fitted"] > shipped.areas["gravity"]).mean() >= 0.9
    for utility, model in ((ng.FittedUtility(), "fitted"), (ng.ZScoreUtility(), "zscore")):
        share = shipped.validation["share_predicted"][model]
        assert utility._validation()["share_predicted"] == pytest.approx(share, abs=5e-4)


def test_a_fit_of_the_first_format_opens(tmp_path):
    path = Path(__file__).parents[2] / "formats/v1/fit.json"
    stored, fit = json.loads(path.read_bytes()), ng.read_fit(path)
    assert asdict(fit.utility).items() >= stored["utility"].items()
    assert (fit.save(tmp_path) / "report.html").exists()


def test_what_is_doubtful_in_a_fit_is_said_of_its_plans(fit, tmp_path):
    doubted = replace(
        fit, utility=replace(fit.utility), summary={**fit.summary, "warnings": ["Hm."]}
    )
    demand, sites, km = town()
    for utility in (doubted.utility, ng.read_fit(doubted.save(tmp_path / "fit.json")).utility):
        plan = ng.locate(
            demand, sites.assign(station=1), distances=km, max_sites=2, utility=utility
        )
        assert plan.summary["warnings"] == ["Hm."]
