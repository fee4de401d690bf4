"""The result of a fit. Its methods check their arguments and delegate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from . import _artifacts, _encoding, _fields, _synthesis, _tables
from ._activations import Activations
from ._model import Model, peak_at_one
from ._optional import require
from ._recording import Instance, Recording, as_list
from ._selection import AtomPicks, atom_names, pick_atom, pick_atoms
from ._significance import surrogate_p_values
from ._timeline import Timeline
from ._weights import Weights
from .core._checks import check_count
from .core._dictionary import Rank1
from .core._parallel import count_threads
from .core._types import Floats, Ints, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Atoms:
    """Recurring waveforms, each with its topography.

    Get it from :func:`learn_atoms`, :func:`read_atoms` or :func:`make_atoms`. It never
    changes, and its arrays are copies. Indexing by int, slice or list gives the chosen
    atoms, numbered from 0, with the same events as before.
    """

    def __init__(self, model: Model, rows: Ints) -> None:
        self._model, self._rows = model, rows
        self._factors = peak_at_one(model.shapes[rows], model.encoder.space.type_scale)

    def __len__(self) -> int:
        """Return the number of atoms."""
        return len(self._rows)

    def __getitem__(self, index: AtomPicks) -> Atoms:
        """Return some of the atoms."""
        rows = self._rows[pick_atoms(index, len(self), "The index")]
        if len(rows) == 0:
            raise IndexError(
                f"The index {index!r} selects none of the {len(self)} atoms."
            )
        return Atoms(self._model, rows)

    def __iter__(self) -> Iterator[Atoms]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        return f"<Atoms | {self._describe()}>"

    def _repr_html_(self) -> str:
        return _tables.as_html(self._describe(), self._summary())

    @property
    def info(self) -> mne.Info:
        """The fitted channels, then any reference channels of a compensated MEG."""
        return self._model.info.copy()

    @property
    def ch_names(self) -> list[str]:
        """The fitted channels."""
        return self._model.ch_names

    @property
    def times(self) -> Floats:
        """The seconds from the start of an atom, shape (n_times,)."""
        return np.arange(self._factors.n_times_atom) / self._model.info["sfreq"]

    @property
    def waveforms(self) -> Floats:
        """The time courses, shape (n_atoms, n_times), with the largest excursion +1."""
        return self._factors.v.copy()

    @property
    def patterns(self) -> Floats:
        """The median event's peak in V, T or T/m, shape (n_atoms, n_channels)."""
        return self._factors.u.copy()

    @property
    def peak_times(self) -> Floats:
        """Where in :attr:`times` each waveform peaks, shape (n_atoms,)."""
        return self.times[self._peaks]

    @property
    def peak_frequencies(self) -> Floats:
        """The strongest frequency of each waveform less its mean, in Hz."""
        centred = self.waveforms - self.waveforms.mean(axis=1, keepdims=True)
        n_fft = 16 * centred.shape[1]
        strongest = np.abs(np.fft.rfft(centred, n_fft)).argmax(axis=1)
        return strongest * self._model.info["sfreq"] / n_fft

    @property
    def rates(self) -> Floats:
        """Each atom's events per second in the training data."""
        return self._model.n_events[self._rows] / self._model.seconds

    @property
    def explained_variance(self) -> Floats:
        """The energy of each atom's events, as a fraction of the training data's."""
        return self._model.explained_variance[self._rows]

    @property
    def stability(self) -> Floats | None:
        """Each atom's mean best correlation with the other starts; None with one."""
        stability = self._model.stability
        return None if stability is None else stability[self._rows]

    def get_data(self) -> Floats:
        """Return each atom's median event on every channel.

        For full-rank atoms, :attr:`patterns` and :attr:`waveforms` are the best rank-1
        approximation of this.

        Returns
        -------
        data : ndarray, shape (n_atoms, n_channels, n_times)
            The atoms, in V, T or T/m.
        """
        return self._model.shapes[self._rows].to_array()

    def to_data_frame(self) -> Any:
        """Summarise the atoms, one row each.

        Returns
        -------
        table : pandas.DataFrame
            The peak channel, peak frequency (Hz), rate (1/s), explained variance and,
            after several starts, stability.
        """
        return require("pandas", "pandas").DataFrame(self._summary())

    def to_evoked(self, atom: int) -> mne.Evoked:
        """Return an atom's median event, with its peak at time 0.

        Parameters
        ----------
        atom : int
            The atom.

        Returns
        -------
        evoked : mne.Evoked
            ``nave`` is the number of training events. EEG keeps its reference, with an
            average-reference projector for source models to apply.
        """
        k, model = pick_atom(atom, len(self), "atom"), self._model
        data = model.shapes[self._rows[k]].to_array()[0]
        nave = int(model.n_events[self._rows[k]])
        return _fields.as_evoked(
            data, model.info, -self.peak_times[k], atom_names(len(self))[k], nave
        )

    def compute_psd(self) -> mne.time_frequency.Spectrum:
        """Compute the spectrum of each waveform.

        Returns
        -------
        spectrum : mne.time_frequency.Spectrum
            One misc channel per atom, so pass ``picks="misc"`` to its ``plot``.
        """
        return _fields.spectrum(self.waveforms, self._model.info["sfreq"])

    def fit_dipoles(
        self, cov: mne.Covariance | None = None, bem: Any = None, trans: Any = None
    ) -> mne.Dipole:
        """Fit one current dipole to each pattern.

        Parameters
        ----------
        cov : mne.Covariance | None
            The noise covariance. None is MNE's ad hoc one; a measured one is better,
            above all when channel types are mixed.
        bem : mne.bem.ConductorModel | path-like | None
            The head model. None is a sphere fitted to the digitised head.
        trans : mne.transforms.Transform | path-like | None
            The transform from head to MRI, which a BEM needs.

        Returns
        -------
        dipoles : mne.Dipole
            One row per atom, at the peak of its median event. Its times only count
            the rows.
        """
        return _fields.fit_dipoles(self.patterns, self._model.info, cov, bem, trans)

    def encode(
        self,
        inst: Instance,
        *,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
    ) -> Activations:
        """Find the atoms' events, with the whitening and the penalty that were learned.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, which is read a block at a time. Channels match by name.
        reject_by_annotation : bool
            Whether to leave out the spans of a Raw that are annotated as bad.
        n_jobs : int | None
            The number of threads; None is 1 and -1 is every core.

        Returns
        -------
        activations : Activations
            The events.
        """
        return self._encode(self._model.open(inst, reject_by_annotation), n_jobs)

    def get_sources(self, inst: Instance) -> Instance:
        """Return each atom's time course: its waveform at each of its events.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.

        Returns
        -------
        sources : Raw | Epochs | Evoked
            One misc channel per atom, on the time base of ``inst``. The median event
            peaks at 1.
        """
        recording = self._model.open(inst)
        return _synthesis.sources(recording, self._encode(recording), self.waveforms)

    def reconstruct(self, inst: Instance, include: AtomPicks = None) -> Instance:
        """Return the part of a recording that the atoms' events explain.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        include : int | list of int | slice | None
            The atoms. None is all.

        Returns
        -------
        reconstruction : Raw | Epochs | Evoked
            The fitted channels, on the time base of ``inst``.
        """
        atoms = pick_atoms(include, len(self), "include")
        recording = self._model.open(inst)
        activations = self._encode(recording)
        return _synthesis.reconstruction(recording, activations, self.get_data(), atoms)

    def apply(
        self, inst: Instance, exclude: AtomPicks, *, reject_by_annotation: bool = True
    ) -> Instance:
        """Subtract some atoms' events from a recording, in place.

        Samples away from those events do not change, and the data keeps its rank.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, loaded.
        exclude : int | list of int | slice
            The atoms to remove.
        reject_by_annotation : bool
            Whether to leave alone the spans of a Raw that are annotated as bad.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        atoms = pick_atoms([] if exclude is None else exclude, len(self), "exclude")
        _synthesis.require_loaded(inst)
        recording = self._model.open(inst, reject_by_annotation)
        if len(atoms):
            activations = self._encode(recording)
            _synthesis.subtract(
                inst, self.ch_names, activations, self.get_data(), atoms
            )
        return inst

    def score(self, inst: Instance | Sequence[Instance]) -> float:
        """Compute the fraction of a recording's variance that the events explain.

        The variance is that at the sensors, without offsets and slow drift, and with
        the channel types on one scale.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            The data. Hold it out of the fit to compare settings.

        Returns
        -------
        score : float
            1 if :meth:`reconstruct` gives all of the data, and 0 if it gives nothing.
        """
        recordings = [self._model.open(each) for each in as_list(inst)]
        return _encoding.explained_variance(self._model, self._rows, recordings)

    def compute_p_values(
        self,
        inst: Instance | Sequence[Instance],
        *,
        n_surrogates: int = 199,
        rng: Seed = None,
    ) -> Floats:
        """Test whether each atom matches the data better than Gaussian noise would.

        Any fit returns atoms that look like rhythms, even from noise. The surrogates
        have the cross-spectrum of ``inst`` and random phases. An atom is significant
        if it has more strong matches in the data than in them: if it comes in bursts
        or transients, and not as a steady rhythm or by chance.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            Data that the fit has not seen.
        n_surrogates : int
            The number of surrogates. The smallest p-value is ``1 / (1 + this)``.
        rng : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        p_values : ndarray, shape (n_atoms,)
            Not corrected for the number of atoms.
        """
        n_surrogates = check_count("n_surrogates", n_surrogates)
        recordings = [self._model.open(each) for each in as_list(inst)]
        rng = np.random.default_rng(rng)
        return surrogate_p_values(
            self._model, self._rows, recordings, n_surrogates, rng
        )

    def compute_weights(self, inst: Instance) -> Weights:
        """Compute how much a fit with ``alpha < 2`` trusts each sample.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.

        Returns
        -------
        weights : Weights
            The weights, which can be plotted and turned into BAD annotations.
        """
        recording = self._model.open(inst)
        timeline = Timeline.of(recording)
        data = _encoding.sample_weights(self._model, recording)
        return Weights(data if timeline.kind == "Epochs" else data[0], timeline)

    def find_bads_eog(
        self, inst: Instance, ch_name: str | None = None, threshold: float = 0.5
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the blinks that MNE detects.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | None
            The channel that shows the blinks. None is the EOG channels.
        threshold : float
            The score from which an atom is returned.

        Returns
        -------
        indices : list of int
            The atoms, best first, for :meth:`apply`.
        scores : ndarray, shape (n_atoms,)
            The share of each atom's energy that is locked to blinks, beyond chance.
        """
        recording = self._model.open(inst)
        return _artifacts.find_bads(
            "eog", recording, self._encode(recording), ch_name, threshold
        )

    def find_bads_ecg(
        self, inst: Instance, ch_name: str | None = None, threshold: float = 0.5
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the heartbeats that MNE detects.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | None
            The channel that shows the heart. None is the ECG channel or, without one,
            the mean of the MEG sensors.
        threshold : float
            The score from which an atom is returned.

        Returns
        -------
        indices : list of int
            The atoms, best first, for :meth:`apply`.
        scores : ndarray, shape (n_atoms,)
            The share of each atom's energy that is locked to the beats, beyond chance.
        """
        recording = self._model.open(inst)
        return _artifacts.find_bads(
            "ecg", recording, self._encode(recording), ch_name, threshold
        )

    def plot(
        self, picks: AtomPicks = None, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot each atom's topography and waveform.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The atoms. None is all.
        axes : array-like of matplotlib.axes.Axes | None
            Where to draw: for each atom, one axes per channel type and then one for
            the waveform. One channel needs the waveform's only. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ._viz.atoms import plot_atoms

        return plot_atoms(self, pick_atoms(picks, len(self)), axes, show)

    def plot_properties(
        self,
        inst: Instance,
        picks: AtomPicks = None,
        *,
        dipoles: mne.Dipole | bool = True,
        show: bool = True,
    ) -> list[Figure]:
        """Plot an atom's waveform, topography, spectrum, dipole and events.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording whose events to show.
        picks : int | list of int | slice | None
            The atoms. None is the first five.
        dipoles : mne.Dipole | bool
            The result of :meth:`fit_dipoles`, True to fit in a sphere where the
            channels allow it, or False for none.
        show : bool
            Whether to show the figures.

        Returns
        -------
        figures : list of matplotlib.figure.Figure
            One per atom.
        """
        from ._viz.properties import plot_properties

        atoms = pick_atoms(slice(5) if picks is None else picks, len(self))
        return plot_properties(self, self.encode(inst), atoms, dipoles, show)

    def plot_reconstruction(
        self,
        inst: Instance,
        *,
        picks: Sequence[str] | str | None = None,
        include: AtomPicks = None,
        start: float = 0.0,
        duration: float = 10.0,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Plot a stretch of data under its reconstruction.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording. Epochs are laid end to end.
        picks : str | list of str | None
            The names of the channels. None is those on which the first atoms peak.
        include : int | list of int | slice | None
            The atoms. None is all.
        start, duration : float
            The stretch, in seconds from the first sample.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ._viz.fit import plot_reconstruction

        atoms = pick_atoms(include, len(self), "include")
        return plot_reconstruction(
            self, inst, picks, atoms, (start, duration), axes, show
        )

    def plot_convergence(
        self, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Plot the objective over the iterations of the fit.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ._viz.fit import plot_convergence

        return plot_convergence(self._model.objective, axes, show)

    def add_to_report(
        self,
        report: mne.Report,
        inst: Instance | None = None,
        *,
        title: str = "Atoms",
        picks: AtomPicks = None,
    ) -> None:
        """Add a section with the summary table and the figures to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        inst : Raw | Epochs | Evoked | None
            With a recording, also show its events, its reconstruction and the
            properties of some atoms.
        title : str
            The name of the section.
        picks : int | list of int | slice | None
            The atoms whose properties to show. None is the first five.
        """
        from ._report import add_section

        atoms = pick_atoms(slice(5) if picks is None else picks, len(self))
        add_section(report, self, inst, title, atoms)

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the atoms for :func:`read_atoms`.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.npz``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        from ._io import write_atoms

        write_atoms(self, fname, overwrite)

    @property
    def _peaks(self) -> Ints:
        return self._factors.v.argmax(axis=1)

    @property
    def _peak_channels(self) -> Ints:
        scale = self._model.encoder.space.type_scale
        return np.abs(self._factors.u / scale).argmax(axis=1)

    def _encode(self, recording: Recording, n_jobs: int | None = None) -> Activations:
        return _encoding.find_activations(
            self._model, self._rows, self._peaks, recording, count_threads(n_jobs)
        )

    def _describe(self) -> str:
        kind = "rank-1" if isinstance(self._model.shapes, Rank1) else "full-rank"
        sfreq = self._model.info["sfreq"]
        return (
            f"{len(self)} {kind} atoms of {len(self.times) / sfreq:.3g} s, "
            f"{len(self.ch_names)} channels at {sfreq:g} Hz"
        )

    def _summary(self) -> dict[str, Any]:
        columns = {
            "atom": np.arange(len(self)),
            "peak_channel": [self.ch_names[i] for i in self._peak_channels],
            "peak_frequency": self.peak_frequencies,
            "rate": self.rates,
            "explained_variance": self.explained_variance,
        }
        if self.stability is not None:
            columns["stability"] = self.stability
        return columns
