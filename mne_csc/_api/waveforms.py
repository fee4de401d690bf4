"""The methods of Atoms that measure their shapes and their coupling in a recording."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from .._model import Model
from .._recording import Instance, as_list
from .._shapes import Carriers, measure_coupling, measure_shapes, read_band, read_inputs
from .._trials import Notes
from ..core._internal import Seed, as_generator
from .coupling import Coupling
from .shapes import Shapes


class Waveforms:
    """A part of :class:`Atoms`."""

    _model: Model

    def compute_shapes(
        self,
        inst: Instance
        | Sequence[Instance]
        | Mapping[Hashable, Instance | Sequence[Instance]],
        annotations: Notes | Sequence[Notes] | None = None,
        *,
        rng: Seed = None,
    ) -> Shapes:
        """Measure each atom's waveform in each condition, with intervals.

        Events are chosen for matching the atom, so the mean of weak ones resembles it
        even in noise, and is too tall. The cycle of a rhythm does not depend on which
        events were found. See :doc:`/shape`.

        Parameters
        ----------
        inst : Raw | Epochs | list | dict
            The data of one subject. The conditions are the events of Epochs, or the
            keys of a dict of recordings. The recordings of a list are pooled.
        annotations : mne.Annotations | mne.io.Raw | list | None
            The conditions of a Raw, by their descriptions, as in
            :meth:`Activations.summarize`. A list of Raw needs a list of as many.
        rng : int | numpy.random.Generator | None
            The seed of the intervals, for which blocks of time are resampled.

        Returns
        -------
        shapes : Shapes
            The mean events, a table of measures, and the single events.
        """
        inputs = read_inputs(inst, annotations)
        return Shapes(measure_shapes(self._model, inputs, as_generator(rng)))

    def compute_coupling(
        self,
        inst: Instance | Sequence[Instance],
        carriers: tuple[float, float] | Waveforms,
        *,
        rng: Seed = None,
    ) -> Coupling:
        """Test whether each atom's events keep to a phase of something slower.

        A transient has power in the carrier's band, and would seem to keep to the phase
        that it makes itself. So its phase is inferred from the data on both sides of
        the atom's window, which lowers the strength if that holds several cycles of the
        carrier. For an atom with cycles, the carrier's band is cut off at 0.7 of the
        atom's frequency. A carrier whose middle lies above that is not tested.

        Parameters
        ----------
        inst : Raw | Epochs | list
            The data of one subject.
        carriers : tuple of float | Atoms
            A band ``(low, high)`` in Hz of each atom's own source. Or atoms, of this
            fit or another, whose sources are taken around their peak frequencies.
        rng : int | numpy.random.Generator | None
            The seed of the intervals.

        Returns
        -------
        coupling : Coupling
            The strength, the phase and a p-value for each atom and carrier.
        """
        model = self._model
        slower: Carriers = (
            carriers._model  # noqa: SLF001
            if isinstance(carriers, Waveforms)
            else read_band(carriers, model.sfreq)
        )
        return Coupling(
            measure_coupling(model, as_list(inst), slower, as_generator(rng))
        )
