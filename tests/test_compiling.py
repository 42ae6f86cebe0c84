import numba
import pytest

from nhlp_geo.compiling import kept_on_disk


def double(x):
    return 2 * x


def from_the_cache():
    """Run the kernel as a new process would, and tell whether it was spared compiling."""
    kernel = kept_on_disk(numba.njit(double))
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_entry_is_compiled_and_kept_again(damaged, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [from_the_cache(), from_the_cache()] == [False, True]
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(file.read_bytes()[:60])
    assert [from_the_cache(), from_the_cache()] == [False, True]
