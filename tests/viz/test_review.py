import mne
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc

from ..planted import PATTERNS, WAVEFORMS, as_epochs, with_data
from ..trains import activations_at, noise_raw, poisson


@pytest.fixture(autouse=True)
def _browse_with_matplotlib():
    with mne.viz.use_browser_backend("matplotlib"):
        yield


def shown_times(figure):
    return [float(axes.get_title().split()[0]) for axes in figure.axes[1:]]


def test_the_pages_show_every_event_once_on_its_channels(atoms, raw):
    events = atoms.encode(raw).pick(1)
    figure = atoms.plot_events(raw, 1, picks=["C3", "C4"])
    times = shown_times(figure)
    assert_allclose(times[0], events.times[events.snr.argmax()])
    assert_allclose(times[10], events.times[events.snr.argmin()])
    line, sfreq = figure.axes[1].lines[3], raw.info["sfreq"]
    samples = np.round((times[0] + line.get_xdata()) * sfreq).astype(int)
    recorded = raw.get_data("C3")[0, samples]
    assert np.corrcoef(line.get_ydata(), recorded)[0, 1] == pytest.approx(1)
    assert figure.axes[0].lines[0].get_xdata()[0] == atoms.thresholds[1]
    for _ in range((len(events) - 1) // 15):
        KeyEvent("key_press_event", figure.canvas, "right")._process()
        times += shown_times(figure)
    assert_allclose(sorted(times), events.times)
    with pytest.raises(ValueError, match="past the end"):
        atoms.plot_events(raw, 1, page=9)
    assert len(atoms.copy().set_thresholds({1: 999}).plot_events(raw, 1).axes) == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_an_event_has_its_filtered_trace_with_the_recorded_sign(raw, sign):
    raw = with_data(raw, sign * raw.get_data())
    atoms = mne_csc.make_atoms(raw, sign * np.outer(PATTERNS[1], WAVEFORMS[1])[None])
    axes = atoms.plot_events(raw, 0).axes[1]
    assert axes.get_yticklabels()[-1].get_text() == "Filter"
    assert (
        np.corrcoef(axes.lines[13].get_ydata()[25:75], sign * WAVEFORMS[1])[0, 1] > 0.8
    )


def as_recorded(atoms, sources):
    return sources.get_data() * atoms.to_data_frame()[["polarity"]].to_numpy()


def test_sources_are_browsed_with_their_events(atoms, raw):
    atoms = atoms.copy().rename({1: "$x^$"})
    atoms.exclude = [0]
    raw.crop(5).set_annotations(mne.Annotations(1, 1, "mine"))
    browser = atoms.plot_sources(raw, duration=20)
    browser.canvas.draw()
    sources, events = browser.mne.inst, atoms.encode(raw)
    assert sources.info["bads"] == ["atom00"]
    assert (
        len(sources.annotations)
        == len(events) + 1
        == len(events) + len(raw.annotations)
    )
    assert_array_equal(events.during(sources, sources.ch_names[1]), events.atom == 1)
    assert_array_equal(
        sources.get_data(), as_recorded(atoms, atoms.get_sources(raw, "filter"))
    )


def test_a_source_with_a_large_background_stays_in_its_row():
    lags = np.arange(-50, 50) / 100
    burst = np.cos(26 * np.pi * lags) * np.exp(-((lags / 0.2) ** 2))
    signal = np.convolve(np.arange(12000) % 400 == 200, 3 * burst, "same")
    signal += 30 * np.sin(np.arange(12000) / 20)
    raw = noise_raw(120).apply_function(lambda noise: noise + signal)
    browser = mne_csc.make_atoms(raw, burst[None, None]).plot_sources(raw)
    assert 0.5 < np.ptp(browser.mne.traces[0].get_ydata()) < 1.5


def test_the_sources_of_epochs_have_their_events(atoms, raw):
    epochs = as_epochs(raw).shift_time(-1)
    events, browser = atoms.encode(epochs).pick(1), atoms.plot_sources(epochs, 1)
    position = events.epoch * len(epochs.times) + events.sample
    assert_allclose(np.unique(browser.mne.event_times) * raw.info["sfreq"], position)
    assert atoms.plot_sources(epochs[0].average()).mne.inst.ch_names == atoms.names


@pytest.mark.parametrize("epoched", [False, True])
def test_many_sources_get_a_channel_of_events_each(atoms, raw, monkeypatch, epoched):
    monkeypatch.setattr("mne_csc._viz.sources._MAX_MARKED", 1)
    inst = as_epochs(raw) if epoched else raw
    sources = atoms.plot_sources(inst, [1, 0]).mne.inst
    assert sources.ch_names == ["atom01", "events/1", "atom00", "events/0"]
    assert_array_equal(
        sources.get_data([3, 1]), as_recorded(atoms, atoms.get_sources(inst))
    )


def test_an_event_is_deleted_with_the_mouse(atoms, raw):
    events = atoms.encode(raw.crop(3)).merge_overlapping()
    browser = events.annotate(raw, extent=True).plot(duration=5)
    browser.canvas.draw()
    KeyEvent("key_press_event", browser.canvas, "a")._process()
    x, y = browser.mne.ax_main.transData.transform((events.times[1], 0.5))
    MouseEvent("button_press_event", browser.canvas, x, y, button=3)._process()
    assert np.flatnonzero(~events.during(raw.annotations)).tolist() == [1]


def test_correlograms_show_the_pair_that_fires_together():
    rng = np.random.default_rng(0)
    trains = [poisson(rng, np.full(19000, 1)) for _ in range(8)]
    events = activations_at(noise_raw(200), [*trains, trains[7] + 12])
    titles = [axes.get_title() for axes in events.plot_correlograms().axes]
    assert titles[-1].startswith("Atom 8")
    assert any(title.startswith("Atom 7") for title in titles)
    own, pair, _ = events.plot_correlograms([7, 8], 0.3).axes
    counts, edges, _ = pair.patches[0].get_data()
    assert edges[counts.argmax()] < 0.12 < edges[counts.argmax() + 1]
    assert counts.max() == len(trains[7])
    others = np.delete(counts, counts.argmax()).mean()
    assert pair.lines[0].get_ydata()[0] == pytest.approx(others, rel=0.3)
    assert own.patches[0].get_data()[0].max() < 10


def test_hours_are_drawn_as_a_rate_over_clean_time():
    raw = noise_raw(7200).set_annotations(mne.Annotations(90, 120, "bad"))
    train = np.r_[np.arange(0, 360000, 1000), np.arange(360000, 720000, 500)]
    axes = (
        activations_at(raw, [train[(train < 9000) | (train >= 21000)]]).plot().axes[0]
    )
    assert (axes.get_xlabel(), axes.get_xlim()) == ("Time (h)", (0, 2))
    assert axes.texts[0].get_text() == "up to 12/min"
    heights, _, floor = axes.patches[0].get_data()
    assert_allclose(
        (floor - heights)[[0, 1, 2, 3, -1]] / 0.9, [0.5, 0.5, np.nan, 0.5, 1]
    )


@pytest.mark.parametrize(("n_channels", "n_named"), [(19, 19), (96, 20)])
def test_channels_without_positions_are_named_clear_of_each_other(n_channels, n_named):
    rng = np.random.default_rng(0)
    info = mne.create_info([f"E{i}" for i in range(n_channels)], 100, "eeg")
    raw = mne.io.RawArray(1e-6 * rng.normal(size=(n_channels, 3000)), info)
    pattern = rng.normal(size=n_channels)
    figure = mne_csc.make_atoms(raw, np.outer(pattern, np.hanning(20))[None]).plot()
    figure.canvas.draw()
    labels = figure.axes[0].get_xticklabels()
    assert len(labels) >= n_named
    assert f"E{np.abs(pattern).argmax()}" in [label.get_text() for label in labels]
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
