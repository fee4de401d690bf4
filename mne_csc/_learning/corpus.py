"""Open the recordings of a fit, here or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import mne

from .._recording import (
    Instance,
    Recording,
    anonymous_info,
    check_info,
    check_reference,
    counted_once,
    describe_reference,
    mean_head_position,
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
    """Check the recordings against the first and open them, here or on a cluster.

    Epochs that overlap are joined, so the corpus may have fewer recordings than given.
    """
    for i, inst in enumerate(insts[1:], 1):
        check_info(insts[0].info, names, inst.info, _sides(i))
    distinct = counted_once(insts, names)
    parts = Parts[Instance](distinct.values())
    if client is not None:
        from .._cluster import ClusterParts

        parts = ClusterParts(distinct.values(), client)
    labels = Parts[str](f"Recording {i}: " * (len(insts) > 1) for i in distinct)
    opener = partial(
        Recording,
        ch_names=names,
        n_times_atom=n_times_atom,
        reject_by_annotation=reject_by_annotation,
        n_threads=n_threads,
    )
    recordings = parts.map(_open, labels, opener)
    if client is not None:  # a worker's warnings stay on the worker
        for told in recordings.gather(attrgetter("warnings")):
            for topic, message in told.items():
                warn_once(topic, message)
    references = list(recordings.gather(describe_reference))
    for i, reference in zip(distinct, references, strict=True):
        check_reference(references[0], reference, _sides(i))
    sizes = list(recordings.gather(attrgetter("n_samples")))
    info = anonymous_info(insts[0].info, names)
    if position := mean_head_position([each.info for each in distinct.values()], sizes):
        info["dev_head_t"] = position
    return Corpus(recordings, info, names, references[0], sum(sizes))


def _sides(index: int) -> tuple[str, str]:
    return "recording 0", f"recording {index}"


def _open(
    inst: Instance, label: str, opener: Callable[[Instance], Recording]
) -> Recording:
    try:
        return opener(inst)
    except ValueError as error:
        raise ValueError(f"{label}{error}") from None
