"""The catalogue is whole, and a message says itself in either language."""

import copy
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from babel.messages import Catalog

import nhlp_geo as ng
from nhlp_geo.locale import NAMING, Option, format_number, name_some, tr

SCRIPT = Path(__file__).parents[1] / "scripts" / "catalogue.py"
CHECKS = runpy.run_path(str(SCRIPT))


def plain(text):
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{NARROW NO-BREAK SPACE}", " ")


def test_every_sentence_has_its_french_with_the_same_placeholders():
    done = subprocess.run([sys.executable, SCRIPT], capture_output=True, text=True, check=False)
    assert (done.stdout + done.stderr, done.returncode) == ("", 0)


@pytest.mark.parametrize(
    ("french", "fault"),
    [
        ("{n:,} de plus : `max_snap`", None),
        ("", "no French"),
        ("{m:,} de plus : `max_snap`", "other placeholders"),
        ("{n} de plus : `max_snap`", "other placeholders"),
        ("{n:,} de plus : --max-snap", "other placeholders"),
    ],
)
def test_a_missing_translation_or_placeholder_is_a_fault(french, fault):
    catalogue = Catalog("fr")
    catalogue.add("{n:,} more: `max_snap`", french)
    found = list(CHECKS["faults"]("{n:,} more: `max_snap`", catalogue))
    assert [fault in each for each in found] == ([True] if fault else [])


@pytest.mark.parametrize(
    "code",
    [
        'InputError(f"No {x}.")',
        'InputError("No " + x)',
        'InputError("No {x}.", y=1)',
        'record.warn("No {x}.", x="such file")',
        'Progress("read", "Reading the file")',
    ],
)
def test_a_sentence_that_would_stay_english_is_a_fault(code):
    assert any(fault for _, _, fault in CHECKS["sentences"](code))


def refusal(**options):
    with pytest.raises(ng.InputError) as caught:
        ng.locate(None, None, distances=None, **{"max_sites": 1} | options)
    return caught.value


def test_an_error_carries_its_option_for_each_front_end_to_name():
    error = refusal(budget=1, budget_per_dwelling=1)
    assert (str(error), error.option) == ("Give budget or budget_per_dwelling, not both.", "budget")
    assert Option("budget_per_dwelling") in error.message.parts("fr")
    token = NAMING.set(lambda option: option.key.upper())
    try:
        said = error.message.render("fr")
    finally:
        NAMING.reset(token)
    assert said == "Indiquez BUDGET ou BUDGET_PER_DWELLING, mais pas les deux."


def test_an_error_keeps_its_french_across_processes():
    error = pickle.loads(pickle.dumps(copy.deepcopy(refusal(max_sites=0))))
    assert error.message.render("fr") == "max_sites doit être d’au moins 1, et non 0."
    assert error.option == "max_sites"
    infeasible = pickle.loads(pickle.dumps(ng.InfeasibleError("No {x}.", 12.5, x="plan")))
    assert (str(infeasible), infeasible.smallest_budget) == ("No plan.", 12.5)


@pytest.mark.parametrize("arguments", [(), ("a {set}",), (404,), ("a", "b")])
def test_programs_raise_our_errors_as_any_other(arguments):
    assert ng.InputError(*arguments).args == arguments
    assert str(ng.InputError(*arguments)) == str(ValueError(*arguments))


def test_users_text_is_neither_filled_nor_translated():
    name = "Draws {x} `gamma`"
    message = tr("Several sites are called {name}. Give an id: {ids}.", name=name, ids="Draws")
    assert plain(message.render("fr")).endswith(f"{name}. Indiquez un identifiant : Draws.")


def test_lists_and_sums_of_messages_stay_translatable():
    message = "> " + name_some([tr("Draws"), "b", "c"], 2) + "."
    assert (message, message.render("fr")) == (
        "> Draws, b and 1 more.",
        "> Tirages, b et 1 de plus.",
    )


def test_numbers_take_the_marks_of_the_language():
    assert format_number(1234567.5, ",.1f", "en") == "1,234,567.5"
    assert plain(format_number(1234567.5, ",.1f", "fr")) == "1 234 567,5"
    assert plain(format_number(0.125, ".1%", "fr")) == "12,5 %"
