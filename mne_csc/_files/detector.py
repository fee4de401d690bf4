"""The detector's part of a file of atoms. docs/file-format.md describes every field."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._matching import LONGEST_BURST, Kind, Matcher, PlainMatcher, kinds_of
from .._model import AmplitudeCorrector, Detector, LassoDetector, MatchedDetector
from .._space import Space, count_octaves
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
from .archive import Archive

_SPACE_ARRAYS = ("whitener", "colorer", "taps", "lines", "type_scale", "glitch_limits")


def pack_detector(detector: Detector) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the detector's entries of the header, and its arrays."""
    space, matcher, noise = detector.space, detector.matcher, detector.noise
    header = {
        "penalty": detector.penalty,
        "longest_glitch": space.longest_glitch,
        "tuned": isinstance(detector, MatchedDetector),
        "gain": detector.gain,
        "longest_burst": detector.longest_burst,
        "reach": detector.reach,
        "context": matcher.context,
        "bandwidth": space.bandwidth,
        "ceiling": space.ceiling,
        "impulse_limit": space.impulse_limit,
        "noise": noise and {"alpha": noise.alpha, "scale": noise.scale},
    }
    arrays = {name: getattr(space, name) for name in _SPACE_ARRAYS}
    if space.profile is not None:
        arrays["profile"] = space.profile
    arrays |= pack_dictionary("fitted", detector.dictionary)
    if (corrector := detector.corrector) is not None:
        arrays |= pack_dictionary("sensor", corrector.shapes)
        arrays |= {"large": corrector.large, "trust": corrector.trust}
    arrays |= pack_dictionary("isolators", matcher.filters)
    return header, arrays | {
        "thresholds": detector.thresholds,
        "anchors": detector.anchors,
        "templates_v": matcher.waveforms,
        "deviation": matcher.noise,
        "ordinary": matcher.ordinary,
        "frequencies": matcher.frequencies,
        "rhythmic": matcher.rhythms.astype(np.int64),
    }


def pack_dictionary(prefix: str, dictionary: Dictionary) -> dict[str, Floats]:
    """Return the arrays of a dictionary, under their names in a file."""
    names = "uv" if isinstance(dictionary, Rank1) else "D"
    return {f"{prefix}_{name}": getattr(dictionary, name) for name in names}


def unpack_detector(file: Archive) -> Detector:
    """Check a file's contents and make a detector of them."""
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
    dictionary = unpack_dictionary(file, "fitted", None, rank, None)
    if "profile" in file.arrays:
        profile = file.take("profile", count_octaves(dictionary.n_times_atom), rank)
        if profile.min() <= 0:
            raise ValueError("profile is not positive")
        space = replace(space, profile=profile)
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
    n_atoms, corrector = len(dictionary), None
    if "trust" in file.arrays:
        corrector = AmplitudeCorrector(
            unpack_dictionary(
                file, "sensor", n_atoms, n_channels, dictionary.n_times_atom
            ),
            file.indices("large", None, 0, n_atoms),
            file.take("trust", n_atoms),
        )
    thresholds = file.take("thresholds", n_atoms)
    gain = check_positive("gain", header.get("gain", 1.0))
    most = 2 * LONGEST_BURST * dictionary.n_times_atom
    longest, reach = (
        check_count(n, header.get(n, 0), 0, at_most=most)
        for n in ("longest_burst", "reach")
    )
    kind: type[Detector] = LassoDetector
    if first:  # its thresholds were amplitudes
        matcher: Matcher = PlainMatcher.of(dictionary, space.bandwidth**-0.5)
        thresholds, anchors = thresholds / matcher.noise, np.zeros(n_atoms, np.int64)
    else:
        anchors = file.indices("anchors", n_atoms, 0, dictionary.n_times_atom)
        if header["tuned"]:
            kind, matcher = MatchedDetector, _read_matcher(file, dictionary)
        else:
            level = check_positive("deviation", file.take("deviation", n_atoms)[0])
            matcher = PlainMatcher.of(dictionary, level)
    return kind(
        space,
        dictionary,
        matcher,
        penalty,
        thresholds,
        noise,
        anchors,
        corrector,
        gain,
        longest,
        reach,
    )


def _read_matcher(file: Archive, atoms: Dictionary) -> Matcher:
    n_atoms, length = len(atoms), atoms.n_times_atom
    taps = file.take("isolators_v", n_atoms, None)
    if taps.shape[1] % 2 == 0 or taps.shape[1] > length + 1:
        raise ValueError("isolators_v has a length that no filter has")
    frequencies = np.zeros(n_atoms)
    if "frequencies" in file.arrays:
        frequencies = file.take("frequencies", n_atoms)
    own = frequencies[frequencies != 0]
    if len(own) and not 0.5 / length < own.min() <= own.max() <= 0.5:
        raise ValueError("frequencies has a value that no oscillation has")
    rhythmic = file.indices("rhythmic", n_atoms, 0, 2)
    matcher = Matcher(
        filters=Rank1(file.take("isolators_u", n_atoms, atoms.n_channels), taps),
        waveforms=file.take("templates_v", n_atoms, length),
        context=min(check_count("context", file.header["context"], 0), length),
        noise=file.take("deviation", n_atoms),
        ordinary=file.take("ordinary", n_atoms),
        kinds=np.where(rhythmic, Kind.RHYTHM, kinds_of(frequencies)),
        frequencies=frequencies,
        prominence=np.ones(n_atoms),  # which only a search needs, and measures
    )
    if min(matcher.noise.min(), matcher.ordinary.min()) <= 0:
        raise ValueError("deviation or ordinary is not positive")
    return matcher


def unpack_dictionary(
    file: Archive, prefix: str, n_atoms: int | None, n_channels: int, length: int | None
) -> Dictionary:
    """Return a dictionary of this size. None is any."""
    if f"{prefix}_D" in file.arrays:
        return FullRank(file.take(f"{prefix}_D", n_atoms, n_channels, length))
    u = file.take(f"{prefix}_u", n_atoms, n_channels)
    return Rank1(u, file.take(f"{prefix}_v", n_atoms, length))
