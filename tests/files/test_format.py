import io
import json
import re
import zipfile
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases.scores import unit
from mne_csc._api import events_of, model_of

from ..planted import (
    PATTERNS,
    PEAKS,
    as_epochs,
    assert_same_events,
    event_f1,
    fit,
    with_rhythm,
)

RELEASED = Path(__file__).parent


@pytest.fixture
def saved(atoms, tmp_path):
    atoms.save(tmp_path / "atoms.npz")
    return tmp_path / "atoms.npz"


def rewrite(path, header=(), **arrays):
    with np.load(path) as file:
        contents = dict(file)
    text = json.dumps(json.loads(contents["header"].tobytes()) | dict(header))
    np.savez(path, **contents | arrays | {"header": np.frombuffer(text.encode(), "u1")})


@pytest.mark.parametrize(
    "options", [{}, {"rank1": False}, {"alpha": 1.2}, {"n_init": 2}], ids=str
)
def test_reloaded_atoms_are_the_same(raw, tmp_path, options):
    atoms, path = fit(raw, **options)[::-1], tmp_path / "à b.npz"
    atoms.save(str(path))
    loaded = mne_csc.read_atoms(path)
    assert_array_equal(loaded.get_data(), atoms.get_data())
    assert loaded.to_data_frame().equals(atoms.to_data_frame())
    assert_same_events(loaded.encode(raw), atoms.encode(raw))
    assert_array_equal(loaded.fit_dipoles().pos, atoms.fit_dipoles().pos)


@pytest.mark.parametrize("epoched", [False, True])
def test_reloaded_activations_are_the_same(atoms, raw, tmp_path, epoched):
    activations = atoms.encode(as_epochs(raw) if epoched else raw.crop(3))
    activations.save(tmp_path / "events.npz")
    loaded = mne_csc.read_activations(tmp_path / "events.npz")
    assert_same_events(loaded, activations)
    assert_array_equal(loaded.times, activations.times)
    assert_array_equal(loaded.code.to_dense(), activations.code.to_dense())


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_the_files_of_every_version_open(raw, version):
    atoms = mne_csc.read_atoms(RELEASED / f"version-{version}-atoms.npz")
    activations = mne_csc.read_activations(
        RELEASED / f"version-{version}-activations.npz"
    )
    assert event_f1(atoms, raw) == 1
    assert len(atoms.stability) == 2
    assert_array_equal(activations.sample, np.sort(PEAKS.ravel()))
    assert_allclose(atoms.encode(raw).amplitude, activations.amplitude, atol=0.02)
    assert np.isnan(activations.snr).all() == (version == 1)


def test_version_3_keeps_an_oscillation_corrections_and_a_selection(raw):
    atoms = mne_csc.read_atoms(RELEASED / "version-3-atoms.npz")
    assert atoms.names == ["spike", "burst"]
    assert (atoms.exclude, atoms.labels[0], atoms.thresholds[1]) == ([0], "heart", 6)
    model = model_of(atoms)
    hertz = 100 * model.detector.matcher.frequencies[model.rows]
    assert hertz == pytest.approx([0, 12], abs=1)
    assert model.detector.space.profile is not None
    bursts = mne_csc.read_activations(RELEASED / "version-3-selection.npz")
    assert bursts.to_events()[1] == {"burst": 2}
    assert_array_equal(bursts.sample, PEAKS[0])
    assert_allclose(atoms.encode(raw).pick("burst").snr, bursts.snr, rtol=0.02)


def test_version_4_keeps_what_is_new_in_it(raw):
    atoms = mne_csc.read_atoms(RELEASED / "version-4-atoms.npz")
    learned = model_of(atoms).learned
    assert (learned.recipe["fmin"], learned.recipe["fmax"]) == pytest.approx((1, 40))
    assert min(learned.detector.reach, learned.detector.longest_burst) > 0
    assert learned.ambient.covariances.shape[1:] == (8, 8)
    with pytest.raises(ValueError, match="held out"):
        atoms.compute_p_values(raw.crop(20))
    events = mne_csc.read_activations(RELEASED / "version-4-activations.npz")
    assert_array_equal(events.pick("oscillation").sample, PEAKS[0])
    stored = events_of(events)
    assert stored.timeline.time_of_day == 9.5 * 3600
    assert stored.fingerprints == events_of(atoms.encode(raw)).fingerprints
    clusters = mne_csc.read_clusters(RELEASED / "version-4-clusters.npz")
    assert clusters.n_subjects.tolist() == [2, 2]


def test_the_manual_names_every_field(atoms, raw, tmp_path):
    page = (RELEASED.parents[1] / "docs/file-format.md").read_text("utf-8")
    clusters = mne_csc.cluster_atoms([atoms, atoms])
    for result in atoms, atoms.encode(as_epochs(raw)), clusters:
        result.save(tmp_path / "file.npz", overwrite=True)
        with np.load(tmp_path / "file.npz") as file:
            fields = {*file, *json.loads(file["header"].tobytes())}
        names = {name.removesuffix("_u").removesuffix("_v") for name in fields}
        assert [name for name in names if not re.search(f"`{name}(_v)?`", page)] == []


