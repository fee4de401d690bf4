"""Models in files. docs/file-format.md describes every field."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike
from typing import Any

import mne
import numpy as np

from .._logging import quietly
from .._model import Correction, Learned, Model, check_distinct
from .._recording import with_anonymous_history
from ..core._internal import (
    check_positive,
)
from .ambient import pack_ambient, unpack_ambient
from .archive import Archive, Source, as_bytes, reading, write
from .detector import pack_detector, pack_dictionary, unpack_detector, unpack_dictionary

_ATOM_ARRAYS = ("typical", "n_events", "explained_variance", "objective")
_OPTIONAL = ("stability", "tmin")
_UNKNOWN_IN_VERSION_1 = ("regularity", "snr")


def write_model(model: Model, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write everything that encoding needs."""
    header, arrays = _pack_model(model)
    write(fname, "atoms", header, arrays, overwrite)


def model_bytes(model: Model) -> bytes:
    """Return what `write_model` would write."""
    header, arrays = _pack_model(model)
    return as_bytes("atoms", header, arrays)


def _pack_model(shown: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    model = shown.learned
    header, arrays = pack_detector(model.detector)
    header |= {
        "info": model.info.to_json_dict(),
        "reference": model.reference,
        "digests": model.digests,
        "recipe": model.recipe,
        "seconds": model.seconds,
        "reject_flat": model.reject_flat,
        "corrections": [asdict(each) for each in shown.corrections],
    }
    arrays |= {name: getattr(model, name) for name in _ATOM_ARRAYS}
    arrays |= pack_dictionary("shapes", model.shapes) | pack_ambient(model.ambient)
    for name in _UNKNOWN_IN_VERSION_1:
        if np.isfinite(values := getattr(model, name)).all():
            arrays[name] = values
    for name in _OPTIONAL:
        if (values := getattr(model, name)) is not None:
            arrays[name] = values
    if model.further_patterns is not None:
        arrays["further_patterns"] = model.further_patterns
    arrays["landmarks"] = np.array(model.landmarks, np.uint64)
    return header, arrays | {"rows": shown.rows}


def read_model(source: Source) -> Model:
    """Read a file of any version."""
    with reading(source, "atoms") as file:
        return unpack_model(file)


def unpack_model(file: Archive) -> Model:
    """Check a file's contents and make a model of them."""
    header, detector = file.header, unpack_detector(file)
    n_atoms, length = len(detector.dictionary), detector.dictionary.n_times_atom
    n_channels = len(detector.space.whitener)
    with quietly():
        info = with_anonymous_history(mne.Info.from_json_dict(header["info"])).copy()
    if len(info.ch_names) < n_channels:
        raise ValueError(f"its Info has fewer than {n_channels} channels")
    optional = {n: file.take(n, n_atoms) for n in _OPTIONAL if n in file.arrays}
    model = Learned(
        info=info,
        reference=str(header["reference"]),
        digests=list(header["digests"]),
        landmarks=file.take("landmarks", None, dtype=np.uint64).tolist()
        if "landmarks" in file.arrays
        else (),
        recipe=header.get("recipe") and dict(header["recipe"]),
        detector=detector,
        shapes=unpack_dictionary(file, "shapes", n_atoms, n_channels, length),
        typical=file.take("typical", n_atoms),
        n_events=file.take("n_events", n_atoms, dtype=np.int64),
        seconds=check_positive("seconds", header["seconds"]),
        explained_variance=file.take("explained_variance", n_atoms),
        **{
            name: file.take(name, n_atoms)
            if name in file.arrays
            else np.full(n_atoms, np.nan)
            for name in _UNKNOWN_IN_VERSION_1
        },
        stability=optional.get("stability"),
        tmin=optional.get("tmin"),
        further_patterns=file.take("further_patterns", n_atoms, None, n_channels)
        if "further_patterns" in file.arrays
        else None,
        ambient=unpack_ambient(file, n_channels),
        objective=file.take("objective", None),
        reject_flat=int(header["version"]) > 1 and bool(header["reject_flat"]),
    )
    corrections = tuple(Correction(**each) for each in header.get("corrections", ()))
    if len(corrections) not in (0, n_atoms):
        raise ValueError(f"it has {len(corrections)} corrections for {n_atoms} atoms")
    shown = Model(model, file.indices("rows", None, 0, n_atoms), corrections)
    check_distinct(shown.names)
    return shown
