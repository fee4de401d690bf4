import base64
import io
import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc
from mne_csc._api.legends import with_legend

from ..planted import (
    NAMES,
    OTHER_GAIN,
    PATTERNS,
    PEAKS,
    WAVEFORMS,
    as_epochs,
    fit,
    planted_raw,
    with_data,
)

AWKWARD = ["<b>F3</b>", r"$\bad{$", "$a_1$", "a\tb", "=1+1", "é ü", "&amp;", "%s {0}"]


def texts(figure):
    figure.canvas.draw()
    return [text.get_text() for text in figure.findobj(plt.Text)]


def n_maps(figure):
    return sum(
        len(axes.images) for axes in figure.axes if "Single" not in axes.get_title()
    )


def test_each_atom_has_a_map_and_its_waveform(atoms):
    figure = atoms.plot()
    assert n_maps(figure) == 2
    for data, axes in zip(atoms.get_data(), figure.axes[1::2], strict=True):
        channel = atoms.ch_names.index(axes.get_ylabel().removesuffix(" (µV)"))
        assert_allclose(axes.lines[-1].get_ydata(), 1e6 * data[channel])
    assert f"{1e6 * np.abs(atoms.patterns[0]).max():.3g} µV" in texts(figure)


def test_the_callers_axes_are_used(atoms, raw):
    figure, axes = plt.subplots(2, 3)
    activations = atoms.encode(raw)
    assert atoms.plot(1, axes=axes[0, :2]) is figure
    assert activations.plot(axes=axes[0, 2]) is figure
    assert activations.plot_raster(0, PEAKS[0], axes=axes[1, 0]) is figure
    assert atoms.plot_convergence(axes=axes[1, 1]) is figure
    assert atoms.plot_reconstruction(raw, axes=axes[1, 2]) is figure
    assert all(each.has_data() for each in axes.flat)
    assert plt.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match="2 axes for each of 2 atoms, got 3"):
        atoms.plot(axes=axes[0])


@pytest.mark.parametrize(
    ("prepare", "expected"),
    [
        (lambda: planted_raw().set_montage(None), 0),
        (lambda: planted_raw().pick("C3"), 0),
        (lambda: planted_raw().set_channel_types(dict.fromkeys(NAMES, "seeg")), 0),
        (lambda: planted_raw().set_channel_types(dict.fromkeys(NAMES[:2], "ecog")), 1),
    ],
    ids=["no positions", "one channel", "depth", "mixed"],
)
def test_maps_are_drawn_only_where_they_mean_something(prepare, expected):
    raw = prepare()
    atoms = fit(raw, n_atoms=1)
    for figure in (atoms.plot(), *atoms.plot_properties(raw)):
        assert n_maps(figure) == expected
        assert not any("ipole" in text for text in texts(figure))


def test_properties_show_the_papers_four_panels_and_the_events(eeg, eeg_atoms):
    (figure,) = eeg_atoms.plot_properties(eeg.raw, 2)
    shown = " ".join(texts(figure))
    for part in ("Median event", "Pattern", "Spectrum", "nAm", "events"):
        assert part in shown
    with pytest.raises(ValueError, match="1 rows, but there are 4 atoms"):
        eeg_atoms.plot_properties(eeg.raw, dipoles=eeg_atoms[0].fit_dipoles())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("picks", [NAMES, ["C3"]])
def test_properties_have_the_polarity_and_times_of_the_grid(raw, sign, picks):
    raw = with_data(raw, sign * raw.get_data()).pick(picks)
    pattern = sign * PATTERNS[0, [NAMES.index(name) for name in picks]]
    atoms = mne_csc.make_atoms(raw, np.outer(pattern, WAVEFORMS[0])[None])
    small = atoms.plot().axes[-1].lines[-1]
    wave, image = atoms.plot_properties(raw, dipoles=False)[0].axes[:2]
    assert_allclose(wave.lines[-1].get_xdata(), small.get_xdata())
    expected = 40 * WAVEFORMS[0] * sign  # µV at C3
    assert np.corrcoef(small.get_ydata(), expected)[0, 1] > 0.99
    assert_allclose(wave.lines[-1].get_ydata(), expected, atol=3)
    assert atoms.to_data_frame()["polarity"][0] == sign
    rows = image.images[0].get_array()
    assert len(rows) == len(atoms.encode(raw))
    assert_allclose(np.ma.median(rows, axis=0), expected, atol=4)


@OTHER_GAIN
def test_an_atom_without_events_has_properties(atoms, raw):
    noise = 1e-7 * np.random.default_rng(0).normal(size=(8, 100))
    (figure,) = atoms.plot_properties(with_data(raw, noise), 0, dipoles=False)
    assert "No events in this recording" in texts(figure)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_titles_of_one_channel_are_whole_and_clear(scale):
    raw = planted_raw(ch_type="misc").pick(["C3"])
    raw = with_data(raw, scale * raw.get_data())
    atoms = mne_csc.make_atoms(raw, WAVEFORMS[:, None], picks="misc")
    for figure in (atoms.plot(), atoms.plot(0), *atoms.plot_properties(raw, 0)):
        figure.canvas.draw()
        for axes in (each for each in figure.axes if each.get_title()):
            corners = axes.title.get_window_extent().corners()
            assert all(figure.bbox.contains(*corner) for corner in corners)
            assert axes.yaxis.get_offset_text().get_text() == ""


