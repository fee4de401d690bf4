"""The recordings of a pooled fit: kept on disk, and without those that disagree."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne

from .._logging import quietly
from .._recording import (
    Instance,
    check_info,
    check_reference,
    describe_reference,
    shared_channels,
)
from .preparing import load, open_recording


@dataclass(frozen=True)
class Member:
    """A prepared recording of a pool."""

    path: Path
    inst: Instance
    reference: str

    @property
    def kind(self) -> tuple[str, float, frozenset[str]]:
        """What it must share with the others."""
        return self.reference, self.inst.info["sfreq"], frozenset(self.inst.ch_names)

    def check_against(self, usual: Member, name: str, args: Namespace) -> None:
        """Refuse a recording that would make the fit of all the others fail."""
        info, sides = self.inst.info, (name, self.path.name)
        names = shared_channels([usual.inst.info], args.picks)
        good = [channel for channel in names if channel not in info["bads"]]
        check_info(usual.inst.info, good, info, sides)
        check_reference(usual.reference, self.reference, sides)


def load_member(path: Path, args: Namespace, scratch: Path) -> Member:
    """Preprocess a recording, and keep its data in `scratch` and not in memory."""
    inst = load(path, args)
    reference = describe_reference(open_recording(inst, args))
    if isinstance(inst, mne.io.BaseRaw) and inst.preload:
        with quietly():
            inst.save(file := scratch / f"{path.stem}_raw.fif", fmt="double")
            inst = mne.io.read_raw_fif(file, allow_maxshield="yes")
    return Member(path, inst, reference)


def most_usual(pool: Mapping[str, Sequence[Member]]) -> tuple[str, Member]:
    """Return the first recording of the most frequent kind, and whose it is."""
    members = [(subject, member) for subject in pool for member in pool[subject]]
    votes = Counter(member.kind for _, member in members)
    return max(members, key=lambda pair: votes[pair[1].kind])
