"""Objects that commits 4172d3e, ef8f75d and 8de586e pickled, from `planted_raw`."""

import gzip
import io
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from mne_csc._files import unpickle_model

from .planted import as_epochs, assert_same_events, with_rhythm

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
