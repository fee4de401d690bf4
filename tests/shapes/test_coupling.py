import numpy as np
import pytest

import mne_csc

from ..planted import as_epochs, with_data
from .sources import (
    LAGS,
    SFREQ,
    arches,
    bell,
    burst_atom,
    in_noise,
    phase_of,
    spike,
)

BURST = np.cos(2 * np.pi * 60 * LAGS) * bell(LAGS, 0.02)


def on_theta(seed, waveform, phase=None):
    """Plant 100 events on a 6 Hz wave: at one of its phases, or at random times."""
    rng = np.random.default_rng(seed)
    theta, at = phase_of(rng, 6, 120), 200 + 230 * np.arange(100)
    at += rng.integers(80, size=100)
    if phase is not None:
        turns = np.round(theta[at] / (2 * np.pi))
        at = theta.searchsorted(2 * np.pi * turns + phase)
    events = np.convolve(np.bincount(at, minlength=len(theta)), waveform)[50:-49]
    raw = in_noise(2 * np.cos(theta) + events, rng)
    return raw, mne_csc.make_atoms(raw, waveform[None, None, 25:75])


def row_of(atoms, inst, carriers):
    return atoms.compute_coupling(inst, carriers, rng=0).to_data_frame().iloc[0]


@pytest.mark.parametrize("waveform", [4 * BURST, -4 * BURST, -10 * spike(LAGS)])
def test_the_phase_is_that_of_the_recorded_channel(waveform):
    raw, atoms = on_theta(0, waveform, phase=2)
    for inst in raw, [as_epochs(raw, 4), raw]:
        row = row_of(atoms, inst, (4, 8))
        assert row["phase"] == pytest.approx(2, abs=0.25)
        assert row["strength_low"] > 0.7
        assert row["p_value"] < 1e-6
        assert not row["is_harmonic"]


@pytest.mark.parametrize("waveform", [4 * BURST, 20 * spike(LAGS)])
def test_events_at_random_times_are_not_coupled_by_their_own_wave(waveform):
    fits = (on_theta(seed, waveform) for seed in range(8))
    p_values = [row_of(atoms, raw, (4, 8))["p_value"] for raw, atoms in fits]
    assert np.median(p_values) > 0.2
    assert min(p_values) > 0.001


def test_a_burst_is_not_coupled_to_its_own_cycles_in_a_band_beside_it():
    rng, t = np.random.default_rng(0), np.arange(300 * SFREQ) / SFREQ
    swells = sum(bell(t - at, 0.12) for at in range(2, 299, 2))
    raw = in_noise(5 * swells * np.cos(phase_of(rng, 16, 300)), rng)
    assert row_of(burst_atom(raw, 16), raw, (6, 14))["strength"] < 0.2


def test_a_harmonic_is_told_from_a_rhythm_of_its_own():
    arch, sine = arches(0, 3), arches(0, 3, ratio=0)
    rng, t = np.random.default_rng(0), sine.times
    swells = sum(bell(t - at, 0.1) for at in range(2, 149, 2))
    beta = with_data(
        sine, sine.get_data() + 4e-5 * swells * np.cos(phase_of(rng, 20, 150))
    )
    said = [
        row_of(burst_atom(raw, 20), raw, burst_atom(raw, 10))["is_harmonic"]
        for raw in (arch, beta)
    ]
    assert said == [True, False]


def test_pairs_are_corrected_for_and_those_left_out_have_a_reason():
    raw, fast = on_theta(0, 4 * BURST, phase=0)
    waves = [np.cos(2 * np.pi * f * LAGS) * bell(LAGS, 0.12) for f in (6, 15, 60)]
    coupling = fast.compute_coupling(
        raw, mne_csc.make_atoms(raw, np.array(waves)[:, None])
    )
    table = coupling.to_data_frame()
    assert table["p_value"][0] == 2 * table["p_uncorrected"][0] < 1e-6
    assert np.isnan(table["p_value"][2])
    assert "not clearly slower" in table["reason"][2]
    first, _ = coupling.plot().axes
    counts, edges, _ = first.patches[0].get_data()
    assert abs(np.angle(np.exp(1j * edges[counts.argmax()]))) < 0.4
    short = fast.compute_coupling(raw.copy().crop(0, 8), (4, 8))
    assert "of 10 needed" in short.to_data_frame()["reason"][0]
    assert "No pair" in short.plot().axes[0].texts[0].get_text()
    assert "itself" in row_of(fast, raw, fast)["reason"]
    assert "0 atoms" in repr(fast[:0].compute_coupling(raw, (4, 8)))


def test_a_wrong_band_is_refused(atoms, raw):
    for band in (8, 4), (0, 4), (4, SFREQ):
        with pytest.raises(ValueError, match="0 < low < high"):
            atoms.compute_coupling(raw, band)
    for band in "theta", 6, (4, None):
        with pytest.raises(TypeError, match="a band"):
            atoms.compute_coupling(raw, band)
