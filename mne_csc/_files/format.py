"""Models in files. docs/file-format.md describes every field."""

from __future__ import annotations

from os import PathLike

import mne
import numpy as np

from .._logging import quietly
from .._model import Detector, Learned, Matcher, Model, Resizer
from .._recording import with_anonymous_history
from .._space import Space
from ..core._internal import (
    Dictionary,
    Floats,
    FullRank,
    Rank1,
    StableNoise,
    check_count,
    check_positive,
    require_memory,
    table_bytes,
)
from .archive import Archive, reading, write

_SPACE_ARRAYS = ("whitener", "colorer", "taps", "lines", "type_scale", "glitch_limits")
_ATOM_ARRAYS = ("typical", "n_events", "explained_variance", "objective")
_MATCHER_ARRAYS = ("pooling", "ordinary")
_UNKNOWN_IN_VERSION_1 = ("regularity", "snr")


def write_model(shown: Model, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write everything that encoding needs."""
    model = shown.learned
    detector, noise = model.detector, model.detector.noise
    header = {
        "info": model.info.to_json_dict(),
        "reference": model.reference,
        "digests": model.digests,
        "seconds": model.seconds,
        "reject_flat": model.reject_flat,
        "penalty": detector.penalty,
        "longest_glitch": detector.space.longest_glitch,
        "tuned": detector.tuned,
        "context": detector.matcher.context,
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
    matcher = detector.matcher
    arrays |= {"thresholds": detector.thresholds, "anchors": detector.anchors}
    arrays |= _factors("isolators", matcher.isolators) | _factors(
        "templates", matcher.templates
    )
    arrays |= {name: getattr(matcher, name) for name in _MATCHER_ARRAYS}
    arrays["deviation"], arrays["rhythmic"] = (
        matcher.noise,
        matcher.rhythmic.astype(np.int64),
    )
    for name in _UNKNOWN_IN_VERSION_1:
        if np.isfinite(values := getattr(model, name)).all():
            arrays[name] = values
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
        info = with_anonymous_history(mne.Info.from_json_dict(header["info"])).copy()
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
        **{
            name: file.take(name, n_atoms)
            if name in file.arrays
            else np.full(n_atoms, np.nan)
            for name in _UNKNOWN_IN_VERSION_1
        },
        stability=file.take("stability", n_atoms)
        if "stability" in file.arrays
        else None,
        objective=file.take("objective", None),
        reject_flat=int(header["version"]) > 1 and bool(header["reject_flat"]),
    )
    return Model(model, file.indices("rows", None, 0, n_atoms))


def _read_detector(file: Archive) -> Detector:
    header, whitener = file.header, file.take("whitener", None, None)
    (n_channels, rank), first = whitener.shape, int(header["version"]) == 1
    space = Space(
        whitener=whitener,
        colorer=file.take("colorer", rank, n_channels),
        taps=file.take("taps", None),
        lines=file.take("lines", None),
        type_scale=file.take("type_scale", n_channels),
        bandwidth=check_positive("bandwidth", header["bandwidth"], at_most=1),
        glitch_limits=np.ones(n_channels)
        if first
        else file.take("glitch_limits", n_channels),
        longest_glitch=0
        if first
        else check_count("longest_glitch", header["longest_glitch"], 0),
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
    if first:
        # Its detector was the plain lasso, and its thresholds were amplitudes.
        matcher = Matcher.plain(dictionary, space.bandwidth**-0.5)
        thresholds = thresholds / matcher.noise
        tuned, anchors = False, np.zeros(n_atoms, np.int64)
    else:
        matcher, tuned = _read_matcher(file, dictionary), bool(header["tuned"])
        anchors = file.indices("anchors", n_atoms, 0, dictionary.n_times_atom)
    return Detector(
        space, dictionary, matcher, penalty, thresholds, noise, tuned, anchors, resizer
    )


def _read_matcher(file: Archive, atoms: Dictionary) -> Matcher:
    n_atoms, length = len(atoms), atoms.n_times_atom
    spatial = file.take("isolators_u", None, atoms.n_channels)
    n_traces = len(spatial)
    taps = file.take("isolators_v", n_traces, None)
    if taps.shape[1] % 2 == 0 or taps.shape[1] > length + 1:
        raise ValueError("isolators_v has a length that no filter has")
    matcher = Matcher(
        isolators=Rank1(spatial, taps),
        templates=_read_dictionary(file, "templates", n_atoms, n_traces, length),
        pooling=file.take("pooling", n_atoms, n_traces),
        context=min(check_count("context", file.header["context"], 0), length),
        noise=file.take("deviation", n_atoms),
        ordinary=file.take("ordinary", n_atoms),
        rhythmic=file.indices("rhythmic", n_atoms, 0, 2) > 0,
    )
    if min(matcher.noise.min(), matcher.ordinary.min()) <= 0:
        raise ValueError("deviation or ordinary is not positive")
    return matcher


def _read_dictionary(
    file: Archive, prefix: str, n_atoms: int | None, n_channels: int, length: int | None
) -> Dictionary:
    if f"{prefix}_D" in file.arrays:
        return FullRank(file.take(f"{prefix}_D", n_atoms, n_channels, length))
    u = file.take(f"{prefix}_u", n_atoms, n_channels)
    return Rank1(u, file.take(f"{prefix}_v", n_atoms, length))
