"""What a user has overruled in a fit, and which names an atom can take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .._labels import LABELS
from ..core._internal import check_option, check_positive, quoted
from .picks import NUMBERED


@dataclass(frozen=True)
class Correction:
    """The changes to one atom. None is what the fit gave."""

    name: str | None = None
    label: str | None = None
    threshold: float | None = None
    excluded: bool = False

    def __post_init__(self) -> None:
        if self.name is not None:
            check_name(self.name)
        if self.label is not None:
            check_option("The label", self.label, LABELS)
        if self.threshold is not None:
            check_positive("The threshold", self.threshold)


def check_name(name: object) -> None:
    """Refuse a name that would not stay plain text in MNE, a table or a pick."""
    if not isinstance(name, str):
        raise TypeError(f"An atom's name must be text, got {quoted(name)}.")
    faults = {
        "it is empty, or has a space at an end": not name or name != name.strip(),
        "a tab, line break or control code would break a table": not name.isprintable(),
        "a spreadsheet would take its first character for a formula or a quotation": (
            name.startswith(tuple('=+-@"'))
        ),
        "MNE splits the names of events into tags at a '/'": "/" in name,
        "MNE drops or cuts the data at annotations that begin with 'bad' or 'edge'": (
            name.lower().startswith(("bad", "edge"))
        ),
        "MNE takes it for a group of channels": name in ("all", "data", "misc"),
        "it is a label, which set_labels() gives": name in LABELS,
        "names of that form mean the atom at that position": NUMBERED.fullmatch(name),
    }
    if reason := next((reason for reason, met in faults.items() if met), None):
        raise ValueError(
            f"An atom cannot be named {quoted(name)}: {reason}. Choose another name."
        )


def check_distinct(names: Sequence[str]) -> None:
    """Refuse a name that several atoms have."""
    for name, count in Counter(names).items():
        if count > 1:
            same = [k for k, other in enumerate(names) if other == name]
            raise ValueError(
                f"Atoms {same} would share the name {quoted(name)}. Give each its own, "
                "or join them with merge()."
            )
