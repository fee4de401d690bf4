"""Open the recordings of a fit, here or on a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import mne

from .._recording import (
    Instance,
    Recording,
    anonymous_info,
    check_info,
    check_reference,
    describe_reference,
    warn_once,
)
from ..core._internal import Parts


@dataclass(frozen=True, eq=False)
class Corpus:
    """Recordings that agree with each other, wherever they are kept."""

    recordings: Parts[Recording]
    info: mne.Info
    names: list[str]  # of the fitted channels
    reference: str
    n_samples: int


def open_corpus(
    insts: Sequence[Instance],
    names: list[str],
    n_times_atom: int,
    reject_by_annotation: bool,
    client: Any = None,
    n_threads: int = 1,
) -> Corpus:
    """Check the recordings against the first and open them, here or on a cluster."""
    sides = [("recording 0", f"recording {i}") for i in range(len(insts))]
    for inst, pair in zip(insts[1:], sides[1:], strict=True):
        check_info(insts[0].info, names, inst.info, pair)
    parts = Parts[Instance](insts)
    if client is not None:
        from .._cluster import ClusterParts

        parts = ClusterParts(insts, client)
    labels = Parts[str](
        f"Recording {i}: " * (len(insts) > 1) for i in range(len(insts))
    )
    options = names, n_times_atom, reject_by_annotation, True, n_threads
    recordings = parts.map(_open, labels, *options)
    if client is not None:  # a worker's warnings stay on the worker
        for warning in filter(None, recordings.gather(attrgetter("warning"))):
            warn_once("flat lines", warning)
    references = list(recordings.gather(describe_reference))
    for reference, pair in zip(references, sides, strict=True):
        check_reference(references[0], reference, pair)
    n_samples = recordings.sum(attrgetter("n_samples"))
    return Corpus(
        recordings,
        anonymous_info(insts[0].info, names),
        names,
        references[0],
        n_samples,
    )


def _open(inst: Instance, label: str, *options: Any) -> Recording:
    try:
        return Recording(inst, *options)
    except ValueError as error:
        raise ValueError(f"{label}{error}") from None
