import ctypes
import errno
import json
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from nhlp_geo.cli.language import rendered, system_language
from nhlp_geo.cli.main import cli
from nhlp_geo.locale import tr
from tests.cli.conftest import OWN, summary, write_town
from tests.towns import town

SOLVE = f"solve {OWN} --max-sites 2 --out out"
#: Common English words that are no French word, flag, key or column of ours.
ENGLISH = re.compile(
    r"(?<![\w/.-])(the|is|are|has|have|not|no|of|to|and|with|for|from|be|it|in|at|by|than|that|"
    r"this|give|check|choose|must|cannot|file|row|rows|column|unknown|expected|error|warning|"
    r"default|usage|such|reading|writing|denied|directory|best|worst|more)(?![\w/=-])",
    re.IGNORECASE,
)


def assert_french(text):
    assert not ENGLISH.findall(text), text


def events(result, kind):
    return [each for each in map(json.loads, result.stderr.splitlines()) if each["event"] == kind]


@pytest.fixture
def _no_language(monkeypatch):
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("_no_language")
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"LANG": "fr_FR.UTF-8"}, "fr"),
        ({"LANG": "de_DE"}, "en"),
        ({"LANG": "en_GB", "LC_MESSAGES": "fr_BE@euro"}, "fr"),
        ({"LC_MESSAGES": "fr", "LC_ALL": "C"}, "en"),
        ({"LC_ALL": "C", "LANGUAGE": "br:fr:en"}, "fr"),
        ({"LANG": "fr_CA", "LANGUAGE": ""}, "fr"),
        ({"LANG": "fr_CA", "LANGUAGE": "en:fr"}, "en"),
    ],
)
def test_the_first_variable_that_is_set_gives_the_language(monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert system_language() == expected


@pytest.mark.usefixtures("_no_language")
@pytest.mark.parametrize(("code", "expected"), [(0x040C, "fr"), (0x0C0C, "fr"), (0x0407, "en")])
def test_windows_is_asked_for_its_interface_language(monkeypatch, code, expected):
    kernel = SimpleNamespace(GetUserDefaultUILanguage=lambda: code)
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
        patch.setattr(sys, "platform", "win32")
        found = system_language()
    assert found == expected


def test_a_french_system_changes_the_messages_and_no_result(run, monkeypatch):
    demand, sites, distances = town()
    write_town((demand, sites.assign(dwellings=1), distances))
    english, before = run(SOLVE), summary()
    Path("out").rename("english")
    monkeypatch.setenv("LANGUAGE", "fr_FR")
    french = run(SOLVE)
    assert "Avertissement : " in french.stderr
    assert_french(french.stderr)
    assert french.stdout == english.stdout
    assert summary() | {"seconds": 0} == before | {"seconds": 0}
    assert Path("out/sites.geojson").read_bytes() == Path("english/sites.geojson").read_bytes()
    assert 'lang="en"' in Path("out/report.html").read_text(encoding="utf-8")
    assert run("solve out --max-sites 0 --out again", code=2).stderr.startswith("Erreur")
    assert run("solve --lang en", code=2).stderr.startswith("Error: --max-sites is missing")


def test_results_are_french_on_request(run, data):
    extras = "--alternatives 2 --score S0,S1,S2 --site-effects S0 --gamma 1 --deviation 0.3"
    result = run(f"{SOLVE} {extras} --budget 900M --lang fr")
    assert f"{summary()['objective']:.4f}".replace(".", ",") in result.stdout
    assert "du budget de 900,0 M€" in result.stdout
    for line in (
        "stress out --draws 2 --out stress",
        f"sweep {OWN} --max-sites 1:2 --budget 1k,none --out sweep",
        "distances --demand demand.gpkg --sites sites.gpkg --roads straight --out km.csv",
        "prepare --demand demand.gpkg --sites sites.gpkg --out layers.gpkg",
    ):
        assert_french(run(f"{line} --lang fr").output)
    assert_french(result.output)


@pytest.mark.parametrize("name", ["", *cli.commands])
def test_help_is_french_by_flag_or_by_system(run, monkeypatch, name):
    asked = run(f"{name} --help --lang fr").stdout
    assert asked.startswith("Utilisation")
    assert_french(asked)
    monkeypatch.setenv("LANGUAGE", "fr")
    assert run(f"{name} --help").stdout == asked


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("slove", "Vouliez-vous dire « solve » ?"),
        ("solve --max-site 3", "Vouliez-vous dire « --max-sites » ?"),
        ("solve --budget", "--budget demande une valeur"),
        ("solve --ferries=1", "--ferries ne prend pas de valeur"),
        ("solve my study.toml", "« study.toml » en trop"),
        ("stress", "DOSSIER_DU_PLAN... est manquant"),
        ("solve --progress fast", "--progress : il faut l'une des valeurs auto, plain"),
        ("solve nowhere.toml", "(fichier ou dossier introuvable)"),
        (f"{SOLVE} --budget 250,000", "se lit de deux façons"),
        (f"{SOLVE} --gamma 3", "--uncertainty demand"),
        (f"{SOLVE} --max-sites 0", "--max-sites"),
        (f"{SOLVE} --method hihgs", "« highs »"),
        (f"{SOLVE} --budget 1000", "budget"),
        (f"{SOLVE} --score S9", "S9"),
        (f"{SOLVE} --alternatives 0", "au moins 1"),
        (f"{SOLVE} --out sites.gpkg", "sites.gpkg"),
        (f"{SOLVE} --out sites.gpkg/out", "sites.gpkg"),
        (f"{SOLVE} --sites demand.gpkg", "--site-columns"),
        (f"{SOLVE} --sites twice.csv", "twice.csv"),
        (f"{SOLVE} --sites words.csv", "beaucoup"),
        (f"{SOLVE} --sites words.csv --encoding aucun", "aucun"),
        (f"{SOLVE} --site-columns price=Tarif", "Tarif"),
        (f"{SOLVE} --distances short.csv", "S1"),
        (
            "distances --demand demand.gpkg --sites sites.gpkg --roads sites.gpkg --out a.csv",
            "gpkg",
        ),
        ("distances --demand demand.gpkg --sites sites.gpkg --metric km --out a.csv", "--metric"),
        ("fetch --departements 999", "999"),
        ("report . --out out", "summary.json"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_input_gets_a_wholly_french_message(run, data, line, expected):
    header = "id,longitude,latitude,price\n"
    Path("twice.csv").write_text(header + "S0,2.3,48.8,3000\nS0,2.4,48.8,3000\n")
    Path("words.csv").write_text(header + "S0,2.3,48.8,beaucoup\nS1,2.4,48.8,3000\n")
    data[2].drop(columns="S1").to_csv("short.csv", index_label="km")
    name, _, rest = line.partition(" ")
    result = run(f"{name} --lang fr {rest}", code=3 if "--budget 1000" in line else 2)
    assert expected in result.stderr.partition("Erreur : ")[2]
    assert_french(result.stderr)


def test_a_study_files_language_serves_for_its_own_mistakes(run):
    Path("a.toml").write_text("lang = 'fr'\nmax_sites = 'quatre'")
    assert "a.toml, max_sites : il faut un nombre" in run("solve a.toml", code=2).stderr
    assert "expected a number" in run("--lang en solve a.toml", code=2).stderr


def test_a_refusal_of_the_system_is_french(run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "a.toml")

    monkeypatch.setattr(Path, "write_bytes", full)
    message = run("study --lang fr --save a.toml", code=1).stderr
    assert "a.toml : le disque est plein" in message
    assert_french(message)


def test_options_are_named_as_they_are_typed():
    message = tr(
        "`metric=time` `max_snap` `ferries=True` `ferries=False` `executor` {x}", x="`gap`"
    )
    assert rendered(message, "en") == (
        "--metric time --max-snap --ferries --no-ferries executor `gap`"
    )


def test_events_carry_options_as_data_under_keys_that_never_change(run, monkeypatch):
    demand, sites, distances = town()
    write_town((demand, sites.assign(dwellings=1), distances))
    monkeypatch.setenv("LANGUAGE", "fr")
    result = run(f"{SOLVE} --progress json")
    last, warning = events(result, "progress")[-1], events(result, "warning")[-1]
    assert (last["stage"], last["message"]) == ("write", "Écriture des résultats")
    assert list(last) == ["event", "stage", "message", "fraction", "objective", "bound", "gap"]
    assert (warning["parts"], warning["option"]) == ([warning["message"]], None)
    (error,) = events(run(f"{SOLVE} --progress json --shift 0.2", code=2), "error")
    assert (error["option"], error["exit_code"]) == ("shift", 2)
    first, words, second, _ = error["parts"]
    assert first == {"option": "shift", "value": None}
    assert second == {"option": "uncertainty", "value": "preference"}
    assert error["message"] == f"--shift{words}--uncertainty preference."
    assert_french(words)
    assert events(run("solve --nothing --progress json", code=2), "error")
