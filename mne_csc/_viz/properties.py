"""One atom in detail, after Fig. 4 of Dupré la Tour et al. 2018."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._description import cut_snippets, waveform_spectra
from .._logging import logger
from .._model import Events, Model, encode_recording
from .._places import GOOD_FIT, Place, Places, check_placeable, locate
from .._recording import Recording
from ..core._internal import Floats, Ints
from .atoms import draw_waveform
from .canvas import as_text, finish, fitting_unit, new_figure, open_frame, rate_text
from .events import draw_course
from .places import draw_place
from .titles import heading
from .topography import panels

_DYNAMIC_RANGE = 50  # dB
_MAX_ROWS = 200  # of the image, so that each has a pixel
_SATURATION = 99  # the percentile at which its colours end


def plot_properties(
    atoms: Model,
    recording: Recording,
    picks: Ints,
    dipoles: Places | mne.Dipole | bool,
    show: bool,
) -> list[Figure]:
    """Make one figure for each chosen atom."""
    if isinstance(dipoles, mne.Dipole) and len(dipoles) != len(atoms):
        raise ValueError(
            f"dipoles has {len(dipoles)} rows, but there are {len(atoms)} atoms. "
            "Pass the result of fit_dipoles()."
        )
    if isinstance(dipoles, Places) and not np.array_equal(
        dipoles.model.data, atoms.data
    ):
        raise ValueError(
            "dipoles holds the locations of other atoms. Pass the result of these "
            "atoms' localize()."
        )
    if len(picks) == 0:
        return []
    events = encode_recording(atoms, recording)
    figures = list(property_figures(atoms, recording, events, picks, dipoles))
    finish(figures[-1].axes[0], show)
    return figures


def property_figures(
    atoms: Model,
    recording: Recording,
    events: Events,
    picks: Ints,
    dipoles: Places | mne.Dipole | bool,
) -> Iterator[Figure]:
    """Yield the figures, after one reading of the recording for all of them."""
    places = _places(atoms, recording, picks, dipoles)
    shown = np.concatenate([_thinned(np.flatnonzero(events.atom == k)) for k in picks])
    snippets = cut_snippets(atoms, recording, events, shown)
    for k, place in zip(picks, places, strict=True):
        yield _plot_one(atoms, k, events, snippets[events.atom[shown] == k], place)


def _thinned(rows: Ints) -> Ints:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MAX_ROWS)).astype(int)]


def _places(
    atoms: Model, recording: Recording, picks: Ints, dipoles: Places | mne.Dipole | bool
) -> Sequence[Place | None]:
    """Return the place to draw for each chosen atom, if any."""
    if isinstance(dipoles, Places):
        return [dipoles.places[k] for k in picks]
    found: Sequence[Place | None] = [None] * len(picks)
    if dipoles is not False and _is_placeable(atoms, recording):
        found = locate(atoms.take(picks), [recording], rng=0).places
    if isinstance(dipoles, mne.Dipole):
        return [_given(dipoles, k, own) for k, own in zip(picks, found, strict=True)]
    return found


def _is_placeable(atoms: Model, recording: Recording) -> bool:
    """Tell whether dipoles can be fitted, and log why not."""
    try:
        check_placeable(atoms, [recording])
    except ValueError as error:
        logger.info("Fitting no dipole. %s", error)
        return False
    return True


def _given(dipoles: mne.Dipole, k: int, own: Place | None) -> Place:
    """Return the caller's dipole, unless the recording shows that there are two."""
    if own is not None and len(own) > 1:
        return own
    explained = dipoles.gof[k] / 100
    return Place(
        positions=dipoles.pos[[k]],
        moments=dipoles.amplitude[k] * dipoles.ori[[k]],
        radii=np.full(1, np.nan),
        explained=explained,
        fits=explained >= GOOD_FIT or (own is not None and own.fits),
    )


