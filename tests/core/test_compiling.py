"""What a user meets when the kernels are not in the cache yet."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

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
