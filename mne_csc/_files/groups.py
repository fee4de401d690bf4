"""Clusters in files. docs/file-format.md describes every field."""

from __future__ import annotations

from os import PathLike
from typing import Any

import mne
import numpy as np

from .._logging import quietly
from .._model import Groups, Members
from .archive import Source, as_bytes, reading, write


def write_groups(groups: Groups, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write the clusters' means, and the shape and place of every member."""
    header, arrays = _pack_groups(groups)
    write(fname, "clusters", header, arrays, overwrite)


def groups_bytes(groups: Groups) -> bytes:
    """Return what `write_groups` would write."""
    header, arrays = _pack_groups(groups)
    return as_bytes("clusters", header, arrays)


def _pack_groups(groups: Groups) -> tuple[dict[str, Any], dict[str, Any]]:
    members = dict(vars(groups.members))
    header = {name: members.pop(name) for name in ("subjects", "names")}
    header["info"] = groups.info.to_json_dict()
    arrays = {"patterns": groups.patterns, "waveforms": groups.waveforms}
    arrays |= {f"member_{name}": values for name, values in members.items()}
    return header, arrays


def read_groups(source: Source) -> Groups:
    """Check a file's contents and make clusters of them."""
    with reading(source, "clusters") as file:
        patterns = file.take("patterns", None, None)
        n_clusters, n_channels = patterns.shape
        waveforms = file.take("waveforms", n_clusters, None)
        with quietly():
            info = mne.Info.from_json_dict(file.header["info"])
        if len(info.ch_names) < n_channels:
            raise ValueError(f"its Info has fewer than {n_channels} channels")
        subjects = [
            s if isinstance(s, int) else str(s) for s in file.header["subjects"]
        ]
        names = list(map(str, file.header["names"]))
        n_atoms = len(names)
        members = Members(
            subjects=subjects,
            subject=file.indices("member_subject", n_atoms, 0, len(subjects)),
            names=names,
            cluster=file.indices("member_cluster", n_atoms, 0, n_clusters),
            likeness=file.take("member_likeness", n_atoms),
            patterns=file.take("member_patterns", n_atoms, n_channels),
            waveforms=file.take("member_waveforms", n_atoms, waveforms.shape[1]),
            alignment=file.take("member_alignment", n_atoms, 3, dtype=np.int64),
        )
        if (np.diff(members.subject) < 0).any():
            raise ValueError("its members are not in the order of their subjects")
        return Groups(patterns, waveforms, info, members)
