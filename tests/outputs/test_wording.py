import re
import tomllib
from importlib.resources import files
from string import Formatter

import pytest

from nhlp_geo.outputs.wording import Wording

EN, FR = Wording("en"), Wording("fr")


def test_both_languages_have_every_sentence_with_the_same_blanks():
    checked = 0
    for file in files("nhlp_geo.outputs.wording").iterdir():
        sections = tomllib.loads(file.read_text("utf-8")) if file.name.endswith(".toml") else {}
        for entries in sections.values():
            for key, versions in entries.items():
                english, french = (
                    {blank for _, blank, _, _ in Formatter().parse(versions[lang]) if blank}
                    for lang in ("en", "fr")
                )
                assert english == french, key
                checked += 1
    assert checked > 200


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


def sentences(say):
    """Return every text, by key."""
    found = {}
    for file in files("nhlp_geo.outputs.wording").iterdir():
        sections = tomllib.loads(file.read_text("utf-8")) if file.name.endswith(".toml") else {}
        found |= {f"{s}.{key}": text for s in sections for key, text in say.section(s).items()}
    return found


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
    assert [key for key, text in sentences(say).items() if re.search(stray, text.lower())] == []


def test_plurals_follow_the_language():
    assert [EN("unit.sites", count) for count in (0, 1, 2)] == ["0 sites", "1 site", "2 sites"]
    assert [FR("unit.sites", count) for count in (0, 1, 2)] == ["0 site", "1 site", "2 sites"]


def test_only_our_own_labels_are_translated():
    assert FR.term("label", "robust") == "Plan robuste"
    assert FR.term("label", "Mine {0}") == "Mine {0}"
    assert EN.listing("abcde", most=2) == "a, b and 3 others"
