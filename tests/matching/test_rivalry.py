"""What each filter takes from each atom, against filtering the atoms themselves."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_csc._matching import Background, Sample, exact_matcher, rivalry_table, wavelets
from mne_csc.core import Rank1

FREQUENCIES = np.linspace(0.1, 0.3, 11)


@pytest.fixture
def tuned():
    rng = np.random.default_rng(0)
    atoms = Rank1(rng.normal(size=(11, 4)), wavelets(FREQUENCIES, 60)[1])
    background = Background.of(
        Sample(rng.normal(size=(9000, 4)).astype("f4"), 9000), 60
    )
    return atoms, exact_matcher(atoms, background)


def test_between_transients_it_is_the_crosstalk(tuned):
    atoms, matcher = tuned
    expected = matcher.crosstalk(atoms)[:, :, :11]
    assert_allclose(rivalry_table(matcher, atoms, 2), expected, atol=1e-3)


def test_an_oscillation_counts_at_any_phase_and_speed(tuned):
    atoms, matcher = tuned
    matcher = replace(matcher, frequencies=FREQUENCIES * (np.arange(11) % 2))
    table, seen = rivalry_table(matcher, atoms), matcher.crosstalk(atoms)[:, :, :11]
    assert seen[1, :, 1].min() < -0.3 * seen[1, :, 1].max()
    assert table[:, :, 1::2].min() >= 0
    assert (table >= seen - 0.05 * seen.max()).all()
    assert_allclose(
        table.max(axis=1).diagonal(), seen.max(axis=1).diagonal(), rtol=0.05
    )
