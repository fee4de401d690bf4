"""One atom in detail, after Fig. 4 of Dupré la Tour et al. 2018."""

from __future__ import annotations

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis import check_localisable, fit_dipoles, waveform_spectra
from .._logging import logger
from .._model import Events, Model
from ..core._internal import Ints
from .atoms import draw_waveform
from .canvas import as_text, display_unit, finish, new_figure, open_frame
from .dipoles import draw_dipole
from .events import draw_amplitudes
from .topography import panels

_DYNAMIC_RANGE = 50  # dB


def plot_properties(
    atoms: Model,
    activations: Events,
    picks: Ints,
    dipoles: mne.Dipole | bool,
    show: bool,
) -> list[Figure]:
    """Make one figure for each chosen atom."""
    fitted, rows = None, picks
    if isinstance(dipoles, mne.Dipole):
        if len(dipoles) != len(atoms):
            raise ValueError(
                f"dipoles has {len(dipoles)} rows, but there are {len(atoms)} atoms. "
                "Pass the result of fit_dipoles()."
            )
        fitted = dipoles
    elif dipoles and len(picks) and can_localise(atoms.info):
        fitted, rows = (
            fit_dipoles(atoms.patterns[picks], atoms.info),
            np.arange(len(picks)),
        )
    figures = [
        plot_one(atoms, activations, k, fitted, row)
        for k, row in zip(picks, rows, strict=True)
    ]
    if figures:
        finish(figures[-1].axes[0], show)
    return figures


def can_localise(info: mne.Info) -> bool:
    """Tell whether dipoles can be fitted, and log why not."""
    try:
        check_localisable(info)
    except ValueError as error:
        logger.info("Showing no dipole. %s", error)
        return False
    return True


def plot_one(
    atoms: Model, activations: Events, k: int, dipoles: mne.Dipole | None, row: int
) -> Figure:
    """Plot atom `k`, with this row of the dipoles."""
    info, figure = atoms.info, new_figure(10.5, 5.6)
    figure.suptitle(
        f"Atom {k}: {atoms.peak_frequencies[k]:.1f} Hz, {atoms.rates[k]:.2f} events/s, "
        f"{atoms.explained_variance[k]:.1%} of the variance"
    )
    rows = figure.add_gridspec(2, 1)
    top, bottom = rows[0], rows[1]
    parts = panels(info, len(atoms.ch_names))
    cells = top.subgridspec(1, len(parts) + 2, width_ratios=[2, *[1.1] * len(parts), 2])
    wave, *maps, spectrum = cells.subplots(squeeze=False)[0]

    channel = atoms.peak_channels[k]
    unit, factor = display_unit(info.get_channel_types()[channel])
    course = atoms.data[k, channel] * factor
    draw_waveform(wave, atoms.times - atoms.times[atoms.peaks[k]], course)
    wave.set(xlabel="Time from peak (s)", ylabel=unit)
    wave.set_title(f"Median event at {as_text(atoms.ch_names[channel])}", fontsize=10)
    for panel, axes in zip(parts, maps, strict=True):
        panel.draw(atoms.patterns[k], axes, size=9)
        axes.set_title(f"Pattern ({panel.ch_type})", fontsize=10)
    _draw_spectrum(atoms.take(np.array([k])), spectrum)

    widths = [3.4] if dipoles is None else [3.4, 1, 1, 1]
    cells = bottom.subgridspec(1, len(widths), width_ratios=widths)
    events, *views = cells.subplots(squeeze=False)[0]
    draw_amplitudes(activations, k, events)
    if dipoles is not None:
        draw_dipole(dipoles, row, info, views)
    return figure


def _draw_spectrum(atom: Model, axes: Axes) -> None:
    spectrum = waveform_spectra(atom.waveforms, atom.sfreq)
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
