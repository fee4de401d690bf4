"""From atoms and recordings to their places, and from those to MNE's objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._description import check_localisable
from .._logging import progress_bar
from .._model import Model
from .._recording import Recording
from ..core._internal import Seed, as_generator
from .choice import NOWHERE, Place, choose_place
from .fields import Field, Sensors, measure_field
from .fitting import Problem
from .grid import make_grid, read_conductor
from .readings import check_length, survey


@dataclass(frozen=True, eq=False)
class Places:
    """Where each shown atom of a model is, and the fields that say so."""

    model: Model
    places: list[Place]
    fields: list[Field | None]  # None for an atom without events


def check_placeable(model: Model, recordings: Sequence[Recording]) -> None:
    """Refuse channels, or a length of data, from which no place can be told."""
    check_localisable(model.info)
    check_length(model, recordings)


def locate(
    model: Model,
    recordings: Sequence[Recording],
    bem: Any = None,
    trans: Any = None,
    rng: Seed = None,
) -> Places:
    """Measure each atom's field and its noise, and fit one or two dipoles to it."""
    check_placeable(model, recordings)
    bem, generator = read_conductor(model.info, bem, trans), as_generator(rng)
    if len(model) == 0:
        return Places(model, [], [])
    places, fields = [], []
    with progress_bar("Localizing") as bar:
        bar.unit = " atoms"
        bar.reset(len(model))
        grid = make_grid(model.info, model.ch_names, bem, trans)
        found = survey(model, recordings)
        sensors = Sensors.of(model, found.samples)
        for readings, weights in zip(found.readings, model.filters, strict=True):
            field, place = measure_field(readings, weights, sensors), NOWHERE
            if field is not None:
                place = choose_place(Problem(field, grid), generator)
            places.append(place)
            fields.append(field)
            bar.update()
    return Places(model, places, fields)


def as_dipole(place: Place, name: str) -> mne.Dipole:
    """Return a row for each dipole, all at time 0."""
    n_dipoles, amplitudes = len(place), place.amplitudes
    directions = place.moments / amplitudes[:, None]
    gof = np.full(n_dipoles, 100 * place.explained)
    return mne.Dipole(
        np.zeros(n_dipoles), place.positions, amplitudes, directions, gof, name
    )


def as_table(found: Places) -> dict[str, Any]:
    """Return a row for each dipole, and one of NaN for an atom that has none."""
    places, names = found.places, found.model.names
    atom = np.repeat(np.arange(len(places)), [max(len(place), 1) for place in places])
    values = np.full((len(atom), 5), np.nan)
    for k, place in enumerate(places):
        if len(place):
            values[atom == k] = np.c_[place.positions, place.amplitudes, place.radii]
    x, y, z, amplitude, radius = values.T
    return {
        "atom": atom,
        "name": [names[k] for k in atom],
        "x": x,
        "y": y,
        "z": z,
        "amplitude": amplitude,
        "gof": np.array([100 * places[k].explained for k in atom]),
        "radius": radius,
        "fits": np.array([places[k].fits for k in atom], bool),
    }
