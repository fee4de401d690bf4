import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

from mne_csc import core
from mne_csc.core._parallel import thread_map

from . import oracles
from .arrays import planted_segments, random_dictionary


def make_problem(n_channels=4, rank1=True, lengths=(5000, 700), blur=0.7):
    rng = np.random.default_rng(0)
    truth = random_dictionary(rng, 3, n_channels, 16, rank1)
    X = planted_segments(rng, truth, lengths, density=0.005)
    other = random_dictionary(rng, 3, n_channels, 16, rank1)
    if rank1:
        return X, truth, core.Rank1(truth.u + blur * other.u, truth.v + blur * other.v)
    return X, truth, core.FullRank(truth.D + blur * other.D)


def match(first, second):
    return np.einsum("kpt,kpt->k", first.to_array(), second.to_array())


@pytest.mark.parametrize("solver", ["working-set", "lgcd", "lbfgs"])
@pytest.mark.parametrize(("n_channels", "rank1"), [(1, True), (4, True), (4, False)])
def test_planted_atoms_are_recovered_as_the_objective_falls(solver, n_channels, rank1):
    X, truth, start = make_problem(n_channels, rank1, (2500, 700))
    fit = core.learn(X, start, 0.15, solver=solver, tol=1e-4)
    atoms, z = fit.dictionary.to_array(), fit.code.to_dense()
    assert fit.converged
    assert match(fit.dictionary, truth).min() > 0.99
    assert np.diff(fit.objective).max() < 1e-6 * fit.objective[0]
    assert (np.diff(fit.times) > 0).all()
    assert fit.objective[-1] == pytest.approx(
        oracles.objective(X, z, atoms, 0.15), 1e-5
    )
    assert oracles.worst_violation(X, z, atoms, 0.15) < 1e-3


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    n_atoms=st.integers(1, 10),
    n_channels=st.integers(1, 5),
    length=st.integers(1, 12),
    n_valid=st.lists(st.integers(1, 40), min_size=1, max_size=3),
    rank1=st.booleans(),
)
def test_any_shape_gives_a_true_objective(n_atoms, n_channels, length, n_valid, rank1):
    rng = np.random.default_rng(0)
    start = random_dictionary(rng, n_atoms, n_channels, length, rank1)
    X = [rng.normal(size=(n_channels, n + length - 1)) for n in n_valid]
    fit = core.learn(X, start, 0.05, max_iter=5, tol=0)
    atoms = fit.dictionary.to_array()
    expected = oracles.objective(X, fit.code.to_dense(), atoms, 0.05)
    assert fit.objective[-1] == pytest.approx(expected, rel=1e-4, abs=1e-5)
    assert np.diff(fit.objective).max() < 1e-4
    assert np.linalg.norm(atoms, axis=(1, 2)).max() < 1 + 1e-6


def test_a_dead_atom_is_reseeded_on_what_the_others_miss():
    X, truth, _ = make_problem()
    start = core.Rank1(truth.u * [[1], [1], [0]], truth.v)
    found = core.learn(X, start, 0.15).dictionary
    assert abs(found.u[2] @ truth.u[2]) > 0.99
    assert oracles.best_correlation(found.v[2], truth.v[2]) > 0.9


@pytest.mark.parametrize("alpha", [2.0, 1.5])
def test_threads_do_not_change_the_fit(alpha):
    X, _, start = make_problem(lengths=(20_000, 100, 300))
    one, three = (
        core.learn(X, start, 0.1, alpha=alpha, max_iter=8, tol=0, n_jobs=n)
        for n in (1, 3)
    )
    assert_array_equal(one.objective, three.objective)
    assert_array_equal(one.dictionary.v, three.dictionary.v)


@pytest.mark.parametrize("scale", [1e-13, 1e6])
def test_the_units_of_the_data_do_not_matter(scale):
    X, _, start = make_problem()
    plain = core.learn(X, start, 0.1)
    scaled = core.learn([scale * x for x in X], start, scale * 0.1)
    assert match(plain.dictionary, scaled.dictionary).min() > 0.9999


def test_callback_sees_every_iteration():
    X, _, start = make_problem()
    seen = []

    def callback(fit):
        atoms, z = fit.dictionary.to_array(), fit.code.to_dense()
        seen.append(oracles.objective(X, z, atoms, 0.1))

    fit = core.learn(X, start, 0.1, max_iter=4, tol=0, callback=callback)
    assert fit.objective == pytest.approx(seen, rel=1e-5)


def test_stopping_early_warns_with_both_values():
    X, _, start = make_problem()
    with pytest.warns(core.ConvergenceWarning, match=r"max_iter=2 .* tol=1e-05"):
        assert not core.learn(X, start, 0.1, max_iter=2).converged


def test_a_penalty_that_silences_every_atom_warns():
    X, _, start = make_problem()
    with pytest.warns(UserWarning, match="No atom is active"):
        core.learn(X, start, 100.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": 0}, "penalty must be above 0"),
        ({"penalty": np.nan}, "penalty must be above 0"),
        ({"solver": "fista"}, "solver must be one of"),
        ({"alpha": 2.5}, "at most 2"),
        ({"alpha": 0.1}, "Try 1.2"),
        ({"max_iter": 1.5}, "must be an integer"),
        ({"n_jobs": 0}, "n_jobs cannot be 0"),
        ({"dictionary": np.ones((1, 4, 3))}, r"Rank1\(u, v\) or FullRank"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    X, _, start = make_problem()
    with pytest.raises((TypeError, ValueError), match=message):
        core.learn(**{"X": X, "dictionary": start, "penalty": 0.1, **options})


def test_fits_in_parallel_threads_agree_and_give_blas_back():
    X, _, start = make_problem()
    before = [pool["num_threads"] for pool in threadpool_info()]
    fits = thread_map(lambda _: core.learn(X, start, 0.1, n_jobs=2), range(3), 3)
    assert_array_equal(fits[0].objective, fits[2].objective)
    assert [pool["num_threads"] for pool in threadpool_info()] == before


def test_ctrl_c_stops_the_threads_with_work_left(request):
    # A background job starts with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    done = []

    def work(item):
        if item == 5:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.01)
        done.append(item)

    with pytest.raises(KeyboardInterrupt):
        thread_map(work, range(1000), 2)
    time.sleep(0.1)
    count = len(done)
    time.sleep(0.1)
    assert len(done) == count < 1000


def test_kernels_stay_in_bounds(tmp_path):
    environment = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    folder = Path(__file__).parent
    selection = "any_shape or (planted and lgcd) or block_seams or change_the_fit"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    result = subprocess.run(
        [*command, str(folder), "-k", selection],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout


def test_the_core_does_not_import_mne():
    script = "import sys, mne_csc.core; sys.exit('mne' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
