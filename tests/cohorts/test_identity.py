import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_csc

from ..planted import PATTERNS, WAVEFORMS, fit, with_data
from ..trains import as_cues

CUES = as_cues(np.arange(200, 4600, 300), np.arange(15) % 2 + 1)


def contrast_of(*tables):
    return mne_csc.compute_group_contrast(tables * 6, n_permutations=9)


def table_of(atoms, raw):
    return atoms.encode(raw).to_trials(CUES + np.array([raw.first_samp, 0, 0]))


def through_a_file(table):
    return pd.read_csv(StringIO(table.to_csv()), dtype={"condition": str})


def test_copies_of_one_fit_are_the_same_atoms(atoms, raw, tmp_path):
    atoms.save(tmp_path / "atoms.npz")
    atoms.encode(raw).save(tmp_path / "events.npz")
    table = table_of(atoms, raw)
    events = mne_csc.read_activations(tmp_path / "events.npz")
    read = events.to_trials(CUES + np.array([raw.first_samp, 0, 0]))
    assert read.equals(table)
    contrast = contrast_of(
        table,
        table_of(atoms[::-1], raw),
        pd.concat([table, table_of(atoms[::-1], raw)]),
        table_of(mne_csc.read_atoms(tmp_path / "atoms.npz"), raw),
        table_of(pickle.loads(pickle.dumps(atoms)), raw),
        through_a_file(table),
        table.drop(columns="fingerprint"),
    )
    assert contrast.names == atoms.names
    assert np.ptp(contrast.values, axis=0).max() < 1e-12
    adapted = atoms.adapt(with_data(raw, 1.1 * raw.get_data()))
    assert_array_equal(contrast_of(table, table_of(adapted, raw)).n_subjects, 12)


def test_a_subset_is_matched_by_its_atoms_and_not_by_position(atoms, raw):
    with pytest.warns(RuntimeWarning, match="subject 0 for 'atom00'"):
        contrast = contrast_of(table_of(atoms[1:], raw), table_of(atoms, raw))
    assert_array_equal(contrast.values[0, 1], contrast.values[1, 1])
    with pytest.raises(ValueError, match="'atom00' is one atom for subject 0"):
        contrast_of(table_of(atoms[:1], raw), table_of(atoms[1:], raw))


def test_one_template_is_one_atom(raw):
    arrays = PATTERNS[:, :, None] * WAVEFORMS[:, None]
    raws = raw, with_data(raw, 2 * raw.get_data()[:, ::-1])
    tables = [table_of(mne_csc.make_atoms(each, arrays), each) for each in raws]
    assert_array_equal(contrast_of(*tables).n_subjects, 12)


def test_separate_fits_are_refused_until_their_atoms_are_named(atoms, raw):
    fits = atoms, fit(raw.copy().crop(0, 50))
    tables = [table_of(each, raw) for each in fits]
    stacked = pd.concat(tables, keys=range(2))
    for given in (
        tables,
        [stacked.loc[subject].query("trial > 1") for subject in range(2)],
        map(through_a_file, tables),
    ):
        with pytest.raises(ValueError, match=r"separate fits.*cluster_atoms"):
            contrast_of(*given)
    named = [table_of(each[:1].rename({0: "mu"}), raw) for each in fits]
    assert contrast_of(*named).names == ["mu"]
