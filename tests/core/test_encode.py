import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc import core

from . import oracles
from .arrays import planted_segments, random_dictionary

SOLVERS = ["working-set", "lgcd", "lbfgs"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n_channels", "rank1"), [(1, True), (3, True), (3, False)])
def test_every_solver_reaches_the_optimum_of_a_dense_solver(solver, n_channels, rank1):
    rng = np.random.default_rng(0)
    dictionary = random_dictionary(rng, 3, n_channels, 8, rank1)
    X = planted_segments(rng, dictionary, [60, 45], density=0.05, noise=0.1)
    z = core.encode(X, dictionary, 0.1, solver=solver, tol=1e-6).to_dense()
    atoms = dictionary.to_array()
    for x, z_n in oracles.trimmed(X, z, atoms):
        assert_allclose(z_n, oracles.dense_code(x, atoms, 0.1), atol=2e-4)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    n_atoms=st.integers(1, 26),
    n_channels=st.integers(1, 9),
    length=st.integers(1, 20),
    n_valid=st.lists(st.integers(1, 70), min_size=1, max_size=3),
    rank1=st.booleans(),
)
def test_code_is_optimal_for_any_shape(n_atoms, n_channels, length, n_valid, rank1):
    rng = np.random.default_rng(0)
    dictionary = random_dictionary(rng, n_atoms, n_channels, length, rank1)
    X = [rng.normal(size=(n_channels, n + length - 1)) for n in n_valid]
    atoms = dictionary.to_array()
    largest = max(0, *(oracles.analyse(x, atoms).max() for x in X))
    assert core.max_penalty(X, dictionary) == pytest.approx(largest, abs=1e-5)
    penalty = 0.3 * largest + 0.01
    z = core.encode(X, dictionary, penalty).to_dense()
    assert z.shape == (len(X), n_atoms, max(n_valid))
    assert oracles.worst_violation(X, z, atoms, penalty) < 3e-4


@pytest.mark.parametrize(
    ("n_channels", "length", "rank1"), [(1, 300, True), (3, 300, True), (12, 60, False)]
)
def test_code_is_optimal_where_correlation_goes_by_fft(n_channels, length, rank1):
    rng = np.random.default_rng(0)
    dictionary = random_dictionary(rng, 3, n_channels, length, rank1)
    X = planted_segments(rng, dictionary, [3000, length], density=0.003)
    z = core.encode(X, dictionary, 0.1).to_dense()
    assert z.any()
    assert oracles.worst_violation(X, z, dictionary.to_array(), 0.1) < 3e-4


@pytest.fixture(scope="module")
def dense_problem():
    """A long segment and smooth atoms, so that every seam is crowded."""
    rng = np.random.default_rng(0)
    t = np.arange(40)
    v = oracles.unit(np.array([np.hanning(40) * np.cos(f * t) for f in (0, 0.3, 0.5)]))
    dictionary = core.Rank1(oracles.unit(rng.normal(size=(3, 2))), v)
    return planted_segments(rng, dictionary, [13_000], density=0.05), dictionary


def test_code_is_optimal_across_block_seams(dense_problem):
    X, dictionary = dense_problem
    z = core.encode(X, dictionary, 0.1).to_dense()
    assert oracles.worst_violation(X, z, dictionary.to_array(), 0.1) < 3e-4


def test_threads_do_not_change_the_code(dense_problem):
    one, three = (core.encode(*dense_problem, 0.1, n_jobs=n).to_dense() for n in (1, 3))
    assert_array_equal(one, three)


def test_code_is_empty_from_lambda_max_on(dense_problem):
    largest = core.max_penalty(*dense_problem)
    assert len(core.encode(*dense_problem, largest)) == 0
    assert len(core.encode(*dense_problem, 0.99 * largest)) > 0


def test_atoms_are_used_at_the_norm_that_they_have(dense_problem):
    (x,), dictionary = dense_problem
    scaled = core.Rank1(dictionary.u * [[0.5], [0], [3]], dictionary.v)
    z = core.encode([x[:, :500]], scaled, 0.1).to_dense()
    assert oracles.worst_violation([x[:, :500]], z, scaled.to_array(), 0.1) < 3e-4


def test_an_unreachable_tolerance_warns(dense_problem, monkeypatch):
    monkeypatch.setattr(core._encode, "_MAX_REPAIRS", 0)
    with pytest.warns(core.ConvergenceWarning, match="did not reach tol"):
        core.encode(*dense_problem, 0.1)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.zeros((2, 100)), r"pass X\[None\]"),
        ([], "non-empty"),
        (np.ones((1, 2, 100), complex), "real numbers"),
        (np.zeros((1, 3, 100)), "has 3 channels, but the atoms have 2"),
        (np.zeros((1, 2, 10)), "has 10 samples, but the atoms have 40"),
        (np.full((1, 2, 100), np.nan), "NaN"),
        (np.full((1, 2, 100), 1e-60), "Scale X"),
    ],
)
def test_bad_data_is_refused_with_its_cause(dense_problem, X, message):
    with pytest.raises(ValueError, match=message):
        core.encode(X, dense_problem[1], 0.1)
