"""The default fit finds what recurs, and nothing else."""

import mne
import numpy as np
import pytest

import mne_csc
from cases import discovery
from cases.recordings import coloured, one_channel
from cases.scores import f1_score, likeness, unit
from mne_csc._cli import main
from mne_csc.simulation import simulate_recording

from ..planted import (
    N_TIMES,
    PATTERNS,
    PEAKS,
    SHORT,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    assert_same_events,
    event_f1,
    fit,
    planted_raw,
    with_data,
)


def gaussian(seed, slope=1):
    noise = coloured(np.random.default_rng(seed), (8, N_TIMES), slope)
    return with_data(planted_raw(), 1e-5 * noise)


def train(waveform, peaks, n_times):
    """Centre a waveform of odd length on each peak."""
    return np.convolve(np.bincount(peaks, minlength=n_times), waveform, "same")


@pytest.mark.parametrize(("count", "size"), [(100, 6), (20, 10)], ids=["weak", "rare"])
def test_sources_planted_in_real_eeg_are_found(data, count, size):
    planted = discovery.plant(discovery.read(1), count, size, seed=1)
    scores = discovery.with_atoms(planted)
    assert sum(score >= discovery.FOUND for score in scores.values()) >= 3, scores


def test_the_oracle_has_the_size_that_theory_gives_in_white_noise():
    noise = np.random.default_rng(0).normal(size=(4, 100_000))
    pattern, waveform = np.array([1.0, -2, 0, 3]), WAVEFORMS[0]
    expected = np.linalg.norm(pattern) * np.linalg.norm(waveform)
    size = discovery.oracle_size(noise, pattern, waveform)
    assert size == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_weak_sources_are_found_in_306_channels_of_meg(seed):
    options = {"duration": 120, "sfreq": 100, "sources": ("beta", "evoked")}
    simulation = simulate_recording("meg", rng=seed, **options)
    raw = simulation.raw.pick("meg")
    scale = raw.get_data().std(axis=1)
    noise, signal = raw.get_data(), 0
    for source in simulation.sources.values():
        sizes = np.bincount(source.sample, source.amplitude, raw.n_times)
        course = np.convolve(sizes, source.waveform)[source.waveform.argmax() :]
        noise -= np.outer(source.pattern, course[: raw.n_times])
    for source in simulation.sources.values():
        waveform = np.r_[source.waveform, 0]
        size = discovery.oracle_size(
            noise / scale[:, None], source.pattern / scale, waveform
        )
        course = train(waveform, source.sample, raw.n_times)
        signal += 8 / size * np.outer(source.pattern, course)
    raw = with_data(raw, noise + signal)
    atoms = fit(raw, n_atoms="auto")
    events = atoms.encode(raw)
    assert 2 <= len(atoms) <= 4
    for name, least in {"evoked": 0.8, "beta": 0.75}.items():
        source = simulation.sources[name]
        alike = np.abs(unit(atoms.patterns / scale) @ unit(source.pattern / scale))
        assert alike.max() > 0.8
        found = events.sample[events.atom == alike.argmax()]
        assert f1_score(found, source.sample, 10) > least


@pytest.mark.parametrize("slope", [0, 1, 2])
def test_gaussian_noise_gives_no_atoms_and_says_so(slope):
    with pytest.warns(UserWarning, match="nothing recurs.*Try"):
        assert len(fit(gaussian(slope, slope), n_atoms=20)) == 0


def test_a_fit_without_atoms_can_be_used_and_saved(tmp_path):
    with pytest.warns(UserWarning, match="nothing recurs"):
        fitted = fit(gaussian(1))
    fitted.save(tmp_path / "atoms.npz")
    other = gaussian(2)
    for atoms in (fitted, mne_csc.read_atoms(tmp_path / "atoms.npz")):
        assert atoms.get_data().shape == (0, 8, 50)
        assert len(atoms.encode(other)) == len(atoms.encode(other, threshold=3)) == 0
        assert atoms.score(other) == 0
        assert atoms.compute_p_values(other).shape == (0,)
        table = atoms.find_best_matches(as_epochs(other), 1, 2)
        assert len(table) == 0
        assert {"time", "amplitude", "snr"} <= set(table)
    fitted.encode(other).save(tmp_path / "events.npz")
    assert len(mne_csc.read_activations(tmp_path / "events.npz")) == 0


@pytest.mark.filterwarnings("default:The data supports no atom")
def test_the_command_line_reports_a_fit_without_atoms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gaussian(1).save("noise_raw.fif")
    assert main(["fit", "noise_raw.fif", "-q"]) == 0
    assert len(mne_csc.read_atoms("noise_csc_atoms.npz")) == 0
    assert len((tmp_path / "noise_csc_events.tsv").read_text().splitlines()) == 1
    assert "0 rank-1 atoms" in (tmp_path / "noise_csc_report.html").read_text("utf-8")


