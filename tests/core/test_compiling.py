"""What a user meets when the kernels are not in the cache yet."""

import errno
import gc
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from mne_csc.core._kernels import cache, jit

FIRST_CALLS = """
from concurrent.futures import ThreadPoolExecutor
import mne, numba, numpy as np
from mne_csc.core._kernels.vectors import add_scaled

numba.njit(lambda: 0)()
with mne.use_log_level("warning"):
    add_scaled(np.ones(2), 0, np.ones(2), 0, 2, 1.0)
print("quiet until here")
with ThreadPoolExecutor(2) as pool:
    for kind in ("f4", "i8"):
        pool.submit(add_scaled, np.ones(2), 0, np.ones(2, kind), 0, 2, 1.0)
"""


def test_compiling_is_announced_once_and_loading_is_not(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "MNE_LOGGING_LEVEL": "info"}
    cold, warm = (
        subprocess.check_output(
            [sys.executable, "-c", FIRST_CALLS], env=os.environ | settings, text=True
        ).splitlines()
        for _ in range(2)
    )
    assert warm == ["quiet until here"] == cold[:1]
    assert len(cold) == 2
    assert "some 10 seconds and happens once" in cold[1]


@pytest.mark.parametrize("enabled", [True, False])
def test_garbage_collection_is_left_as_it_was(enabled):
    def first(values):
        return max(values[0], 0.0)

    first.__module__ = "mne_csc.core"
    compiled = numba.njit(first)
    (gc.enable if enabled else gc.disable)()
    try:
        assert compiled(np.ones(1)) == 1
        assert gc.isenabled() == enabled
        with pytest.raises(numba.TypingError):
            compiled(1.0)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


def test_a_kernel_is_compiled_again_when_its_helper_changes(tmp_path):
    (package := tmp_path / "kernels").mkdir()
    for module in (cache, jit):
        shutil.copy(module.__file__, package)
    (package / "outer.py").write_text(
        "from .inner import inner\nfrom .jit import kernel\n"
        "@kernel\ndef outer():\n    return inner()\n"
    )
    call = "from kernels.outer import outer; print(outer())"
    for value in (1, 22):
        (package / "inner.py").write_text(
            f"from .jit import subroutine\n@subroutine\ndef inner(): return {value}"
        )
        output = subprocess.check_output([sys.executable, "-c", call], cwd=tmp_path)
        assert int(output) == value


def double(x):
    return 2 * x


def is_loaded():
    """Call a new kernel of `double`, and tell whether it came from the cache."""
    compiled = jit.kernel(double)
    assert compiled(3) == 6
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-40], lambda b: b[:-200] + bytes(50) + b[-150:]],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_cache_is_replaced(folder, suffix, damage):
    assert not is_loaded()
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_failed_write_neither_stops_a_kernel_nor_revives_old_code(
    folder, monkeypatch, code
):
    def replace(draft, path, real=os.replace):
        if path.endswith(".nbc"):
            raise OSError(code, os.strerror(code))
        real(draft, path)

    assert [is_loaded(), is_loaded()] == [False, True]
    monkeypatch.setattr(cache, "_sources_digest", lambda: "after an upgrade")
    monkeypatch.setattr(os, "replace", replace)
    assert [is_loaded(), is_loaded()] == [False, False]
