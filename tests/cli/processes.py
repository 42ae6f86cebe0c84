"""The command line in a real process, under a limit of the system."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

resource = pytest.importorskip("resource")


def start(line, limit=None, program=("-m", "nhlp_geo")):
    return subprocess.Popen(
        [sys.executable, *program, *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"},
        preexec_fn=limit and (lambda: resource.setrlimit(limit[0], (limit[1], limit[1]))),  # noqa: PLW1509
    )


def ended(process):
    said = process.communicate()[1]
    assert "Traceback" not in said
    return process.returncode, said.splitlines()[-1]


def results(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}
