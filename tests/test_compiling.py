import threading
import time

import numba
import pytest

from nhlp_geo import compiling
from nhlp_geo.compiling import NOTICE, compilations, kept_on_disk, prepare


@pytest.fixture(autouse=True)
def first_run(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_announced", threading.Event())
    monkeypatch.setattr(compiling, "_READING_TIME", 0)


def double(x):
    return 2 * x


def from_the_cache():
    """Run the kernel as a new process would, and tell whether it was spared compiling."""
    kernel = kept_on_disk(numba.njit(double))
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_entry_is_compiled_and_kept_again(damaged, tmp_path):
    assert [from_the_cache(), from_the_cache()] == [False, True]
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(file.read_bytes()[:60])
    assert [from_the_cache(), from_the_cache()] == [False, True]


def loading(argument):
    """Return the jobs that make a kernel ready, and then last for a few more reports."""
    return [*compilations((kept_on_disk(numba.njit(double)), argument)), lambda: time.sleep(0.6)]


def test_the_notice_is_given_once_however_long_and_often_kernels_are_compiled():
    heard = []

    def listen(message, _):
        heard.append((threading.get_ident(), message))

    prepare(loading(1), listen)
    prepare(loading(1.5), listen)
    threads, messages = zip(*heard, strict=True)
    assert messages[0] == NOTICE
    assert set(messages[1:]) == {"Getting ready"}
    assert set(threads) == {threading.get_ident()}


def test_loading_from_the_disk_is_silent_and_saves_the_notice_for_a_real_miss():
    heard = []
    prepare(loading(1), None)
    prepare(loading(1), lambda *report: heard.append(report))
    assert heard == []
    prepare(loading(1.5)[:1], lambda *report: heard.append(report))
    assert heard[0] == (NOTICE, 0)


def test_a_callback_can_cancel_after_the_notice():
    released = threading.Event()

    def cancel(message, _):
        if message != NOTICE:
            raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt):
            prepare([loading(1)[0], lambda: released.wait(60)], cancel)
    finally:
        released.set()
