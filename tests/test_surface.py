"""What users' programs and files rely on. Add to it; never rename or remove."""

import ast
import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import nhlp_geo as ng
from nhlp_geo.cli import options
from nhlp_geo.cli.main import cli
from tests import plots
from tests.towns import ranked, town

FORMATS = Path(__file__).with_name("formats")
#: What each release offered.
RELEASES = [json.loads(path.read_bytes()) for path in sorted(FORMATS.glob("surface*.json"))]


def signature(function):
    """Write the parameters with their defaults, and without their types."""
    bare = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    return str(inspect.Signature(bare))


def python_surface():
    found = {}
    for name in ng.__all__:
        thing = getattr(ng, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            found[name] = " ".join(base.__name__ for base in thing.__bases__)
            continue
        found[name] = signature(thing)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and (callable(value) or isinstance(value, property)):
                found[f"{name}.{member}"] = signature(value) if callable(value) else "property"
    return found


def command_surface():
    found = {"study keys": " ".join(sorted(options.STUDY_KEYS))}
    for name, command in cli.commands.items():
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        found[name] = " ".join(sorted(flags))
    return found


def output_surface(folder):
    demand, sites, distances = ng.load_demo()
    uncertainty = ng.DemandUncertainty(1, 0.1)
    plan = ng.locate(demand, sites[:4], distances=distances, max_sites=2, uncertainty=uncertainty)
    stress = ng.stress(plan, draws=1)
    sweep = ng.sweep(demand, sites[:4], distances=distances, max_sites=1)
    summary = json.loads((plan.save(folder) / "summary.json").read_bytes())
    tables = {
        "files": summary["files"],
        "summary": summary,
        "summary.segments": summary["segments"][0],
        "summary.inputs": summary["inputs"][0],
        **{name: getattr(plan, name) for name in ("sites", "demand", "flows")},
        "alternatives": plan.alternatives(1),
        "scores": plan.score(plan.selected),
        "site_effects": plan.site_effects(plan.selected),
    }
    demand, sites, distances = plots.estate()
    sized = ng.allocate(demand, sites, distances=distances, dwellings=300, max_sites=3)
    tables |= {
        "allocation.summary": json.loads((sized.save(folder) / "summary.json").read_bytes()),
        **{f"allocation.{name}": getattr(sized, name) for name in ("sites", "demand", "flows")},
        "allocation.alternatives": sized.alternatives(1),
        "allocation.site_effects": sized.site_effects(sized.selected),
        "gains": sized.gains(),
    }
    for result in (stress, sweep):
        for field in dataclasses.fields(result):
            if not field.name.startswith("_"):
                tables[f"{type(result).__name__}.{field.name}"] = getattr(result, field.name)
    return {name: " ".join(sorted(table)) for name, table in tables.items()}


def parameters(written):
    """Return a written signature's positional parameters, and its keyword-only ones."""
    function = ast.parse(f"def f{written}: pass").body[0].args
    defaults = [None] * (len(function.args) - len(function.defaults)) + function.defaults
    return [
        {arg.arg: default and ast.unparse(default) for arg, default in zip(*each, strict=True)}
        for each in ((function.args, defaults), (function.kwonlyargs, function.kw_defaults))
    ]


def still_takes(now, pinned):
    """Tell whether every call that the pinned signature took means the same today."""
    if not pinned.startswith("("):
        return set(pinned.split()) <= set(now.split())
    (places, keywords), (old_places, old_keywords) = (
        parameters(each.replace("<factory>", "...")) for each in (now, pinned)
    )
    today, before = places | keywords, old_places | old_keywords
    return (
        list(places)[: len(old_places)] == list(old_places)
        and all(name in today and was in (None, today[name]) for name, was in before.items())
        and all(today[name] for name in today.keys() - before.keys())
    )


def broken(now, part):
    pinned = [pair for release in RELEASES for pair in release[part].items()]
    return [name for name, was in pinned if name not in now or not still_takes(now[name], was)]


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("(a, b=1, *, c=2, d=3)", True),
        ("(a=0, b=1, c=2)", True),
        ("(a, b=1, *, c=2, d)", False),
        ("(a, b=2, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, z=0, b=1, *, c=2)", False),
        ("(a, b=1)", False),
    ],
)
def test_additions_are_free_and_changes_are_caught(now, kept):
    assert still_takes(now, "(a, b=1, *, c=2)") is kept


def test_python_names_and_arguments():
    assert broken(python_surface(), "python") == []


def test_flags_and_study_keys():
    assert broken(command_surface(), "command") == []


def test_files_columns_and_summary_keys(tmp_path):
    assert broken(output_surface(tmp_path), "outputs") == []


def test_a_distance_table_of_version_1_opens():
    table = ng.read_distances(FORMATS / "v1" / "distances.csv")
    assert table.attrs["unit"] == "min"
    assert table.loc["D3", "S4"] == town()[2].loc["D3", "S4"]


def test_a_plan_of_version_1_opens_whole():
    plan = ng.read_plan(FORMATS / "v1" / "plan")
    expected = ranked(*town(), 3, budget=2.6e8, weight=1 / 3)[:3]
    assert (plan.selected, plan.status) == (expected[0]["plan"], "optimal")
    assert plan.objective == pytest.approx(expected[0]["objective"])
    assert plan.alternatives(3)["selected"].tolist() == [each["plan"] for each in expected]
    assert plan.sites["name"][0] == "Îlot 0"
    assert (plan.summary["unit"], len(plan.flows)) == ("min", 8 * len(plan.selected))


def test_an_allocation_of_version_1_opens_whole():
    plan = ng.read_plan(FORMATS / "v1" / "allocation")
    rules = {"least": 10, "budget": 9e7, "limits": [([0, 2, 4], 200)]}
    expected = plots.ranked(plots.estate(), 300, 3, **rules)[:2]
    assert (plan.selected, plan.status) == (expected[0][1], "optimal")
    assert plan.sites["whole_dwellings"].tolist() == pytest.approx(expected[0][2], abs=1)
    assert plan.alternatives(2)["selected"].tolist() == [each[1] for each in expected]
    assert plan.score({"S0": 100, "S2": 200})["violations"].item().startswith("quotas")


def test_a_study_of_version_1_gives_the_same_plan(tmp_path):
    folder = shutil.copytree(FORMATS / "v1", tmp_path / "v1")
    result = CliRunner().invoke(cli, ["solve", str(folder / "study.toml")])
    assert result.exit_code == 0, result.output
    saved, solved = ng.read_plan(FORMATS / "v1" / "plan"), ng.read_plan(folder / "plan")
    assert (solved.selected, solved.objective) == (saved.selected, pytest.approx(saved.objective))
