"""The Z-step over a list of allowed coefficients, against a dense solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from mne_csc.core._internal import (
    Code,
    Effort,
    Rank1,
    Signals,
    improve_code,
    no_code,
    select,
)

LENGTH, BOUNDS, PENALTY = 12, np.array([0, 130, 300]), 0.5


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    atoms = Rank1(rng.normal(size=(3, 5)), rng.normal(size=(3, LENGTH)) / 8)
    position, atom = np.divmod(np.sort(rng.choice(3 * 289, 150, replace=False)), 3)
    gates = Code(position, atom, np.full(150, -np.inf), BOUNDS, 3, LENGTH)
    return Signals(rng.normal(size=(300, 5)).astype("f4"), BOUNDS), atoms, gates


def test_the_code_is_the_lasso_over_the_gates_within_a_segment(problem):
    signals, atoms, gates = problem
    inside = (gates.position <= 130 - LENGTH) | (gates.position >= 130)
    assert not inside.all()
    position, atom = gates.position[inside], gates.atom[inside]
    design = np.zeros((len(atom), 300, 5))
    for row, t, k in zip(design, position, atom, strict=True):
        row[t : t + LENGTH] = atoms.to_array()[k].T
    design = design.reshape(len(atom), -1).T
    shift = np.linalg.pinv(design.T) @ np.full(len(atom), PENALTY)
    expected = nnls(design, signals.data.ravel() - shift)[0]
    code = no_code(signals, atoms)
    for _ in range(200):  # one sweep each, so that every call must go on from the last
        code = improve_code(signals, code, atoms, PENALTY, Effort(0, 1, 1), 2, gates)
    assert_array_equal(code.position, position[expected > 0])
    assert_allclose(code.value, expected[expected > 0], atol=1e-4)


@pytest.mark.parametrize("known", [[], [7.0]])
def test_a_known_correlation_counts_where_the_data_has_less(problem, known):
    signals, atoms, _ = problem
    places = np.ones(len(known), int)
    gates = Code(places, places, np.array(known), BOUNDS, 3, LENGTH)
    start, effort = no_code(signals, atoms), Effort(1e-6, 1, 50)
    code = improve_code(signals, start, atoms, PENALTY, effort, 1, gates)
    expected = (np.array(known) - PENALTY) / np.sum(atoms.to_array()[1] ** 2)
    assert_allclose(code.value, expected, rtol=1e-5)


@pytest.mark.parametrize("n_threads", [2, 3, 50])
def test_threads_share_the_gates_without_changing_the_code(problem, n_threads):
    signals, atoms, gates = problem
    gates = select(gates, gates.position % 60 < 60 - LENGTH + 1)
    start, effort = no_code(signals, atoms), Effort(1e-3, 1, 5)
    alone, shared = (
        improve_code(signals, start, atoms, PENALTY, effort, n, gates)
        for n in (1, n_threads)
    )
    assert len(alone) > 20
    assert_array_equal(shared.position, alone.position)
    assert_array_equal(shared.value, alone.value)
