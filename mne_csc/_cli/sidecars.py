"""The sidecars of a BIDS recording: which apply, and what their tables mark as bad."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne

from .._logging import listed
from .._recording import marks_a_gap
from .bids import DATATYPES, absolute, entities, is_in_dataset

_SIDECAR = re.compile(
    r"(?P<stem>([a-z]+-[a-zA-Z0-9+]+_)*)(?P<ending>(channels|electrodes|events)\.tsv"
    rf"|(coordsystem|{'|'.join(DATATYPES)})\.json)"
)
# The columns that each table must have, and those that it may.
_NEEDED = {
    "channels.tsv": ("name", "type"),
    "electrodes.tsv": ("name", "x", "y", "z"),
    "events.tsv": ("onset", "duration"),
}
_OPTIONAL = {"channels.tsv": ("status",), "events.tsv": ("trial_type",)}
# The first of these that a row fills is its description.
_LABELS = ("trial_type", "stim_type", "value", "event_type", "type")
# In the others, only these mark a gap: a value may as well be the word "badger".
_PLAINLY_A_GAP = re.compile(r"bad_|(bad |edge )?boundary$", re.IGNORECASE)
_BLANK = ("", "n/a", "nan")


@dataclass(frozen=True)
class Sidecar:
    """A file that describes a recording."""

    path: Path
    ending: str  # such as events.tsv

    def rows(self) -> list[dict[str, str]]:
        """Read a table, without blank cells and the quotes that spreadsheets add."""
        lines = self.path.read_text("utf-8-sig", "replace").split("\n")
        header, *rows = [line.split("\t") for line in lines if line.strip()] or [[]]
        self._check(header)
        names = [_unquoted(name).lower() for name in header]
        return [
            {
                name: cell
                for name, cell in zip(names, map(_unquoted, cells), strict=False)
                if cell.lower() not in _BLANK
            }
            for cells in rows
        ]

    def _check(self, header: list[str]) -> None:
        """Refuse columns that mne-bids would pass over, with all that they mark."""
        meant = {re.sub(r"[\W_]", "", name.lower()) for name in header}
        optional = _OPTIONAL.get(self.ending, ())
        wanted = [*_NEEDED[self.ending]]
        wanted += [name for name in optional if name.replace("_", "") in meant]
        if missing := [name for name in wanted if name not in header]:
            raise ValueError(
                f"{self.path.name} has no column {listed(missing)}: its first line "
                f"holds {header[:8]}. Spell the names as BIDS does, with tabs between "
                "them, and save it as UTF-8."
            )


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def sidecars(path: Path) -> list[Sidecar]:
    """Return all that may apply to a recording, also the inherited, nearest last.

    Like mne-bids, it takes one with an entity that the recording lacks, such as a
    space, but not one that belongs to another recording or to a derivative.
    """
    labels, parents = entities(path), absolute(path).parents
    n_levels = 3 + ("ses" in labels) if is_in_dataset(path) else int(bool(labels))
    strict, lenient = [], []
    for folder in reversed(parents[:n_levels]):
        for file in sorted(folder.iterdir(), key=lambda f: (f.name.count("_"), f)):
            if not (name := _SIDECAR.fullmatch(file.name)):
                continue
            own = dict(re.findall(r"([a-z]+)-([^_]+)", name["stem"]))
            if own.items() <= labels.items():
                strict.append(Sidecar(file, name["ending"]))
            elif (
                all(labels.get(key, own[key]) == own[key] for key in own)
                and "desc" not in own
                and not any(map(is_in_dataset, folder.glob(f"{name['stem']}*")))
            ):
                lenient.append(Sidecar(file, name["ending"]))
    return [*lenient, *strict]


def read_tables(path: Path) -> dict[str, list[dict[str, str]]]:
    """Return the rows of the nearest table of each kind, under its ending."""
    nearest = {each.ending: each for each in sidecars(path)}
    return {ending: nearest[ending].rows() for ending in _NEEDED if ending in nearest}


def bad_channels(rows: Sequence[dict[str, str]], own: Sequence[str]) -> set[str]:
    """Return a file's `own` bad channels, as channels.tsv adds to and revokes them."""
    status = {row.get("name", ""): row.get("status", "").lower() for row in rows}
    kept = {name for name in own if status.get(name) != "good"}
    return kept | {name for name in status if status[name] == "bad"}


def as_annotations(
    rows: Sequence[dict[str, str]], ch_names: Sequence[str]
) -> mne.Annotations:
    """Return the rows of events.tsv, with onsets from the first sample."""
    onsets, durations, descriptions, channels = [], [], [], []
    for row in rows:
        description = next(_descriptions(row), None)
        if description and "onset" in row:
            onsets.append(_seconds(row, "onset"))
            durations.append(max(_seconds(row, "duration"), 0))
            descriptions.append(description)
            channels.append(_channels(row.get("channel", ""), ch_names))
        elif description and marks_a_gap(description):
            raise ValueError(
                f"events.tsv has a {description} without an onset. Add it."
            )
    return mne.Annotations(onsets, durations, descriptions, ch_names=channels)


def _descriptions(row: dict[str, str]) -> Iterator[str]:
    labels = [row[name] for name in _LABELS if name in row]
    yield from filter(_PLAINLY_A_GAP.match, labels)
    yield from labels


def _seconds(row: dict[str, str], column: str) -> float:
    text = row.get(column, "0")
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise ValueError(f"events.tsv has the {column} {text!r}. Give it in seconds.")
    return seconds


def _channels(cell: str, ch_names: Sequence[str]) -> list[str]:
    """Return the channels that a cell lists. If one is unknown, a span is for all."""
    for separator in ("\t", "[,;|]", r"[,;|\s]+"):
        names = [name.strip(" []'\"") for name in re.split(separator, cell)]
        if all(name in ch_names for name in names):
            return names
    return []
