"""Models in files. docs/file-format.md describes every field."""

from __future__ import annotations

from os import PathLike

import mne
import numpy as np

from .._logging import quietly
from .._model import Detector, Learned, Model, Resizer
from .._space import Space
from ..core._internal import (
    Dictionary,
    Floats,
    FullRank,
    Rank1,
    StableNoise,
    check_positive,
    require_memory,
    table_bytes,
)
from .archive import Archive, reading, write

_SPACE_ARRAYS = ("whitener", "colorer", "taps", "lines", "type_scale")
_ATOM_ARRAYS = ("typical", "n_events", "explained_variance", "objective")


def write_model(shown: Model, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write everything that encoding needs."""
    model = shown.learned
    detector, noise = model.detector, model.detector.noise
    header = {
        "info": model.info.to_json_dict(),
        "reference": model.reference,
        "digests": model.digests,
        "seconds": model.seconds,
        "penalty": detector.penalty,
        "bandwidth": detector.space.bandwidth,
        "ceiling": detector.space.ceiling,
        "impulse_limit": detector.space.impulse_limit,
        "noise": None
        if noise is None
        else {"alpha": noise.alpha, "scale": noise.scale},
    }
    arrays = {name: getattr(detector.space, name) for name in _SPACE_ARRAYS}
    arrays |= {name: getattr(model, name) for name in _ATOM_ARRAYS}
    arrays |= _factors("fitted", detector.dictionary) | _factors("shapes", model.shapes)
    if (resizer := detector.resizer) is not None:
        arrays |= _factors("sensor", resizer.shapes)
        arrays |= {"large": resizer.large, "trust": resizer.trust}
    arrays["thresholds"] = detector.thresholds
    if np.isfinite(model.regularity).all():
        arrays["regularity"] = model.regularity
    if model.stability is not None:
        arrays["stability"] = model.stability
    write(fname, "atoms", header, arrays | {"rows": shown.rows}, overwrite)


def _factors(prefix: str, dictionary: Dictionary) -> dict[str, Floats]:
    names = "uv" if isinstance(dictionary, Rank1) else "D"
    return {f"{prefix}_{name}": getattr(dictionary, name) for name in names}


def read_model(fname: str | PathLike[str]) -> Model:
    """Read a file of any version."""
    with reading(fname, "atoms") as file:
        return unpack_model(file)


def unpack_model(file: Archive) -> Model:
    """Check a file's contents and make a model of them."""
    header, detector = file.header, _read_detector(file)
    n_atoms, length = len(detector.dictionary), detector.dictionary.n_times_atom
    n_channels = len(detector.space.whitener)
    with quietly():
        info = mne.Info.from_json_dict(header["info"]).copy()
    if len(info.ch_names) < n_channels:
        raise ValueError(f"its Info has fewer than {n_channels} channels")
    model = Learned(
        info=info,
        reference=str(header["reference"]),
        digests=list(header["digests"]),
        detector=detector,
        shapes=_read_dictionary(file, "shapes", n_atoms, n_channels, length),
        typical=file.take("typical", n_atoms),
        n_events=file.take("n_events", n_atoms, dtype=np.int64),
        seconds=check_positive("seconds", header["seconds"]),
        explained_variance=file.take("explained_variance", n_atoms),
        regularity=file.take("regularity", n_atoms)
        if "regularity" in file.arrays
        else np.full(n_atoms, np.nan),
        stability=file.take("stability", n_atoms)
        if "stability" in file.arrays
        else None,
        objective=file.take("objective", None),
    )
    return Model(model, file.indices("rows", None, 0, n_atoms))


def _read_detector(file: Archive) -> Detector:
    header, whitener = file.header, file.take("whitener", None, None)
    n_channels, rank = whitener.shape
    space = Space(
        whitener=whitener,
        colorer=file.take("colorer", rank, n_channels),
        taps=file.take("taps", None),
        lines=file.take("lines", None),
        type_scale=file.take("type_scale", n_channels),
        bandwidth=check_positive("bandwidth", header["bandwidth"], at_most=1),
        ceiling=check_positive("ceiling", header["ceiling"]),
        impulse_limit=header["impulse_limit"] and float(header["impulse_limit"]),
    )
    if len(space.taps) % 2 == 0:
        raise ValueError("taps has an even length")
    dictionary = _read_dictionary(file, "fitted", None, rank, None)
    require_memory(
        table_bytes(
            len(dictionary), n_channels, dictionary.n_times_atom + len(space.taps) // 2
        ),
        f"the file's {len(dictionary)} atoms of {dictionary.n_times_atom} samples",
        "It may be damaged.",
    )
    noise = header["noise"]
    if noise is not None:
        alpha = check_positive("alpha", noise["alpha"], at_most=2)
        noise = StableNoise(alpha, check_positive("scale", noise["scale"]))
    penalty = check_positive("penalty", header["penalty"])
    n_atoms, resizer = len(dictionary), None
    if "trust" in file.arrays:
        resizer = Resizer(
            _read_dictionary(
                file, "sensor", n_atoms, n_channels, dictionary.n_times_atom
            ),
            file.indices("large", None, 0, n_atoms),
            file.take("trust", n_atoms),
        )
    thresholds = file.take("thresholds", n_atoms)
    return Detector(space, dictionary, penalty, thresholds, noise, resizer)


def _read_dictionary(
    file: Archive, prefix: str, n_atoms: int | None, n_channels: int, length: int | None
) -> Dictionary:
    if f"{prefix}_D" in file.arrays:
        return FullRank(file.take(f"{prefix}_D", n_atoms, n_channels, length))
    u = file.take(f"{prefix}_u", n_atoms, n_channels)
    return Rank1(u, file.take(f"{prefix}_v", n_atoms, length))
