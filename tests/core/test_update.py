"""The statistics, and every D-step on them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from mne_csc import core
from mne_csc.core._kernels.vectors import add_slices
from mne_csc.core._robust import reweigh
from mne_csc.core._signals import as_signals
from mne_csc.core._statistics import compute_statistics
from mne_csc.core._update import update_dictionary
from mne_csc.core.published import _lbfgs, _projected_gradient

from . import oracles
from .arrays import planted_segments, random_dictionary

K, P, L = 2, 3, 5


def make_problem(rank1, lengths=(80, 50)):
    rng = np.random.default_rng(0)
    truth = random_dictionary(rng, K, P, L, rank1)
    X = planted_segments(rng, truth, lengths, density=0.15, noise=0.2)
    return X, as_signals(X, P, L), core.encode(X, truth, 0.1), truth


@pytest.mark.parametrize("dense", [False, True])
def test_statistics_equal_their_definition(dense):
    X, signals, code, truth = make_problem(True, (2500, 50))
    if dense:  # enough terms for an atom to need its float64 total several times
        rng = np.random.default_rng(0)
        atom, value = rng.binomial(K - 1, 0.1, 2000), rng.random(2000) / 10
        code = replace(code, position=np.arange(2000), atom=atom, value=value)
    phi, psi = np.zeros((K, L, P)), np.zeros((K, K, 2 * L - 1))
    for x, z in oracles.trimmed(X, code.to_dense(), truth.to_array()):
        for k in range(K):
            phi[k] += np.array([np.correlate(row, z[k], "valid") for row in x]).T
            psi[k] += [np.correlate(np.pad(other, L - 1), z[k], "valid") for other in z]
    statistics = compute_statistics(signals, code)
    assert_allclose(statistics.phi, phi, atol=1e-3)
    assert_allclose(statistics.psi, psi, rtol=1e-6)
    assert np.array_equal(compute_statistics(signals, code, 2).phi, statistics.phi)


@pytest.mark.parametrize("rank1", [True, False])
def test_statistics_add_over_segments_and_give_the_objective(rank1):
    X, _, code, truth = make_problem(rank1)
    first, second = (
        compute_statistics(as_signals([x], P, L), core.encode([x], truth, 0.1))
        for x in X
    )
    other = random_dictionary(np.random.default_rng(1), K, P, L, rank1)
    expected = oracles.objective(X, code.to_dense(), other.to_array(), 0.1)
    assert (first + second).single().objective(other, 0.1) == pytest.approx(
        expected, 1e-5
    )


@pytest.mark.parametrize("block", ["u", "v", "D"])
def test_published_gradients_match_finite_differences(block):
    X, signals, code, truth = make_problem(True)
    statistics, z = compute_statistics(signals, code), code.to_dense()
    u, v = truth.u, truth.v
    loss, point, build = {
        "u": (
            _projected_gradient.loss_in_u(statistics, v),
            u,
            lambda x: core.Rank1(x, v),
        ),
        "v": (
            _projected_gradient.loss_in_v(statistics, u),
            v,
            lambda x: core.Rank1(u, x),
        ),
        "D": (
            _projected_gradient.loss_in_atoms(statistics),
            truth.to_array(),
            core.FullRank,
        ),
    }[block]
    point = point + 0.3 * np.random.default_rng(1).normal(size=point.shape)
    slopes = []
    for step in 1e-4 * np.eye(point.size).reshape(-1, *point.shape):
        up, down = (
            oracles.objective(X, z, build(point + s).to_array(), 0)
            for s in (step, -step)
        )
        slopes.append((up - down) / 2e-4)
    assert_allclose(loss(point)[1].ravel(), slopes, atol=1e-4)


def best_atoms(X, z, start, weights):
    """The optimum of the D-step, by SQP on the naive objective."""
    rank1 = isinstance(start, core.Rank1)

    def parts(x):
        rows = x.reshape(K, -1)
        return (rows[:, :P], rows[:, P:]) if rank1 else (rows.reshape(K, P, L),)

    def slack(x):
        return np.concatenate([1 - (f.reshape(K, -1) ** 2).sum(1) for f in parts(x)])

    def loss(x):
        return oracles.objective(X, z, type(start)(*parts(x)).to_array(), 0, weights)

    x0 = np.hstack([start.u, start.v]) if rank1 else start.D
    constraint = {"type": "ineq", "fun": slack}
    return minimize(loss, x0.ravel(), constraints=constraint, tol=1e-10).fun


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rank1", [True, False])
def test_every_d_step_reaches_the_same_optimum(rank1, weighted):
    X, signals, code, start = make_problem(rank1)
    w = np.random.default_rng(1).uniform(0.2, 1, 130) if weighted else np.ones(130)
    weights, z = np.split(w, [80]), code.to_dense()

    def blended(atoms):
        return compute_statistics(reweigh(signals, code, atoms, w), code)

    steps = {
        "working-set": lambda atoms: update_dictionary(blended(atoms), atoms),
        "lgcd": lambda atoms: _projected_gradient.update(blended(atoms), atoms),
        "lbfgs": lambda atoms: _lbfgs.update(
            _lbfgs.normal_equations(signals, code, w), atoms
        ),
    }
    best = best_atoms(X, z, start, weights)
    assert best < 0.99 * oracles.objective(X, z, start.to_array(), 0, weights)
    for name, step in steps.items():
        atoms = start
        for _ in range(30):
            atoms = step(atoms)
        reached = oracles.objective(X, z, atoms.to_array(), 0, weights)
        assert reached == pytest.approx(best, rel=1e-5), name


@pytest.mark.parametrize("size", [1, 7, 16, 80, 149, 333])
def test_tiles_of_every_size_add_up_slices(size):
    rng = np.random.default_rng(size)
    flat, weights = (rng.normal(size=n).astype(np.float32) for n in (400, 9))
    offsets = np.r_[0, 400 - size, rng.integers(400 - size, size=7)].astype(np.int64)
    room = np.ones(size + 40, np.float32)
    add_slices(room[20:-20], flat, offsets, weights)
    expected = weights @ flat[offsets[:, None] + np.arange(size)]
    np.testing.assert_allclose(room, 1 + np.pad(expected, 20), atol=1e-5)
