"""Remove atoms event by event. What goes depends on the fit and the data nearby."""

from __future__ import annotations

from dataclasses import dataclass, replace

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._model import Ambient, Events, Model
from .._recording import Instance, Span
from ..core._internal import Floats, Ints
from .clipping import declipped
from .excess import ExcessFilter, clearness, loaded
from .occurrences import Occurrences, flanks, missed, windows
from .sheet import Sheet
from .subtraction import Subtraction
from .templates import Templates

_CLEAR = 10.0  # times the usual power, from which an atom's misfit is worth filtering
# Bands in which all that passes a filter goes. They are too slow to have a lull between
# the events, in which the usual power would show.
_N_WHOLE = 2
_FEWEST_DIRECTIONS = 3  # of the data, under which the filter cannot spare the brain
_REGULAR, _BEATING = 0.45, 0.5  # the least regularity, and events a second, of a beat


def is_beating(model: Model) -> NDArray[np.bool_]:
    """Mark the atoms that never stop, and so are part of the usual power."""
    beating = (model.regularity >= _REGULAR) & (model.rates >= _BEATING)
    beating[model.pick("eye")] = False  # blinks vary, however even their pace
    return beating


def is_average(inst: Instance) -> bool:
    """Tell whether artifacts are smeared over all times, too faint to be detected."""
    return isinstance(inst, mne.Evoked) and inst.nave > 1


def rank_of(model: Model) -> int:
    """Return the number of independent channels."""
    return int(model.learned.detector.space.whitener.shape[1])


@dataclass(frozen=True, eq=False)
class Remover:
    """Takes away the shapes of some atoms, and then the excess around some."""

    templates: Templates
    subtraction: Subtraction
    subtracted: Ints
    excess: ExcessFilter  # which also shows the events that the detector has missed
    filtered: Ints
    isolates: bool  # whether the filter can tell the artifact by its topography alone
    precision: Floats  # the inverse covariance of background and artifact

    @classmethod
    def plan(
        cls,
        sheet: Sheet,
        model: Model,
        templates: Templates,
        ambient: Ambient,
        method: str,
    ) -> Remover:
        """Choose how to remove each of the chosen atoms."""
        chosen, rank = templates.chosen, rank_of(model)
        clear = clearness(templates, ambient) >= _CLEAR
        alone = clear & ~is_beating(model)[chosen] & (rank >= _FEWEST_DIRECTIONS)
        projects = method == "project" or is_average(sheet.inst)
        seen = replace(templates, chosen=chosen[clear | projects])
        subtracted = chosen[~(projects | (alone & (method == "auto")))]
        fields = templates.patterns[chosen]
        background = loaded(ambient.covariances.sum(axis=0, dtype=float))
        return cls(
            templates=templates,
            subtraction=Subtraction(replace(templates, chosen=subtracted), ambient),
            subtracted=subtracted,
            excess=ExcessFilter.design(seen, ambient, max(rank // 2, 1), sheet.drifts),
            filtered=chosen[:0] if method == "subtract" else seen.chosen,
            isolates=bool(alone.any()),
            precision=linalg.inv(background + fields.T @ fields),
        )

    def clean(self, sheet: Sheet, span: Span, events: Events) -> Floats:
        """Clean a span, and return the samples at which an artifact peaked."""
        found = Occurrences.of(events, span, sheet.sfreq)
        if is_average(sheet.inst):
            artifact = self.excess.estimate(sheet.read(span), len(self.excess.centres))
        else:
            artifact, found = self._estimate(sheet.read(span), found)
        sheet.take_away(span, artifact)
        return found.distinct(self.templates)

    def _estimate(
        self, data: Floats, events: Occurrences
    ) -> tuple[Floats, Occurrences]:
        templates, whole = self.templates, declipped(data, self.precision)
        n_whole = _N_WHOLE * self.isolates
        artifact = self.excess.estimate(whole, n_whole)
        found = events.only(templates.chosen) + missed(
            whole, artifact, events, templates
        )
        opened = found + flanks(whole, artifact, templates) if self.isolates else found
        around = windows(opened.only(self.filtered), templates, data.shape[1])
        if len(self.subtracted):
            artifact = self.subtraction.estimate(whole, found.only(self.subtracted))
            if around.any():
                artifact += around * self.excess.estimate(whole - artifact, n_whole)
        else:
            artifact *= around
        if whole is not data:
            artifact += artifact.any(axis=0) * (data - whole)
        return artifact, found