@SHORT
def test_an_evoked_gets_an_atom_although_nothing_recurs(raw):
    data = 1e-7 * np.random.default_rng(0).normal(size=(8, 600))
    data[:, 200:250] += np.outer(PATTERNS[1], WAVEFORMS[1])
    atoms = fit(mne.EvokedArray(data, raw.info), n_atoms=1)
    assert likeness(atoms, PATTERNS[1], WAVEFORMS[1])[0] > 0.9


def test_the_papers_recipe_gets_its_atoms_even_from_noise():
    assert len(fit(gaussian(0), n_atoms=3, tol=0, max_iter=10, **discovery.RECIPE)) == 3


def test_auto_gives_one_atom_for_each_source(raw):
    atoms = fit(raw, n_atoms="auto")
    assert len(atoms) == 2
    assert event_f1(atoms, raw) > 0.97


def test_a_number_of_atoms_is_an_upper_limit(raw):
    with pytest.warns(UserWarning, match="supports 2 distinct"):
        assert_recovered(fit(raw, n_atoms=10))
    assert len(fit(raw, n_atoms=1)) == 1


@pytest.mark.parametrize(
    ("band", "wanted"), [({"fmin": 8, "fmax": 14}, 0), ({"fmin": 25}, 1)], ids=str
)
def test_a_band_chooses_the_atom_and_keeps_its_harmonics(band, wanted):
    t = np.arange(-25, 26) / 100
    arch = np.cos(20 * np.pi * t) + 0.5 * np.cos(40 * np.pi * t)
    shapes = np.array([arch, np.cos(64 * np.pi * t)]) * np.exp(-((t / 0.12) ** 2))
    noise = gaussian(0)
    courses = [train(*pair, N_TIMES) for pair in zip(shapes, PEAKS, strict=True)]
    raw = with_data(noise, 0.4 * noise.get_data() + PATTERNS.T @ courses)
    atoms = fit(raw, n_atoms="auto", **band)
    assert len(atoms) == 1
    # Without its harmonic, the arch would have a likeness of 0.89.
    assert likeness(atoms, PATTERNS[wanted], shapes[wanted])[0] > 0.97


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"fmin": -1}, ValueError),
        ({"fmin": 50}, ValueError),
        ({"fmin": 20, "fmax": 10}, ValueError),
        ({"fmax": 0}, ValueError),
        ({"fmax": np.nan}, ValueError),
        ({"fmin": "beta"}, TypeError),
        ({"n_atoms": "all"}, (TypeError, ValueError)),
    ],
    ids=str,
)
def test_a_bad_band_or_number_is_refused_by_name(raw, options, error):
    with pytest.raises(error, match=next(iter(options))):
        fit(raw, **options)


@pytest.mark.parametrize(
    ("sfreq", "frequency"), [(1000, 0), (2000, 0), (1000, 150), (2000, 200)]
)
def test_fast_events_keep_their_shape_and_timing(sfreq, frequency):
    rng, t = np.random.default_rng(0), np.arange(-sfreq // 20, sfreq // 20 + 1) / sfreq
    if frequency:
        shape = np.cos(2 * np.pi * frequency * t) * np.exp(-((t / 0.012) ** 2))
    else:
        shape = np.exp(-((t / 0.002) ** 2)) - 0.4 * np.exp(-((t / 0.005 - 1.4) ** 2))
    peaks = (sfreq * (0.5 * np.arange(1, 59) + rng.uniform(0, 0.2, 58))).astype(int)
    x = coloured(rng, (30 * sfreq,), 1) + 8 * train(shape, peaks, 30 * sfreq)
    raw = one_channel(1e-5 * x, sfreq, "seeg")
    atoms = fit(raw, n_atoms="auto", duration=0.1)
    assert len(atoms) == 1
    assert likeness(atoms, np.ones(1), shape)[0] > 0.95
    assert f1_score(atoms.encode(raw).sample, peaks, sfreq / 1000) > 0.95


def test_the_result_does_not_depend_on_n_jobs(raw):
    runs = [raw, planted_raw(seed=1)]
    one, two = (fit(runs, n_atoms="auto", n_jobs=n) for n in (1, 2))
    assert_recovered(one)
    np.testing.assert_array_equal(one.get_data(), two.get_data())
    assert_same_events(one.encode(raw), two.encode(raw, n_jobs=2))


def test_an_inactive_projector_of_a_covariance_removes_nothing(raw):
    plain = mne.compute_raw_covariance(gaussian(0))
    marked = plain.copy()
    vector = {"nrow": 1, "ncol": 8, "row_names": None, "col_names": raw.ch_names}
    marked["projs"] = [
        mne.Projection(data={**vector, "data": unit(PATTERNS[:1])}, active=False)
    ]
    first, second = (fit(raw, whiten=cov) for cov in (plain, marked))
    assert_recovered(second)
    np.testing.assert_array_equal(first.get_data(), second.get_data())
    assert len(marked["projs"]) == 1
