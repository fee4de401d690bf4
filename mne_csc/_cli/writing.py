"""Writing files so that none is ever seen half written."""

from __future__ import annotations

import json
import shutil
from pathlib import Path

import mne

from .._files import replacing
from .._logging import quietly


def write_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    with replacing(path) as file:
        file.write(text.encode())


def write_json(path: Path, content: object) -> None:
    """Write JSON whole or not at all."""
    text = json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False)
    write_text(path, text + "\n")


def write_report(path: Path, report: mne.Report) -> None:
    """Write a report. MNE does that in place, so `path` must lie in a draft."""
    with quietly():
        report.save(path, open_browser=False)


def files_in(folder: Path) -> list[str]:
    """Return all files in and below a folder, relative to it."""
    files = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def put(draft: Path, path: Path) -> None:
    """Give a finished file its place, and the permissions of the one that is there."""
    if path.exists():
        with draft.open("rb") as source, replacing(path) as file:
            shutil.copyfileobj(source, file)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft, path)
