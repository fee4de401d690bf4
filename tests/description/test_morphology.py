import numpy as np
import pytest

import mne_csc
from mne_csc._description import measure_morphology

from ..trains import noise_raw

TIMES = np.arange(-100, 100) / 250 + 0.001
TAPER = np.exp(-((TIMES / 0.25) ** 2))


def rise_decay_symmetry(waveform):
    return measure_morphology(waveform[None]).rise_decay_symmetry[0]


def peak_trough_sharpness(waveform):
    return measure_morphology(waveform[None]).peak_trough_sharpness[0]


@pytest.mark.parametrize("rising", [0.3, 0.5, 0.65])
def test_symmetry_is_the_share_of_a_cycle_that_rises(rising):
    phase = np.interp(8 * TIMES % 1, [0, 1 - rising, 1], [0, np.pi, 2 * np.pi])
    assert rise_decay_symmetry(TAPER * np.cos(phase)) == pytest.approx(rising, abs=0.02)


@pytest.mark.parametrize("up", [0.3, 0.5, 0.6])
def test_sharpness_is_the_width_of_a_trough_over_that_of_the_peak(up):
    phase = np.interp((8 * TIMES + up / 2) % 1, [0, up, 1], [0, np.pi, 2 * np.pi])
    found = peak_trough_sharpness(TAPER * np.sin(phase))
    assert found == pytest.approx((1 - up) / up, rel=0.06)


def test_a_blink_has_a_symmetry_but_no_trough():
    blink = np.exp(-((TIMES / np.where(TIMES < 0, 0.05, 0.1)) ** 2))
    blink += 0.003 * np.random.default_rng(0).normal(size=len(TIMES))
    assert rise_decay_symmetry(blink) == pytest.approx(1 / 3, abs=0.03)
    assert np.isnan(peak_trough_sharpness(blink))


@pytest.mark.parametrize("waveform", [[1.0], [0.0, 0, 0], [1, 0.5, 0.2, 0.1]])
def test_a_waveform_without_a_whole_peak_has_no_shape(waveform):
    assert np.isnan(rise_decay_symmetry(np.array(waveform)))
    assert np.isnan(peak_trough_sharpness(np.array(waveform)))


@pytest.mark.parametrize("lag", np.arange(0, 6, 1.5))
def test_a_ripple_on_a_flank_is_no_trough(lag):
    times = np.arange(-150, 150) / 1000
    phase = np.interp(8 * times % 1, [0, 0.35, 1], [0, np.pi, 2 * np.pi])
    wave = np.cos(phase) * np.exp(-((times / 0.25) ** 2))
    rippled = wave + 0.2 * np.cos(2 * np.pi * 90 * times + lag)
    assert rise_decay_symmetry(rippled) == pytest.approx(0.65, abs=0.04)
    assert peak_trough_sharpness(rippled) == pytest.approx(1, abs=0.1)


def table_of(waveform):
    """Make an atom of 0.8 s at 100 Hz, and plant it."""
    train = np.convolve(np.arange(6000) % 300 == 150, 8 * waveform, "same")
    raw = noise_raw(60).apply_function(lambda noise: noise + train)
    return mne_csc.make_atoms(raw, waveform[None, None]).to_data_frame().iloc[0]


LAGS = np.arange(-40, 40) / 100
TURNS, SWELL = 2 * np.pi * 6 * LAGS, np.exp(-((LAGS / 0.4) ** 2))


@pytest.mark.parametrize("tilt", [-0.05, 0.05])
def test_even_crests_and_troughs_keep_the_recorded_sign(tilt):
    row = table_of(SWELL * (np.sin(TURNS) + 0.3 * np.sin(2 * TURNS) + tilt))
    assert row["polarity"] == 1
    assert row["rise_decay_symmetry"] == pytest.approx(0.35, abs=0.03)


def test_an_arch_peaks_at_its_sharp_phase():
    row = table_of(-SWELL * (np.cos(TURNS) + 0.3 * np.cos(2 * TURNS)))
    assert row["polarity"] == -1
    assert row["peak_trough_sharpness"] > 1.6


def test_a_slope_under_cycles_is_not_their_frequency():
    row = table_of(np.cos(2 * TURNS) + 8 * LAGS)
    assert row["peak_frequency"] == pytest.approx(12, abs=0.3)
