import pickle
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr

import mne_csc
from mne_csc._shapes.cycles import _without_noise

from ..planted import as_epochs, planted_raw, with_data
from .sources import (
    LAGS,
    PATTERN,
    SFREQ,
    arches,
    bell,
    burst_atom,
    in_noise,
    phase_of,
    spike,
    spike_atom,
    spikes,
)

HALVES = mne.Annotations([0, 60], [60, 60], ["early", "late"])


def row_of(atoms, raw):
    return atoms.compute_shapes(raw, rng=0).to_data_frame().iloc[0]


def holds(row, measure, truth):
    return row[f"{measure}_low"] <= truth <= row[f"{measure}_high"]


@pytest.fixture(scope="module")
def rhythm():
    atoms = mne_csc.learn_atoms(arches(0, 2), "auto", 0.5, rng=0)
    return atoms[atoms.kinds.index("rhythm")]


@pytest.fixture(scope="module")
def widening():
    """Spikes that are half as wide again in the second half."""
    raw, times = spikes(0, np.repeat([1, 1.5], 40))
    return raw, times, spike_atom(raw)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("amplitude", [0, 1.5, 4])
def test_powers_of_the_amplitude_are_free_of_noise(order, amplitude):
    noise = np.random.default_rng(0).normal(size=(400_000, 2)) @ [1, 1j] / 2**0.5
    found = _without_noise(np.abs(amplitude + noise), order, 1.0).mean()
    assert found == pytest.approx(amplitude**order, rel=0.03, abs=0.03)


@pytest.mark.filterwarnings("ignore:.* times as large as the one")
@pytest.mark.parametrize("size", [0.6, 3])
def test_noise_does_not_flatten_an_arch(rhythm, size):
    rows = [row_of(rhythm, arches(seed, size)) for seed in range(1, 7)]
    assert np.mean([row["harmonic_ratio"] for row in rows]) == pytest.approx(0.3, 0.1)
    for measure, truth in ("harmonic_ratio", 0.3), ("peak_trough_sharpness", 1.884):
        assert sum(holds(row, measure, truth) for row in rows) >= 5
    assert all(abs(row["frequency"] - 10) < 0.3 for row in rows)


