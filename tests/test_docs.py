"""The examples of the README and of docs/ run, page by page, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import nhlp_geo as ng
from nhlp_geo.cli import options
from nhlp_geo.cli.main import cli
from nhlp_geo.model.utilities import UTILITIES
from tests.examples import write_examples
from tests.inputs.download.publishers import Publishers

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def named(page):
    return page.relative_to(ROOT).as_posix()


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    found = []
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE):
        if language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            found += [("sh", line) for line in lines if line.startswith("nhlp-geo ")]
        elif language in ("python", "toml"):
            found.append((language, code))
    return found


def command(*words):
    result = CliRunner().invoke(cli, words)
    assert result.exit_code == 0, f"{shlex.join(words)}\n{result.output}"


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Return a folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("start")
    write_examples(folder)
    command("demo", "--out", str(folder / "demo-results"))
    return folder


@pytest.fixture(autouse=True)
def _shipped_utilities():
    """Take out what the contributors' example registers."""
    shipped = list(UTILITIES)
    yield
    UTILITIES[:] = shipped


@pytest.mark.filterwarnings("ignore::nhlp_geo.DataWarning")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=named)
def test_the_examples_run(page, start, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(start, tmp_path / "work"))
    names = {"ng": ng, **dict(zip(("demand", "sites", "distances"), ng.load_demo(), strict=True))}
    with Publishers() as publishers:
        closed = {"NHLP_GEO_OVERPASS_URL": publishers.urls["income"]}  # which has no roads
        for name, value in (publishers.environment | closed).items():
            monkeypatch.setenv(name, value)
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "toml":
                Path("study.toml").write_text(code, encoding="utf-8")
            else:
                command(*shlex.split(code, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_references_name_every_public_name_and_study_key():
    for page, names in (
        ("api.md", ng.__all__),
        ("cli.md", [*options.by_key(options.STUDY), *cli.commands]),
    ):
        written = text(ROOT / "docs" / page)
        assert [name for name in names if not re.search(rf"`{name}\b", written)] == []
