import mne
import numpy as np
import pytest

from mne_csc._recording import (
    Recording,
    check_reference,
    describe_reference,
    renamed_reference,
)

from ..planted import NAMES, SHORT, assert_same_events, fit, planted_raw


def test_channels_match_by_name(atoms, raw):
    extra = mne.io.RawArray(np.ones((1, 6000)), mne.create_info(["EOG"], 100, "eog"))
    shuffled = raw.copy().add_channels([extra]).reorder_channels(["EOG", *NAMES[::-1]])
    assert_same_events(atoms.encode(shuffled), atoms.encode(raw))
    np.testing.assert_array_equal(
        atoms.apply(shuffled, [0]).get_data(NAMES), atoms.apply(raw, [0]).get_data()
    )


def mark_bad(raw):
    raw.info["bads"] = ["C3"]
    return raw


def project(raw):
    return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1)).apply_proj()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.resample(50), "100 Hz in .* but 50 Hz in"),
        (lambda raw: raw.drop_channels("C3"), "C3 are in .* but not in"),
        (mark_bad, "C3 are good in .* but bad in"),
        (lambda raw: raw.set_channel_types({"C3": "ecog"}), "eeg in .* but ecog in"),
        (lambda raw: raw.set_eeg_reference(), "recorded one in .* but the average in"),
        (lambda raw: raw.set_eeg_reference(["Cz"]), "recorded one in .* but Cz in"),
        (project, "projectors is none in .* but eeg.*PCA-01 in"),
    ],
)
def test_a_recording_that_differs_is_refused_with_both_values(
    atoms, raw, change, message
):
    changed = change(raw)
    methods = [atoms.encode, atoms.score]
    if changed.info["sfreq"] == atoms.info["sfreq"]:  # cleaning takes any rate
        methods.append(lambda inst: atoms.apply(inst, [0]))
    for method in methods:
        with pytest.raises(ValueError, match=message):
            method(changed)
    if change is not mark_bad:
        with pytest.raises(ValueError, match=message):
            fit([planted_raw(), changed])


def test_two_custom_references_are_told_apart(raw):
    atoms = fit(raw.copy().set_eeg_reference(["Cz"]))
    with pytest.raises(ValueError, match=r"Cz in the atoms but P3 \+ P4 in"):
        atoms.encode(raw.set_eeg_reference(["P3", "P4"]))


def test_an_average_is_one_reference_however_it_was_applied(raw):
    direct = raw.copy().set_eeg_reference()
    projected = raw.set_eeg_reference(projection=True).apply_proj()
    atoms = fit(direct)
    np.testing.assert_array_equal(
        atoms.encode(projected).sample, atoms.encode(direct).sample
    )


def test_an_inactive_projector_changes_nothing(atoms, raw):
    expected = atoms.encode(raw)
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))
    assert_same_events(atoms.encode(raw), expected)
    np.testing.assert_array_equal(fit(raw).get_data(), atoms.get_data())


@pytest.mark.filterwarnings("ignore:The data supports")
@SHORT
def test_another_compensation_grade_is_refused(data):
    raw = mne.io.read_raw(data / "formats/test_ctf_comp_raw.fif", preload=True)
    atoms = fit(raw.apply_gradient_compensation(3), duration=0.05)
    with pytest.raises(ValueError, match="grade is 3 in the atoms but 0 in"):
        atoms.encode(raw.apply_gradient_compensation(0))


def test_another_pass_band_is_told_with_both_values(atoms, raw):
    filtered = raw.copy().filter(1, 20)
    with pytest.warns(UserWarning, match="0 to 50 Hz in the atoms but 1 to 20 Hz in"):
        atoms.encode(filtered)
    with pytest.warns(UserWarning, match="but 1 to 20 Hz in recording 1") as caught:
        fit([raw, filtered, filtered])
    assert len(caught) == 1


@pytest.mark.parametrize("kind", ["ecog", "seeg", "dbs"])
@pytest.mark.parametrize("n_eeg", [0, 4])
def test_intracranial_references_are_compared(kind, n_eeg):
    def reference(leads):
        raw = planted_raw(ch_type=["eeg"] * n_eeg + [kind] * (8 - n_eeg))
        raw.set_eeg_reference(leads, ch_type=kind)
        return describe_reference(Recording(raw, NAMES))

    with pytest.raises(ValueError, match="is Oz in a but the average in b"):
        check_reference(reference(["Oz"]), reference("average"), ("a", "b"))
    assert renamed_reference(reference(["Oz"]), {"Oz": "P3"}) == reference(["P3"])
    # Files of format version 3 know only the reference of the EEG.
    stored = reference(["Oz"]).split("; ")[0] if n_eeg else "unknown"
    check_reference(stored, reference(["P3"]), ("a", "b"))


def test_a_moved_head_is_told_and_the_fit_takes_the_mean_position():
    def run(seed, matrix):
        raw = planted_raw(seed, "mag")
        raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head", matrix)
        return raw

    shift = mne.transforms.translation
    with pytest.warns(UserWarning, match="up to 12 mm between recording 0 and rec"):
        atoms = fit([run(0, shift(0, 0, 0)), run(1, shift(0, 0.012, 0))])
    np.testing.assert_allclose(atoms.info["dev_head_t"]["trans"], shift(0, 0.006, 0))
    atoms.encode(run(0, shift(0, 0.003, 0)))
    with pytest.warns(UserWarning, match="head's position differs"):
        atoms.encode(run(0, shift(0, 0.006, 0) @ mne.transforms.rotation(z=0.2)))
