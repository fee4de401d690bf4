import numpy as np
import pytest

from mne_csc._description.morphology import peak_trough_sharpness, rise_decay_symmetry

TIMES = np.arange(-100, 100) / 250 + 0.001
TAPER = np.exp(-((TIMES / 0.25) ** 2))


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
