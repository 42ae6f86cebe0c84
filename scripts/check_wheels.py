"""Check that every library of setup.cfg has a wheel for each machine and Python.

It only resolves versions, against the configured package index, and installs nothing. "wheels" is
what the QGIS plugin's set-up gets. A plain ``pip install .`` takes the newest version even if it
has no wheel: "builds" names what it would compile, which a marker in setup.cfg should prevent.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from configparser import ConfigParser
from itertools import product
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from uv import find_uv_bin


class Machine(NamedTuple):
    """A computer, as uv names it and as markers see it."""

    target: str
    sys_platform: str
    platform_machine: str
    platform_release: str = ""
    macos: str = ""


MACHINES = {
    "windows-x64": Machine("x86_64-pc-windows-msvc", "win32", "AMD64", "11"),
    "windows-arm": Machine("aarch64-pc-windows-msvc", "win32", "ARM64", "11"),
    **{
        f"macos{n}-{name}": Machine(f"{cpu}-apple-darwin", "darwin", said, f"{n + 9}.6.0", f"{n}.0")
        for name, cpu, said in (("intel", "x86_64", "x86_64"), ("arm", "aarch64", "arm64"))
        for n in (12, 13, 14, 15)
    },
    "linux-x64": Machine("x86_64-manylinux_2_28", "linux", "x86_64", "6.1.0-18-amd64"),
    "linux-arm": Machine("aarch64-manylinux_2_28", "linux", "aarch64", "6.1.0-18-arm64"),
}
#: Known to lack wheels. The plugin's set-up takes another Python there: 3.12, and for x64.
UNSUPPORTED = ("windows-arm ", "macos12-arm 3.13", "macos13-arm 3.13")


def requirements(setup: Path, machine: Machine) -> str:
    """Apply the markers of `setup` here, since uv leaves another machine's release blank."""
    stated = ConfigParser(interpolation=None)
    stated.read(setup, encoding="utf-8")
    needed = map(Requirement, filter(None, stated["options"]["install_requires"].splitlines()))
    return "\n".join(
        f"{each.name}{each.specifier}"
        for each in needed
        if not each.marker or each.marker.evaluate(machine._asdict())
    )


def resolve(needed: str, machine: Machine, python: str, *flags: str) -> set[str] | str:
    """Return the versions that uv chooses, or why there are none."""
    command = [find_uv_bin(), "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate"]
    command += ["--python-platform", machine.target, "--python-version", python, *flags]
    variables = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": machine.macos or "13.0"}
    done = subprocess.run(  # noqa: S603
        command, input=needed, env=variables, capture_output=True, text=True, check=False
    )
    return " ".join(done.stderr.split()) if done.returncode else set(done.stdout.split())


def verdict(setup: Path, name: str, python: str) -> tuple[bool, str]:
    """Return whether all is as it should be, and a line that says how it is."""
    machine = MACHINES[name]
    needed = requirements(setup, machine)
    wheels = resolve(needed, machine, python, "--only-binary", ":all:")
    if isinstance(wheels, str):
        return f"{name} {python}".startswith(UNSUPPORTED), f"no wheels: {wheels}"
    newest = resolve(needed, machine, python)
    if isinstance(newest, str):
        return False, f"wheels, but a plain install fails: {newest}"
    if built := sorted(newest - wheels):
        instead = " ".join(sorted(wheels - newest))
        return False, f"builds {' '.join(built)}, where there are wheels of {instead}"
    return True, "wheels"


def main() -> int:
    """Run from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", nargs="+", choices=MACHINES, default=list(MACHINES))
    parser.add_argument("--pythons", nargs="+", default=["3.11", "3.12", "3.13"])
    parser.add_argument("--setup", type=Path, default=Path(__file__).parents[1] / "setup.cfg")
    given = parser.parse_args()
    cases, failed = list(product(given.machines, given.pythons)), False
    with ThreadPoolExecutor(3) as pool:
        verdicts = pool.map(lambda case: verdict(given.setup, *case), cases)
        for (name, python), (good, line) in zip(cases, verdicts, strict=True):
            print(f"{name:14} {python}  {line}", flush=True)  # noqa: T201
            failed |= not good
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
