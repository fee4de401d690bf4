import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal

from ..planted import as_epochs, planted_raw, with_data


@pytest.mark.parametrize("method", ["auto", "subtract", "project"])
def test_the_overlay_shows_what_apply_removes(atoms, method):
    raw = planted_raw(first_samp=321)
    original = raw.get_data()
    figure = atoms.plot_overlay(raw, [0, "atom01"], "C3", 10, 14, method=method)
    assert_array_equal(raw.get_data(), original)
    before, after = figure.axes[0].lines
    cleaned = atoms.apply(raw.copy(), [0, 1], method=method)
    removed = 1e6 * (raw.get_data("C3") - cleaned.get_data("C3"))[0, 1000:1400]
    assert removed.max() > 30
    assert_allclose(before.get_xdata(), raw.times[1000:1400])
    assert_allclose(before.get_ydata() - after.get_ydata(), removed, atol=1e-9)


def test_the_overlay_of_a_file_opens_on_an_event(atoms, raw, tmp_path):
    data = 4e-6 * np.random.default_rng(0).normal(size=(8, 6000))
    data[:, 4000:4050] += atoms.get_data()[0]
    with_data(raw, data).save(tmp_path / "one_raw.fif")
    lazy = mne.io.read_raw(tmp_path / "one_raw.fif")
    low, high = atoms.plot_overlay(lazy, 0).axes[0].get_xlim()
    assert low < 40 < 40.5 < high < low + 3.01
    assert not lazy.preload


@pytest.mark.parametrize("preload", [True, False])
def test_the_overlay_of_epochs_shows_their_average(atoms, raw, preload):
    figure = atoms.plot_overlay(as_epochs(raw, preload=preload), 0, "C3", method="auto")
    averages = as_epochs(raw).average(), atoms.apply(as_epochs(raw), 0).average()
    for line, evoked in zip(figure.axes[0].lines, averages, strict=True):
        assert_allclose(line.get_ydata(), 1e6 * evoked.get_data("C3")[0])
    assert len(atoms.plot_overlay(averages[0], "heart").axes[0].lines) == 16


def test_the_overlay_refuses_what_it_cannot_show(atoms, raw):
    with pytest.raises(ValueError, match=r"runs from 0 to 59\.99 s"):
        atoms.plot_overlay(raw, 0, start=70)
    with pytest.raises(ValueError, match="picks must be fitted channels"):
        atoms.plot_overlay(raw, 0, "meg")
    assert plt.get_fignums() == []


def test_scores_are_bars_with_the_excluded_in_red(eeg_atoms):
    scores = np.random.default_rng(0).normal(size=(2, len(eeg_atoms)))
    figure = eeg_atoms.plot_scores(scores, "eye", ["eog", "$ecg"], axhline=[-1, 1])
    figure.canvas.draw()
    for axes, row in zip(figure.axes, scores, strict=True):
        assert_allclose([bar.get_height() for bar in axes.patches], row)
        red = [to_hex(bar.get_facecolor()) == "#b2182b" for bar in axes.patches]
        assert red == [label == "eye" for label in eeg_atoms.labels]
        assert [line.get_ydata()[0] for line in axes.lines] == [-1, 1]
    with pytest.raises(ValueError, match="a value for each of the"):
        eeg_atoms.plot_scores(scores[0, 1:])
