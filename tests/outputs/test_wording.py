import re
from pathlib import Path

import pytest

from nhlp_geo import outputs
from nhlp_geo.locale import translate
from nhlp_geo.outputs.wording import Wording
from scripts.catalogue import sentences

EN, FR = Wording("en"), Wording("fr")


@pytest.mark.parametrize(
    ("method", "value", "english", "french"),
    [
        ("number", 1234567.8, "1,234,568", "1\u202f234\u202f568"),
        ("number", -0.2, "0", "0"),
        ("number", float("nan"), "–", "–"),
        ("plain", 2.5, "2.5", "2,5"),
        ("score", -0.12345, "−0.123", "−0,123"),
        ("euros", 4321, "€4,321", "4\u202f321\xa0€"),
        ("euros", -4321, "−€4,321", "−4\u202f321\xa0€"),
        ("euros", 12_345_678, "€12.3M", "12,3\xa0M€"),
        ("percent", 0.256, "26%", "26\xa0%"),
        ("percent", 0.0001, "<\xa00.1%", "<\xa00,1\xa0%"),
        ("percent", 0.9999, ">\xa099.9%", ">\xa099,9\xa0%"),
        ("percent", 1, "100%", "100\xa0%"),
    ],
)
def test_numbers(method, value, english, french):
    assert (getattr(EN, method)(value), getattr(FR, method)(value)) == (english, french)


def texts(say):
    """Return every sentence of the maps, the report and the tables."""
    # A fit is about moves, which have origins where a plan has groups of buyers.
    files = [f for f in Path(outputs.__file__).parent.rglob("*.py") if not f.stem.startswith("fit")]
    found = [each for file in files for _, each, _ in sentences(file.read_text("utf-8")) if each]
    assert len(found) > 300
    forms = [(each, None) if isinstance(each, str) else each for each in found]
    return [translate(one, say.lang, many, count) for one, many in forms for count in (1, 2)]


@pytest.mark.parametrize(
    ("say", "stray"),
    [
        (EN, r"(the|a|’s) score\b|^scores?\b|market share|source id|^proved$|rank proved"),
        (FR, r"(?<!{)\bscores?\b|part de marché|origine|optima(l|ux)|^prouvé|rang prouvé"),
        # A name may start with a vowel, or with "Le".
        (FR, r"\b(que|de|le|la|à) {(names?|label)}"),
    ],
)
def test_one_word_per_concept_and_no_elision_before_a_name(say, stray):
    assert [text for text in texts(say) if re.search(stray, text.lower())] == []


def test_plurals_follow_the_language():
    assert [EN.sites(count) for count in (0, 1, 2)] == ["0 sites", "1 site", "2 sites"]
    assert [FR.sites(count) for count in (0, 1, 2)] == ["0 site", "1 site", "2 sites"]


def test_only_our_own_labels_are_translated():
    assert FR.term("label", "robust") == "Plan robuste"
    assert FR.term("label", "Mine {0}") == "Mine {0}"
    assert EN.listing("abcde", most=2) == "a, b and 3 others"
