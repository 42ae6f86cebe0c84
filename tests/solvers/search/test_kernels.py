"""What the kernels need of Numba, and of their disk cache."""

import ast
import types
from pathlib import Path

import numba
import numpy as np
import pytest

from nhlp_geo.solvers.search import worker
from nhlp_geo.solvers.search.kernels.simd import kernel

ROOT = Path(worker.__file__).parents[3]


def imported(file):
    """Return a file, and those of the search that it imports, directly or not."""
    found = {file}
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("nhlp_geo.solvers"):
            module = ROOT.joinpath(*node.module.split("."))
            for other in (module, *(module / each.name for each in node.names)):
                if other.with_suffix(".py").is_file():
                    found |= imported(other.with_suffix(".py"))
    return found


@pytest.mark.parametrize("name", ["enumerate_plans", "tabu_search", "relax", "choose_cut"])
def test_a_change_to_any_file_that_a_kernel_draws_on_gives_it_another_cache(name, monkeypatch):
    code, read = getattr(worker, name).py_func.__code__, Path.read_bytes

    def cache_name(edited):
        monkeypatch.setattr(Path, "read_bytes", lambda file: read(file) + b"#" * (file == edited))
        return kernel(types.FunctionType(code, {})).py_func.__qualname__

    files = imported(Path(code.co_filename))
    assert {"simd.py", "tables.py", "workspace.py"} < {file.name for file in files}
    assert cache_name(None) == cache_name(Path(worker.__file__))
    assert [file for file in files if cache_name(file) == cache_name(None)] == []


def test_numba_still_lets_a_kernel_do_without_reference_counts(tmp_path, monkeypatch):
    """The option `_nrt` is private. Where it is heeded, a kernel cannot allocate."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(lambda array: array[0])(np.ones(1)) == 1
    with pytest.raises(numba.NumbaError, match="NRT"):
        kernel(lambda array: np.empty(array.size))(np.ones(1))