def test_labels_keep_clear_of_the_maps(eeg, eeg_atoms):
    (detailed,) = eeg_atoms.plot_properties(eeg.raw, 0, dipoles=False)
    for figure in (eeg_atoms.plot(), detailed):
        figure.canvas.draw()
        for axes in (
            each for each in figure.axes if each.images and not each.get_xticks().size
        ):
            gap = (
                axes.images[0].get_window_extent().y0
                - axes.xaxis.label.get_window_extent().y1
            )
            assert gap > 2


def test_the_legends_name_the_right_lines(atoms, raw):
    spectrum = atoms.compute_psd()
    rates = with_legend(atoms.encode(raw).compute_rate(PEAKS[0, 1:-1], -0.2, 0.3))
    for result in (spectrum, rates):
        data = result.get_data(picks="misc")
        for picks in (None, "misc", ["atom01", "atom00"], "atom01"):
            axes = result.plot(picks=picks).axes[0]
            legend = axes.get_legend()
            assert len(legend.texts) == (1 if picks == "atom01" else 2)
            for handle, text in zip(legend.get_lines(), legend.texts, strict=True):
                (line,) = (t for t in axes.lines if t.get_color() == handle.get_color())
                row = data[result.ch_names.index(text.get_text())]
                assert line.get_ydata().argmax() == row.argmax()
    assert spectrum.plot(average=True).axes[0].get_legend() is None


@pytest.mark.parametrize("epoched", [False, True])
def test_the_plotted_reconstruction_is_the_reconstruction(atoms, raw, epoched):
    inst = as_epochs(raw) if epoched else raw
    figure = atoms.plot_reconstruction(inst, picks="C3", start=20, duration=9)
    model = atoms.reconstruct(inst).get_data("C3").ravel()[2000:2900]
    assert np.corrcoef(figure.axes[0].lines[1].get_ydata(), model)[0, 1] > 0.999


def test_the_raster_has_a_dot_for_each_event(atoms, raw):
    burst = int(np.abs(atoms.peak_frequencies - 12).argmin())
    figure = atoms.encode(raw).plot_raster(burst, PEAKS[0, 1:-1] - 10, -0.2, 0.3)
    time, trial = figure.axes[0].collections[0].get_offsets().T
    assert_allclose(time, 0.1)
    assert_allclose(trial, np.arange(37))


def test_forty_atoms_do_not_overlap(raw):
    arrays = np.random.default_rng(0).normal(size=(40, 8, 1)) * np.hanning(50)
    figure = mne_csc.make_atoms(raw, arrays).plot()
    figure.canvas.draw()
    boxes = [axes.get_tightbbox().padded(-1) for axes in figure.axes[1::2]]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_users_text_stays_text(tmp_path):
    raw = planted_raw(names=AWKWARD[1:3] + AWKWARD[:1] + AWKWARD[3:])
    atoms = fit(raw)
    shown = texts(atoms.plot()) + texts(atoms.plot_reconstruction(raw, picks=AWKWARD))
    assert r"\$a_1\$" in shown
    report = mne.Report()
    atoms.add_to_report(report, raw, title="<i>mine</i>")
    report.save(tmp_path / "report.html", open_browser=False)
    for html in (atoms._repr_html_(), (tmp_path / "report.html").read_text("utf-8")):
        assert "&lt;b&gt;F3" in html
        assert "<b>F3" not in html
        assert "<i>mine" not in html


def test_the_report_shows_the_figure_undistorted(eeg_atoms):
    report, drawn = mne.Report(image_format="png"), io.BytesIO()
    eeg_atoms.add_to_report(report)
    embedded = re.search(r"png;base64,([^\"]+)", report.get_contents()[2][0])[1]
    eeg_atoms.plot(["brain", "other", "eye", "heart", *range(len(eeg_atoms))]).savefig(
        drawn, format="png"
    )
    images = (io.BytesIO(base64.b64decode(embedded)), io.BytesIO(drawn.getvalue()))
    shown, expected = (plt.imread(image)[..., :3] for image in images)
    assert_allclose(shown, expected, atol=0.01)


def test_the_report_leads_with_the_brain_atoms(eeg, eeg_atoms):
    atoms, report = eeg_atoms[["eye", "heart", "brain"]], mne.Report()
    first = atoms.labels.index("brain")
    assert first > 0
    atoms.add_to_report(report, eeg.raw.copy().crop(0, 20))
    page = report.get_contents()[2][0]
    assert f"<tbody><tr><td>{first}</td><td>brain</td>" in page
    assert page.index(f"Atom {first}: brain") < page.index("Atom 0: eye")


def test_a_report_gets_one_section_and_no_figure_stays_open(atoms, raw):
    report = mne.Report()
    atoms.add_to_report(report, raw, picks=[1])
    titles, _, pages = report.get_contents()
    assert titles == ["Atoms"]
    for part in ("Summary", "Events", "Reconstruction", "Atom 1", "Convergence"):
        assert part in pages[0]
    assert plt.get_fignums() == []