@pytest.mark.parametrize("step", ["none", "adapt", "split"])
def test_a_file_changes_no_event_before_or_after_an_edit(tmp_path, step):
    def reread(atoms):
        atoms.save(tmp_path / "atoms.npz", overwrite=True)
        return mne_csc.read_atoms(tmp_path / "atoms.npz")

    raw, other = with_rhythm(0), with_rhythm(1)
    atoms = fit(raw, n_atoms="auto")
    assert model_of(atoms).detector.matcher.rhythms.any()
    spikes = np.flatnonzero(np.abs(unit(atoms.patterns) @ unit(PATTERNS[1])) > 0.9)
    if step == "split" and len(spikes) > 1:
        atoms = atoms.merge(spikes, raw)
    edit = {
        "none": lambda atoms: atoms,
        "adapt": lambda atoms: atoms.adapt(other),
        "split": lambda atoms: atoms.split(spikes[0], raw),
    }[step]
    edited = edit(atoms)
    expected = edited.encode(other)
    assert set(expected.atom) == set(range(len(edited)))
    for loaded in (reread(edited), edit(reread(atoms))):
        found = loaded.encode(other)
        assert_same_events(found, expected)
        assert_array_equal(found.snr, expected.snr)


def test_a_file_does_not_identify_the_subject(raw, tmp_path):
    raw.info["subject_info"] = {"last_name": "Secret", "birthday": date(1971, 2, 3)}
    raw.info["experimenter"] = raw.info["description"] = "Secret"
    raw.set_meas_date(datetime(1999, 1, 2, tzinfo=UTC))
    fit(raw).save(tmp_path / "atoms.npz")
    with np.load(tmp_path / "atoms.npz", allow_pickle=False) as file:
        assert all(array.dtype.kind in "fiu" for array in file.values())
        header = file["header"].tobytes().decode()
    for secret in ("Secret", "1971-02", "1999-01"):
        assert secret not in header


def test_replacing_needs_overwrite(atoms, saved):
    with pytest.raises(FileExistsError, match="overwrite=True"):
        atoms[0].save(saved)
    assert len(mne_csc.read_atoms(saved)) == 2
    atoms[0].save(saved, overwrite=True)
    assert len(mne_csc.read_atoms(saved)) == 1


def test_an_interrupted_save_leaves_the_old_file(atoms, saved, monkeypatch):
    def interrupt(file, **arrays):
        file.write(b"PK")
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(np, "savez_compressed", interrupt)
    with pytest.raises(KeyboardInterrupt):
        atoms.save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def declare_absurd_size(path):
    member = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(member, shape)
    with zipfile.ZipFile(path, "a") as bundle:
        bundle.writestr("stability.npy", member.getvalue())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:2000]), "truncated"),
        (lambda p: p.write_text("onset\tduration"), "not an .npz"),
        (lambda p: np.savez(p, D=np.ones(3)), "not written by mne-csc"),
        (lambda p: rewrite(p, {"version": 99}), "version 99.*Upgrade"),
        (lambda p: rewrite(p, {"format": "mne-csc activations"}), "read_activations"),
        (lambda p: rewrite(p, {"penalty": -1}), "damaged: penalty"),
        (lambda p: rewrite(p, rows=np.array([5])), "damaged: rows"),
        (lambda p: rewrite(p, fitted_u=np.ones((2, 3))), "damaged: fitted_u"),
        (lambda p: rewrite(p, typical=np.array([None, 1])), "damaged"),
        (declare_absurd_size, r"declares the shape \(1000000, 1000000\)"),
    ],
)
def test_a_bad_file_gets_a_clear_error(saved, damage, message):
    damage(saved)
    with pytest.raises(ValueError, match=message):
        mne_csc.read_atoms(saved)


def test_small_arrays_that_imply_huge_tables_are_refused(saved):
    rewrite(saved, fitted_u=np.ones((10**5, 8)), fitted_v=np.ones((10**5, 50)))
    with pytest.raises(MemoryError, match="100000 atoms"):
        mne_csc.read_atoms(saved)


def test_version_1_atoms_still_encode_flat_lines(raw, tmp_path):
    raw.apply_function(lambda x: x * (raw.times < 59), picks="all")
    mne_csc.read_atoms(RELEASED / "version-1-atoms.npz").save(tmp_path / "again.npz")
    assert "60.0 s" in repr(mne_csc.read_atoms(tmp_path / "again.npz").encode(raw))
    with pytest.warns(UserWarning, match="flat"):
        new = mne_csc.read_atoms(RELEASED / "version-2-atoms.npz").encode(raw)
    assert "59.0 s" in repr(new)
