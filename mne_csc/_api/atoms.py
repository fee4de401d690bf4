"""The result of a fit. Its methods check their arguments and delegate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any

import mne
import numpy as np

from .._description import as_evoked, describe, fit_dipoles, summarise, waveform_spectra
from .._files import write_model
from .._model import AtomPicks, Model, with_montage, with_names
from .._optional import require
from ..core._internal import Floats
from .corrections import Corrections
from .detection import Detection
from .figures import Figures
from .legends import with_legend
from .locations import Localization
from .waveforms import Waveforms


class Atoms(Corrections, Detection, Figures, Localization, Waveforms):
    """Recurring waveforms, each with its topography.

    Get it from :func:`learn_atoms`, :func:`read_atoms` or :func:`make_atoms`. Its
    arrays are copies. Only :attr:`exclude` and the methods that begin with ``set_`` or
    ``rename`` change it. Indexing by int, name (``"atom03"``), label (``"brain"``),
    slice or list gives the chosen atoms, numbered from 0, with the same events and
    corrections as before. A label that no atom has gives no atoms.
    """

    def __len__(self) -> int:
        """Return the number of atoms."""
        return len(self._model)

    def __getitem__(self, index: AtomPicks) -> Atoms:
        """Return some of the atoms."""
        return Atoms(self._model.take(self._model.pick(index, "The index")))

    def __iter__(self) -> Iterator[Atoms]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        return f"<Atoms | {describe(self._model)}>"

    def _repr_html_(self) -> str:
        from .._viz import as_html

        return as_html(describe(self._model), summarise(self._model))

    @property
    def info(self) -> mne.Info:
        """The fitted channels, then any reference channels of a compensated MEG."""
        return self._model.info.copy()

    @property
    def ch_names(self) -> list[str]:
        """The fitted channels."""
        return self._model.ch_names

    @property
    def labels(self) -> list[str]:
        """What each atom seems to be, as a first sorting. See :doc:`/labels`.

        One of ``"brain"``, ``"eye"``, ``"heart"``, ``"muscle"``, ``"line"``,
        ``"channel"`` and ``"other"``. :meth:`set_labels` overrules them.
        """
        return self._model.labels

    @property
    def kinds(self) -> list[str]:
        """What each atom's events are like. See :doc:`/concepts`.

        A ``"transient"`` keeps its shape, an ``"oscillation"`` comes in bursts at any
        phase, and a ``"rhythm"`` seldom stops.
        """
        return self._model.kinds

    @property
    def times(self) -> Floats:
        """The seconds from the start of an atom, shape (n_times,)."""
        return self._model.times

    @property
    def waveforms(self) -> Floats:
        """The time courses, shape (n_atoms, n_times), with their peak at +1.

        The peak is the largest excursion. Of a sawtooth, whose crests and troughs are
        about even, it is the largest one that is positive on the peak channel.
        """
        return self._model.waveforms

    @property
    def patterns(self) -> Floats:
        """The median event's peak in V, T or T/m, shape (n_atoms, n_channels)."""
        return self._model.patterns

    @property
    def peak_times(self) -> Floats:
        """Where in :attr:`times` each waveform peaks, shape (n_atoms,)."""
        return self.times[self._model.peaks]

    @property
    def peak_frequencies(self) -> Floats:
        """The strongest frequency of each waveform less its mean, in Hz.

        A slope or a slow wave under an oscillation does not count.
        """
        return self._model.peak_frequencies.copy()

    @property
    def rates(self) -> Floats:
        """Each atom's events per second in the training data."""
        return self._model.rates

    @property
    def explained_variance(self) -> Floats:
        """The energy of each atom's events, as a fraction of the training data's."""
        return self._model.explained_variance

    @property
    def stability(self) -> Floats | None:
        """Each atom's mean best correlation with the other starts; None with one."""
        return self._model.stability

    def get_data(self) -> Floats:
        """Return each atom's median event on every channel.

        For full-rank atoms, :attr:`patterns` and :attr:`waveforms` are the best rank-1
        approximation of this.

        Returns
        -------
        data : ndarray, shape (n_atoms, n_channels, n_times)
            The atoms, in V, T or T/m.
        """
        return self._model.data

    def to_data_frame(self) -> Any:
        """Summarise the atoms, one row each.

        Returns
        -------
        table : pandas.DataFrame
            With the columns that follow, all of the training data.

        Notes
        -----
        ``atom``, ``peak_channel``, ``peak_frequency``, ``rate``, ``explained_variance``
            The index, where the pattern is largest, and :attr:`peak_frequencies`,
            :attr:`rates` and :attr:`explained_variance`.
        ``stability``
            :attr:`stability`, only after several starts.
        ``label``, ``count``, ``snr``, ``threshold``
            :attr:`labels`, the number of events, their median ``snr``, and the least
            ``snr`` that :meth:`encode` accepts.
        ``rise_decay_symmetry``
            The time that the waveform takes to rise to its peak, as a share of its rise
            and decay. A sinusoid has 0.5, and a steeper rise less. Both flanks are
            timed from a tenth of their height.
        ``peak_trough_sharpness``
            The width of the troughs beside the peak over that of the peak, halfway up
            their flanks. A sinusoid has 1, and a sharper peak more. A waveform without
            a trough has NaN.
        ``name``, ``excluded``, ``kind``
            :attr:`names`, whether the atom is in :attr:`exclude`, and :attr:`kinds`.
        ``polarity``
            +1 if the peak is positive on the peak channel, and -1 if it is negative.
            Symmetry and sharpness describe that peak, which :meth:`plot` marks,
            whichever way it points. Faster ripples on it do not count. To test a claim
            about a shape, use :meth:`compute_shapes`.
        """
        return require("pandas", "pandas").DataFrame(summarise(self._model))

    def to_evoked(self, atom: int | str) -> mne.Evoked:
        """Return an atom's median event, with its peak at time 0.

        An atom that was made of an Evoked keeps that one's time axis.

        Parameters
        ----------
        atom : int | str
            The atom's index or name, or a label that only it has.

        Returns
        -------
        evoked : mne.Evoked
            ``nave`` is the number of training events. EEG keeps its reference, with an
            average-reference projector for source models to apply.
        """
        model = self._model
        k = model.pick_one(atom)
        tmin, nave = model.tmin[k], int(model.n_events[k])
        return as_evoked(model.data[k], model.info, tmin, model.names[k], nave)

    def compute_psd(self) -> mne.time_frequency.Spectrum:
        """Compute the spectrum of each waveform.

        Returns
        -------
        spectrum : mne.time_frequency.Spectrum
            One misc channel per atom. Its ``plot`` names them in a legend, and its
            other methods need ``picks="misc"``.
        """
        if len(self) == 0:
            raise ValueError(
                "There are no atoms, and MNE has no Spectrum without channels. Check "
                "len(atoms) first."
            )
        return with_legend(waveform_spectra(self._model))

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
        if len(self) == 0:
            none, nowhere = np.empty(0), np.empty((0, 3))
            return mne.Dipole(none, nowhere, none, nowhere, none)
        return fit_dipoles(self.patterns, self._model.info, cov, bem, trans)

    def set_montage(
        self,
        montage: Any,
        match_case: bool = True,
        match_alias: bool | dict[str, str] = False,
        on_missing: str = "raise",
        verbose: Any = None,
    ) -> Atoms:
        """Set the electrodes' positions, in place.

        A fit does not use positions, so the atoms and their events stay the same. Maps,
        dipoles and :attr:`labels` follow the new ones. Atoms that were indexed from
        these keep the old.

        Parameters
        ----------
        montage : mne.channels.DigMontage | str | None
            The positions, or the name of a built-in montage. None removes them.
        match_case, match_alias, on_missing, verbose
            As in :meth:`mne.io.Raw.set_montage`.

        Returns
        -------
        atoms : Atoms
            The same object.
        """
        self._model = with_montage(
            self._model,
            montage,
            match_case=match_case,
            match_alias=match_alias,
            on_missing=on_missing,
            verbose=verbose,
        )
        return self

    def rename_channels(
        self,
        mapping: dict[str, str] | Callable[[str], str],
        allow_duplicates: bool = False,
        *,
        on_missing: str = "raise",
        verbose: Any = None,
    ) -> Atoms:
        """Rename channels, in place.

        Recordings are matched by name, so they need the new names from now on. Atoms
        that were indexed from these keep the old.

        Parameters
        ----------
        mapping : dict | callable
            From old names to new ones.
        allow_duplicates, on_missing, verbose
            As in :meth:`mne.io.Raw.rename_channels`. With ``on_missing="ignore"``, a
            mapping may name channels that were not fitted.

        Returns
        -------
        atoms : Atoms
            The same object.
        """
        self._model = with_names(
            self._model,
            mapping,
            allow_duplicates=allow_duplicates,
            on_missing=on_missing,
            verbose=verbose,
        )
        return self

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the atoms for :func:`read_atoms`.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.npz``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_model(self._model, fname, overwrite)


def model_of(atoms: Atoms) -> Model:
    """Return the record behind some atoms, for the functions that take them."""
    return atoms._model  # noqa: SLF001
