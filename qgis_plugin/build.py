"""Build nhlp_geo_qgis.zip: the plugin, its French, manual and licence, and the engine's wheel."""

from __future__ import annotations

import argparse
import io
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from babel.messages import extract, mofile, pofile

PLUGIN = Path(__file__).resolve().parent / "nhlp_geo_qgis"
PROJECT = PLUGIN.parents[1]
_WHEEL_FILES = ("setup.cfg", "pyproject.toml", "README.md", "LICENSE")
_WHEEL_FOLDERS = ("nhlp_geo", "data")
_SHIPPED = (".py", ".svg")
#: What MkDocs writes for debuggers, search engines, Sphinx and searches in other languages.
_OF_NO_USE = re.compile(r".*\.(map|xml|gz|inv)|lunr\.(?!fr)..\.min\.js|tinyseg\.js|wordcut\.js")


def build_wheel(scratch: Path) -> Path:
    """Build the wheel from a copy of the sources, since setuptools litters the tree."""
    source = scratch / "source"
    for name in _WHEEL_FOLDERS:
        shutil.copytree(PROJECT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in _WHEEL_FILES:
        shutil.copy(PROJECT / name, source)
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
    subprocess.run([*command, str(scratch), str(source)], check=True)  # noqa: S603
    return next(scratch.glob("*.whl"))


def french() -> bytes:
    """Compile those entries of the project's catalogue that the plugin says."""
    with (PROJECT / "nhlp_geo" / "locale" / "fr.po").open("rb") as file:
        catalogue = pofile.read_po(file)
    said = {found[2] for found in extract.extract_from_dir(PLUGIN, keywords={"tr": None})}
    for unsaid in [entry.id for entry in catalogue if entry.id and entry.id not in said]:
        del catalogue[unsaid]
    compiled = io.BytesIO()
    mofile.write_mo(compiled, catalogue)
    return compiled.getvalue()


def manual(scratch: Path) -> dict[str, bytes]:
    """Return the pages that the Help button opens, and their images."""
    site = scratch / "manual"
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", str(site)]
    subprocess.run(command, cwd=PROJECT, check=True)  # noqa: S603
    files = (path for path in sorted(site.rglob("*.*")) if not _OF_NO_USE.fullmatch(path.name))
    return {path.relative_to(scratch).as_posix(): path.read_bytes() for path in files}


def metadata(stated: dict[str, str | None]) -> str:
    """Return ``metadata.txt`` with some of its values replaced."""
    lines = []
    for line in (PLUGIN / "metadata.txt").read_text(encoding="utf-8").splitlines():
        key = line.partition("=")[0]
        value = stated.get(key)
        lines.append(f"{key}={value.replace('%', '%%')}" if value else line)
    return "\n".join([*lines, ""])


def build(out: Path, contacts: dict[str, str | None]) -> Path:
    """Write the zip in the folder `out`, and return it. The plugin takes the engine's version."""
    with TemporaryDirectory() as scratch:
        wheel = build_wheel(Path(scratch))
        files = {
            path.relative_to(PLUGIN).as_posix(): path.read_bytes()
            for path in sorted(PLUGIN.rglob("*"))
            if path.suffix in _SHIPPED
        }
        files["metadata.txt"] = metadata({**contacts, "version": wheel.name.split("-")[1]}).encode()
        files["locale/fr/LC_MESSAGES/nhlp-geo.mo"] = french()
        files |= manual(Path(scratch))
        files["LICENSE"] = (PROJECT / "LICENSE").read_bytes()
        files[f"wheel/{wheel.name}"] = wheel.read_bytes()
    out.mkdir(parents=True, exist_ok=True)
    target = out / f"{PLUGIN.name}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(f"{PLUGIN.name}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


def main() -> None:
    """Run from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PROJECT / "dist", help="default: dist")
    for key in ("email", "homepage", "repository", "tracker"):
        parser.add_argument(f"--{key}", help="for metadata.txt: the plugin repository needs it")
    contacts = vars(parser.parse_args())
    target = build(contacts.pop("out"), contacts)
    sys.stdout.write(f"{target}\n")
    if blank := re.findall(r"^(\w+)=$", metadata(contacts), re.MULTILINE):
        flags = ", ".join(f"--{key}" for key in blank)
        sys.stdout.write(f"It installs as it is. To publish it, also give {flags}.\n")


if __name__ == "__main__":
    main()
