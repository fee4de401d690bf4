"""Each measure of quality, against what was planted."""

from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc
from cases.recordings import coloured
from mne_csc._api import model_of
from mne_csc._quality import reliability
from mne_csc._quality.halves import deal

from ..planted import (
    PATTERNS,
    PEAKS,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    fit,
    planted_raw,
    with_data,
)

COLUMNS = ["atom", "name", "reliability", "missed", "presence", "follows", "overlap"]
SHAPES = PATTERNS[:, :, None] * WAVEFORMS[:, None]
THIRD = 4e-5 * np.outer([0, 1, 0, -1, 1, -1, 1, -1], np.gradient(3 * WAVEFORMS[1]))


def add(raw, shape, peaks, sizes=1.0):
    data = raw.get_data()
    for peak, size in np.broadcast(peaks, sizes):
        data[:, peak - 25 : peak + 25] += size * shape
    return with_data(raw, data)


def assert_sound(table):
    assert list(table) == COLUMNS
    assert table.reliability.min() > 0.85
    assert table.missed.max() < 0.05
    assert (table.presence == 1).all()
    assert table.follows.isna().all()


@pytest.mark.parametrize("form", ["raw", "epochs", "list", "meg", "marked"])
def test_clear_sources_are_sound(form):
    raw = planted_raw(ch_type="mag" if form == "meg" else "eeg", first_samp=12345)
    if form == "marked":
        raw.append(planted_raw(1))
        raw.set_annotations(mne.Annotations([20], [2], ["BAD_move"]))
    inst = {"epochs": as_epochs(raw), "list": [raw, planted_raw(1)]}.get(form, raw)
    before = raw.get_data(), len(raw.annotations)
    assert_sound(fit(inst).compute_quality(inst, rng=0))
    assert np.array_equal(raw.get_data(), before[0])
    assert len(raw.annotations) == before[1]


@pytest.mark.parametrize("dated", [False, True])
def test_a_half_is_fitted_without_the_other(atoms, dated):
    raw = planted_raw(first_samp=12345).set_meas_date(1e9 if dated else None)
    model, seen = model_of(atoms), np.zeros((2, raw.n_times), bool)
    halves = deal([model.open(raw)], np.random.default_rng(0))
    for own, (part,) in zip(seen, halves, strict=True):
        for span in model.open(part.to_instance()).spans:
            own[span.start : span.stop] = True
    assert not (seen[0] & seen[1]).any()
    assert_allclose(seen.mean(axis=1), 0.5, atol=0.01)


def test_an_atom_that_picks_noise_would_not_come_back(raw):
    atoms = mne_csc.make_atoms(raw, np.array([*SHAPES, THIRD]))
    atoms.set_thresholds({2: 2.5})
    assert np.sum(atoms.encode(raw).atom == 2) > 10
    scores = atoms.compute_quality(raw, rng=0).reliability
    assert scores[2] < 0.3 < 0.85 < scores[:2].min()


def test_a_refit_keeps_to_the_band_of_a_saved_fit(raw, tmp_path, monkeypatch):
    fit(raw, n_atoms=1, fmin=9, fmax=15).save(tmp_path / "atoms.npz")
    limits, learn = [], reliability.learn_model

    def spy(insts, settings, rng):
        limits.append(settings.limits)
        return learn(insts, settings, rng)

    monkeypatch.setattr(reliability, "learn_model", spy)
    assert_sound(mne_csc.read_atoms(tmp_path / "atoms.npz").compute_quality(raw, rng=0))
    assert_allclose(limits, [(0.09, 0.15)] * 2)  # and no more than two fits


@pytest.mark.parametrize(("size", "by_hand"), [(0.14, False), (0.4, True)])
def test_the_missed_share_is_that_of_the_planted_events(size, by_hand):
    rng, peaks = np.random.default_rng(0), 100 + 100 * np.arange(298)
    noise = mne.io.RawArray(4e-6 * coloured(rng, (8, 30_000), 1), planted_raw().info)
    raw = add(noise, SHAPES[1], peaks, size * rng.lognormal(0, 0.3, len(peaks)))
    atoms = fit(raw, n_atoms=1)
    if by_hand:
        atoms.set_thresholds({0: np.quantile(atoms.encode(raw).snr, 0.4)})
    missed = 1 - len(atoms.encode(raw)) / len(peaks)
    assert 0.1 < missed < 0.5
    assert atoms.compute_quality(raw, rng=0).missed[0] == pytest.approx(missed, abs=0.1)


@pytest.mark.parametrize("several", [False, True])
def test_presence_is_the_share_of_the_data_with_the_source(several):
    if several:
        inst = [
            add(planted_raw(), THIRD, PEAKS[1, :-1] + 45),
            *map(planted_raw, (1, 2)),
        ]
    else:
        inst = add(planted_raw(), THIRD, PEAKS[1, :11] + 45)
    atoms = mne_csc.make_atoms(inst, np.array([*SHAPES, THIRD]))
    presence = atoms.compute_quality(inst, rng=0).presence
    assert_allclose(presence, [1, 1, 0.3], atol=0.04)


def test_a_shadow_follows_the_better_atom(raw):
    raw = add(raw, 0.5 * THIRD, PEAKS[1, :-1:2] + 12)
    atoms = mne_csc.make_atoms(raw, np.array([THIRD, *SHAPES]))
    table = atoms.compute_quality(raw, rng=0)
    assert table.follows.tolist()[0] == 2
    assert table.follows[1:].isna().all()
    assert table.overlap[0] > 0.9


def test_the_rows_are_those_of_picked_and_renamed_atoms(atoms, raw):
    spike = assert_recovered(atoms)[1]
    table = atoms.copy().rename({spike: "spike"})["spike"].compute_quality(raw, rng=0)
    assert_sound(table)
    assert (table.atom.tolist(), table.name.tolist()) == ([0], ["spike"])


def test_merged_atoms_are_judged_as_one(raw):
    atoms = mne_csc.make_atoms(raw, np.array([*SHAPES, np.roll(SHAPES[1], 2, axis=1)]))
    assert_sound(atoms.merge([1, 2], raw).compute_quality(raw, rng=0))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_atoms_of_older_files(raw, version):
    folder = Path(__file__).parents[1] / "files"
    atoms = mne_csc.read_atoms(folder / f"version-{version}-atoms.npz")
    assert_sound(atoms.compute_quality(raw, rng=0))


def test_no_atoms_give_no_rows(atoms, raw):
    table = atoms["line"].compute_quality(raw)
    assert (list(table), len(table)) == (COLUMNS, 0)


def test_too_little_data_leaves_the_reliability_open(atoms, raw):
    with pytest.warns(UserWarning, match="Pass more data"):
        table = atoms.compute_quality(raw.crop(0, 30), rng=0)
    assert table.reliability.isna().all()
    assert table.missed.max() < 0.05


def test_the_report_shows_the_kind_and_the_quality_of_its_own_atoms(atoms, raw):
    table, report = atoms.compute_quality(raw, rng=0), mne.Report()
    table["reliability"] = [0.12, 0.98]
    atoms.add_to_report(report, quality=table[::-1])
    rows = "".join(report.html).split("<tr>")
    for k, value in enumerate(["0.12", "0.98"]):
        (row,) = (row for row in rows if row.startswith(f"<td>{k}</td>"))
        assert f"<td>{value}</td>" in row
        assert f"<td>{atoms.kinds[k]}</td>" in row
    with pytest.raises(ValueError, match="other atoms"):
        atoms[0].add_to_report(report, quality=table)
    with pytest.raises(TypeError, match="compute_quality"):
        atoms.add_to_report(report, quality=True)
