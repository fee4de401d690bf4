"""Pickles of results. Commits 4172d3e, ef8f75d and 8de586e made versions 1 to 3."""

import copy
import gzip
import io
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from mne_csc._files import unpickle_model

from .planted import PEAKS, as_epochs, assert_same_events, fit, with_rhythm

PICKLES = sorted((Path(__file__).parent / "files").glob("version-*.pickle.gz"))


@pytest.fixture(scope="module", params=PICKLES, ids=lambda path: path.name)
def old(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def test_a_stored_transformer_gives_the_features_that_it_gave(old, raw):
    features = old["features"].transform(as_epochs(raw))
    assert_allclose(features, old["transformed"], rtol=1e-3)


@pytest.mark.parametrize(
    ("atoms", "events"), [("atoms", "events"), ("robust", "robust_events")]
)
def test_atoms_find_the_events_that_they_found(old, raw, atoms, events):
    assert type(old[atoms]) is mne_csc.Atoms
    assert type(old[events]) is mne_csc.Activations
    found, expected = old[atoms].encode(raw), old[events]
    assert_array_equal(found.atom, expected.atom)
    assert_array_equal(found.times, expected.times)
    assert_allclose(found.amplitude, expected.amplitude, rtol=1e-3)
    assert_same_events(pickle.loads(pickle.dumps(old[atoms])).encode(raw), found)


def test_the_other_results_load(old):
    assert_allclose(old["weights"].times, np.arange(301) / 100)
    for name in ("locking", "matches", "clusters", "progress"):
        assert type(old[name]) is getattr(mne_csc, name.title())
    assert old["locking"].atom.tolist() == [0, 1]


def test_old_clusters_and_weights_work_and_pickle_again(old):
    clusters, weights = pickle.loads(pickle.dumps([old["clusters"], old["weights"]]))
    assert_array_equal(clusters.patterns, old["clusters"].patterns)
    assert_array_equal(clusters.n_subjects, old["clusters"].n_subjects)
    assert_array_equal(weights.data, old["weights"].data)
    assert weights.to_annotations(1.0) == old["weights"].to_annotations(1.0)
    assert weights.plot(show=False).axes
    assert clusters.plot(show=False).axes


def _results(atoms, raw):
    """Make one of every public result."""
    raw.set_annotations(mne.Annotations([20], [1], ["BAD_move"]))
    epochs, events = as_epochs(raw), atoms.encode(raw)
    epochs.metadata = pd.DataFrame({"order": np.arange(len(epochs))})
    cues = np.c_[200 * np.arange(1, 29), [0] * 28, [1, 2] * 14]
    trials, steps = events.to_trials(cues, 0, 1), []
    robust = fit(raw, alpha=1.2, callback=steps.append)
    return [
        atoms,
        events,
        steps[0],
        events.compare(events.times),
        events.test_locking(cues, rng=0),
        events.test_conditions(cues, 0, 1, rng=0),
        events.compute_rate(cues),
        atoms.compute_psd(),
        robust.compute_weights(raw),
        robust.compute_weights(epochs),
        atoms.compute_shapes(raw, rng=0),
        atoms.compute_coupling(raw, (2, 5), rng=0),
        atoms.localize(raw, rng=0),
        mne_csc.match_atoms(atoms, atoms),
        mne_csc.cluster_atoms([atoms, atoms]),
        mne_csc.compute_group_contrast(
            [*[trials] * 6, trials[trials.atom == 0]], rng=0
        ),
        mne_csc.remove_artifacts(raw, (), times={"pulse": PEAKS[1] / 100}, rng=0)[1],
    ]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:Left out")
def test_no_pickle_of_a_result_names_a_module_that_may_move(atoms, raw):
    named = set()

    class Watchful(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    results = _results(atoms, raw)
    public = {getattr(mne_csc, name) for name in mne_csc.__all__ if name[0].isupper()}
    assert public - set(map(type, results)) == {mne_csc.ConvergenceWarning}
    for result in results:
        table = result.to_data_frame() if hasattr(result, "to_data_frame") else None
        loaded = Watchful(io.BytesIO(pickle.dumps(result))).load()
        for twin in loaded, copy.copy(result), copy.deepcopy(result):
            assert (type(twin), repr(twin)) == (type(result), repr(result))
            if table is not None:
                pd.testing.assert_frame_equal(twin.to_data_frame(), table, atol=0)
    ours = {each for each in named if each[0].startswith("mne_csc")}
    assert ours == {("mne_csc._pickles", "new")}


def test_the_results_that_were_pickled_with_version_4_load():
    stored = gzip.decompress(PICKLES[0].with_name("results-4.pickle.gz").read_bytes())
    for result, columns in pickle.loads(stored):
        assert type(result).__name__ in repr(result)
        for name, values in columns.items():
            assert_allclose(result.to_data_frame()[name].head(), values, rtol=1e-4)


@pytest.fixture(scope="module")
def third():
    return pickle.loads(gzip.decompress(PICKLES[2].read_bytes()))


def test_a_stored_pipeline_predicts_what_it_did(third, raw):
    predicted = third["pipeline"].predict_proba(as_epochs(raw))
    assert_allclose(predicted, third["predicted"], rtol=1e-3)


def test_corrections_rhythms_and_the_plain_detector_survive(third, raw):
    assert (third["atoms"].names[0], third["atoms"].exclude) == ("spike", [1])
    for name, inst in ("rhythm", with_rhythm(0)), ("plain", raw):
        found, expected = third[name].encode(inst), third[f"{name}_events"]
        assert_array_equal(found.sample, expected.sample)
        assert_allclose(found.snr, expected.snr, rtol=1e-3)
    assert len(third["epoch_events"].to_trials()) == 20
    for name in ("agreement", "contrast", "groupcontrast", "clusters", "matches"):
        assert repr(third[name])


@pytest.mark.parametrize("name", ["corrector", "resizer"])
def test_an_amplitude_corrector_loads_under_both_of_its_names(name):
    class Bare(pickle.Unpickler):
        def find_class(self, module, name):
            bare = name == "Atoms"
            return SimpleNamespace if bare else super().find_class(module, name)

    state = vars(
        Bare(io.BytesIO(gzip.decompress(PICKLES[2].read_bytes()))).load()["atoms"]
    )
    learned = state["_model"].learned
    corrector = SimpleNamespace(
        shapes=learned.shapes, large=np.array([1]), trust=np.array([0, 0.9])
    )
    vars(learned.detector).update({"corrector": None, name: corrector})
    assert_array_equal(unpickle_model(state).detector.corrector.trust, [0, 0.9])


def test_a_new_process_needs_no_import_first():
    script = "import gzip, pickle, sys; pickle.load(gzip.open(sys.argv[1]))"
    assert subprocess.run([sys.executable, "-c", script, PICKLES[0]]).returncode == 0