def _plot_one(
    atoms: Model,
    k: int,
    events: Events,
    snippets: Floats,
    place: Place | None,
) -> Figure:
    """Plot atom `k`, at this place."""
    atom, parts = atoms.take(np.array([k])), panels(atoms.info, len(atoms.ch_names))
    figure = new_figure(9.5 + 1.5 * max(sum(part.width for part in parts), 1), 6.5)
    figure.suptitle(
        f"{as_text(heading(atoms, k))}, {atom.peak_frequencies[0]:.1f} Hz, "
        f"{rate_text(atom.rates[0])}, {atom.explained_variance[0]:.1%} of variance"
    )
    widths = [4, figure.get_figwidth() - 4]
    left, right = np.ravel(np.array(figure.subfigures(1, 2, width_ratios=widths)))
    wave, image = left.subplots(2, sharex=True, height_ratios=[1, 1.7])
    _draw_events(atom, snippets, int(np.sum(events.atom == k)), wave, image)

    rows = right.subfigures(2 if place is None else 3)
    *maps, spectrum = rows[0].subplots(
        1,
        len(parts) + 1,
        squeeze=False,
        width_ratios=[*(part.width for part in parts), 2],
    )[0]
    for panel, axes in zip(parts, maps, strict=True):
        panel.draw(atom.patterns[0], axes, size=9)
        axes.set_title(f"Pattern ({panel.ch_type})", fontsize=10)
    _draw_spectrum(atom, spectrum)
    draw_course(events, k, rows[-1].subplots())
    if place is not None:
        draw_place(place, atoms.info, rows[1].subplots(1, 3))
    return figure


def _draw_events(
    atom: Model, snippets: Floats, n_events: int, wave: Axes, image: Axes
) -> None:
    """Draw the waveform over its single events, all as they reach the peak channel."""
    channel, times = atom.peak_channels[0], atom.times
    peak = atom.patterns[0, channel]
    unit, gain = fitting_unit(atom.info.get_channel_types()[channel], abs(peak))
    draw_waveform(wave, times, gain * atom.data[0, channel])
    name = as_text(atom.ch_names[channel])
    wave.set_title(f"Median event at {name}", fontsize=10)
    wave.set_ylabel(unit)

    which = f"{len(snippets)} of {n_events}" if len(snippets) < n_events else "all"
    filtered = ", spatially filtered" * (len(atom.ch_names) > 1)
    image.set_title(f"Single events ({which}){filtered}", fontsize=10)
    image.set(xlabel="Time (s)", ylabel="Event, in order of time")
    if n_events == 0:
        image.set(yticks=[], ylabel="")
        image.set_title("No events in this recording", fontsize=10)
        return
    values, half = gain * peak * snippets, 0.5 / atom.sfreq
    limit = np.nanpercentile(np.abs(values), _SATURATION)
    extent = (times[0] - half, times[-1] + half, n_events - 0.5, -0.5)
    colours = plt.get_cmap("RdBu_r").with_extremes(bad="0.7")
    drawn = image.imshow(
        values,
        colours,
        aspect="auto",
        vmin=-limit,
        vmax=limit,
        extent=extent,
        interpolation="nearest",
    )
    image.yaxis.set_major_locator(MaxNLocator(integer=True))
    image.figure.colorbar(
        drawn,
        ticks=MaxNLocator(4, symmetric=True),
        ax=image,
        label=unit,
        location="bottom",
        aspect=35,
        pad=0.02,
    )


def _draw_spectrum(atom: Model, axes: Axes) -> None:
    spectrum = waveform_spectra(atom)
    power = spectrum.get_data(picks="misc")[0]
    level = 10 * np.log10(np.maximum(power / max(power.max(), 1e-300), 1e-12))
    axes.plot(spectrum.freqs, level, color="k", linewidth=1.1)
    # Show as far as there is something to see, and the first harmonics in any case.
    last = spectrum.freqs[level >= level.max() - _DYNAMIC_RANGE / 2][-1]
    top = min(max(1.5 * last, 4 * atom.peak_frequencies[0]), spectrum.freqs[-1])
    axes.set(xlim=(0, top), ylim=(-_DYNAMIC_RANGE, 3))
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB from peak)")
    axes.set_title("Spectrum", fontsize=10)
    open_frame(axes)
