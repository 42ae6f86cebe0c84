import pytest

import nhlp_geo as ng
from nhlp_geo.model.utilities.france import VALIDATION
from nhlp_geo.outputs.choice_model import utility_sentences
from nhlp_geo.outputs.maps.web.payload import payload
from nhlp_geo.outputs.report import report_html
from nhlp_geo.outputs.wording import Wording
from tests.outputs.towns import county, solved

WEAK = "effect of price is weak"


def predicts(kind):
    return f"predicts {VALIDATION[kind]['share_predicted']:.0%}"


@pytest.mark.parametrize(
    ("utility", "named", "tested"),
    [
        (None, "z-scores", [predicts("zscore"), WEAK]),
        (
            ng.FittedUtility(),
            "fitted to the moves of the French census",
            [predicts("fitted"), WEAK],
        ),
        (ng.FittedUtility(decay=1), "coefficients of your own", ["not for yours", "an assumption"]),
        (-county()[2], "your own table", ["has not been tested"]),
    ],
)
def test_the_report_and_the_map_say_which_utility_and_how_well_it_predicts(utility, named, tested):
    plans = {"plan": solved(utility=utility)}
    for text in (report_html(plans, {}), payload(plans, Wording("en"))["plans"][0]["utility"]):
        for phrase in (named, *tested):
            assert phrase in text


def test_a_summary_of_the_first_release_claims_no_test():
    named, weak = utility_sentences({"options": {"utility": "fixed"}}, Wording("fr"))
    assert "coefficients fixes" in named
    assert "prix est faible" in weak