def test_a_sine_has_no_harmonic_and_a_sawtooth_is_lopsided(rhythm):
    sine = row_of(rhythm, arches(1, 1, ratio=0))
    assert sine["harmonic_ratio_low"] == 0
    assert sine["harmonic_ratio_high"] < 0.05
    sawtooth = row_of(rhythm, arches(1, 2, lag=np.pi / 2))
    assert sawtooth["rise_decay_symmetry"] == pytest.approx(0.35, abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lopsided_arch_peaks_at_its_sharp_phase(sign):
    raw = arches(1, 2, ratio=0.2, lag=1.0)
    raw = with_data(raw, sign * raw.get_data())
    row = row_of(mne_csc.learn_atoms(raw, 1, 0.5, rng=0), raw)
    assert row["polarity"] == sign
    assert row["peak_trough_sharpness_low"] > 1


def test_a_few_long_bursts_are_too_few_for_a_cycle():
    rng = np.random.default_rng(0)
    phase, t = phase_of(rng, 30, 100), np.arange(100 * SFREQ) / SFREQ
    swells = sum(bell(t - at, 0.2) for at in range(5, 99, 14))
    raw = in_noise(3 * swells * np.cos(phase), rng)
    row = row_of(burst_atom(raw, 30), raw)
    assert 5 <= row["count"] < 10
    assert np.isnan(row["harmonic_ratio"])
    assert "too few events" in row["reason"]


def test_a_glitch_does_not_rule_a_cycle(rhythm):
    raw = arches(1, 2)
    data = raw.get_data()
    data[0, 5000:5002] += 1e-2
    assert row_of(rhythm, with_data(raw, data))["harmonic_ratio"] == pytest.approx(
        0.3, abs=0.02
    )


def test_rare_bursts_have_the_shape_of_their_cycles():
    rng = np.random.default_rng(0)
    phase, t = phase_of(rng, 14, 200), np.arange(200 * SFREQ) / SFREQ
    swells = sum(bell(t - at, 0.15) for at in range(2, 199, 4))
    raw = in_noise(3 * swells * (np.cos(phase) + 0.3 * np.cos(2 * phase)), rng)
    assert row_of(burst_atom(raw, 14), raw)["harmonic_ratio"] == pytest.approx(0.3, 0.1)


@pytest.mark.filterwarnings("ignore:The pass band")
def test_a_harmonic_above_the_low_pass_is_not_called_absent(rhythm):
    row = row_of(rhythm, arches(1, 2).filter(None, 17))
    assert np.isnan(row["harmonic_ratio"])
    assert "low-pass" in row["reason"]
    assert row["frequency"] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(("ch_type", "unit"), [("eeg", 1e-5), ("mag", 1e-13)])
def test_the_band_holds_a_spike_as_its_channel_has_it(ch_type, unit):
    raw, _ = spikes(1, ch_type=ch_type)
    shapes = spike_atom(raw).compute_shapes(raw, rng=0)
    truth = 8 * unit * PATTERN[0] * spike(LAGS)
    assert np.mean((shapes.low <= truth) & (truth <= shapes.high)) > 0.75
    assert np.mean(shapes.high - shapes.low) < 0.06 * np.ptp(truth)
    row = shapes.to_data_frame().iloc[0]
    assert holds(row, "height", np.ptp(truth))
    assert row["polarity"] == -1


def test_the_events_of_a_hidden_atom_are_taken_away():
    raw, times = spikes(1)
    other = np.outer([-1, 0.5, 0.9, -0.6], bell(LAGS, 0.01))
    data = raw.get_data()
    for start in np.round((times[::2] - 0.4) * SFREQ).astype(int):
        data[:, start : start + 100] += 1e-4 * other
    raw = with_data(raw, data)
    atoms = mne_csc.make_atoms(raw, np.array([np.outer(PATTERN, spike(LAGS)), other]))
    mean = atoms[0].compute_shapes(raw, rng=0).waveforms[0, 0]
    assert_allclose(mean, -8e-5 * spike(LAGS), atol=1e-5)


def test_conditions_come_from_annotations_keys_or_epochs(widening):
    raw, _, atoms = widening
    early, late = raw.copy().crop(0, 60), raw.copy().crop(60)
    events = np.c_[np.arange(12) * 10 * SFREQ, np.zeros(12, int), np.repeat([1, 2], 6)]
    ids = {"early": 1, "late": 2}
    epochs = mne.Epochs(raw, events, ids, 0, 10 - 1 / SFREQ, baseline=None)
    marked = atoms.compute_shapes(raw, HALVES, rng=0)
    both = [mne.Annotations(0, 60, name) for name in ids]
    for shapes in (
        atoms.compute_shapes({"early": early, "late": [late]}, rng=0),
        atoms.compute_shapes([early, late], both, rng=0),
        atoms.compute_shapes(epochs, rng=0),
    ):
        assert shapes.conditions == marked.conditions == list(ids)
        assert_allclose(shapes.waveforms, marked.waveforms, atol=4e-6)
    table = marked.to_data_frame()
    assert_array_equal(table["count"], atoms.encode(raw).summarize(HALVES)["count"])
    assert table["frequency"][0] > table["frequency_high"][1]


def test_few_events_get_a_reason_and_no_band(widening):
    raw, _, atoms = widening
    notes = mne.Annotations([0, 6, 1], [6, 100, 1], ["$short^$", "long", "BAD_x"])
    shapes = atoms.compute_shapes(raw, notes, rng=0)
    short, long = (row for _, row in shapes.to_data_frame().iterrows())
    assert np.isnan([shapes.low[0, 0], shapes.waveforms[0, 0]]).all()
    assert np.isnan([short["height"], short["height_low"]]).all()
    assert "of the 10 events" in short["reason"]
    assert long["reason"] == ""
    shapes.plot().canvas.draw()


def test_a_motif_follows_the_width_and_not_the_size():
    widths = np.random.default_rng(0).lognormal(0, 0.15, 80)
    raw, times = spikes(2, widths, size=15)
    raw.crop(0.5)
    shapes = spike_atom(raw).compute_shapes(raw, HALVES, rng=0)
    epochs = shapes.to_epochs(0)
    own = np.abs(epochs.events[:, :1] / SFREQ - times).argmin(axis=1)
    assert_allclose(epochs.events[:, 0] / SFREQ, times[own], atol=0.02)
    assert abs(spearmanr(widths[own], epochs.metadata["motif_1"])[0]) > 0.85
    assert_allclose(epochs["late"].average().data[0], shapes.waveforms[0, 1], atol=1e-9)
    assert epochs.average().get_peak(mode="neg")[1] == 0
    assert len(shapes.plot_motifs(0).axes) == 6


@pytest.mark.filterwarnings("ignore:.* times as large as the one")
def test_tables_are_compared_across_subjects(rhythm):
    tables = [
        rhythm.compute_shapes(
            {r: arches(seed, 2, ratio=r, seconds=30) for r in (0.2, 0.3)}, rng=0
        ).to_data_frame()
        for seed in range(6)
    ]
    contrast = mne_csc.compute_group_contrast(tables, measure="harmonic_ratio")
    assert_allclose(contrast.mean, [[0.2, 0.3]], atol=0.02)
    assert contrast.p_value[0] < 0.05


def test_the_figure_has_each_condition_and_its_band(widening, rhythm):
    raw, _, atoms = widening
    shapes = atoms.compute_shapes(raw, HALVES, rng=0)
    means = shapes.plot().axes[0]
    assert_allclose(
        [line.get_ydata() for line in means.lines[1:]], 1e6 * shapes.waveforms[0]
    )
    sine, cycle = rhythm.compute_shapes(arches(0, 2), rng=0).plot().axes[1].lines
    harmonic = 0.3 * np.cos(2 * sine.get_xdata())
    assert_allclose(cycle.get_ydata(), sine.get_ydata() + harmonic, atol=0.03)


def test_full_rank_atoms_keep_the_waveform_of_their_peak_channel():
    raw = planted_raw()
    atoms = mne_csc.learn_atoms(raw, 2, rank1=False, rng=0)
    shapes = pickle.loads(pickle.dumps(atoms.compute_shapes(as_epochs(raw), rng=0)))
    channels = np.abs(atoms.patterns).argmax(axis=1)
    assert_allclose(
        shapes.waveforms[:, 0], atoms.get_data()[[0, 1], channels], atol=4e-6
    )


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stored_atoms_have_shapes(raw, version):
    folder = Path(__file__).parents[1] / "files"
    atoms = mne_csc.read_atoms(folder / f"version-{version}-atoms.npz")
    table = atoms.compute_shapes(raw, rng=0).to_data_frame()
    assert_array_equal(table["count"], atoms.encode(raw).summarize()["count"])
    assert np.isfinite(table["height"]).all()


def test_no_atoms_and_no_events_give_empty_results(atoms, raw):
    none = atoms[:0].compute_shapes(raw)
    assert none.waveforms.shape == (0, 1, 50)
    assert len(none.to_data_frame()) == 0
    shapes = atoms.copy().set_thresholds({0: 999, 1: 999}).compute_shapes(raw)
    assert "0 events" in repr(shapes)
    assert shapes.to_data_frame()["reason"].all()
    shapes.plot()
    with pytest.raises(ValueError, match="no whole event"):
        shapes.to_epochs(0)
    with pytest.raises(ValueError, match="too few for motifs"):
        shapes.plot_motifs(0)


def test_conditions_that_cannot_be_used_are_refused(atoms, raw):
    for inst, notes, message in (
        ({"a": raw}, HALVES, "keys of a dict"),
        (as_epochs(raw), HALVES, "continuous time"),
        ([raw, raw], HALVES, "a list of as many"),
        (raw, mne.Annotations(0, 1, "BAD"), "no condition"),
    ):
        with pytest.raises(ValueError, match=message):
            atoms.compute_shapes(inst, notes)
