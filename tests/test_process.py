"""The package among threads, processes, signals and file permissions."""

import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

import mne_csc
from mne_csc.core._kernels.jit import kernel

from .planted import fit, planted_raw


def test_fits_in_threads_do_not_disturb_each_other(atoms):
    before = threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda n: fit(planted_raw(), n_jobs=n), [1, 2, 2])
    for result in results:
        assert_array_equal(result.get_data(), atoms.get_data())
    assert threadpool_info() == before


def test_fits_in_joblib_workers(atoms, raw):
    job = joblib.delayed(mne_csc.learn_atoms)(raw, 2, rng=0, n_jobs=2, verbose=False)
    for result in joblib.Parallel(2, max_nbytes=1000)([job, job]):
        assert_array_equal(result.get_data(), atoms.get_data())


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    def refuse(*args, **options):
        raise PermissionError

    def total(values):
        return values.sum()

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # numba's test of a folder
    compiled = kernel(total)
    assert compiled(np.arange(4.0)) == 6
    assert compiled.stats.cache_path is None


ENDLESS_FIT = """
import signal, mne, mne_csc, numpy as np
signal.signal(signal.SIGINT, signal.default_int_handler)
data = np.random.default_rng(0).normal(size=(8, 50_000))
raw = mne.io.RawArray(data, mne.create_info(8, 100, "eeg"), verbose=False)
mne_csc.learn_atoms(
    raw, tol=0, max_iter=10**9, n_jobs=2, verbose=False,
    callback=lambda step: step.iteration == 1 and print("running", flush=True),
)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_threaded_fit():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", ENDLESS_FIT], **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
