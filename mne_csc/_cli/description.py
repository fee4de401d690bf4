"""The files that make a folder a BIDS derivative. Users add to them, and that stays."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._version import __version__
from .records import read_json
from .writing import write_json, write_text

_NAME = "dataset_description.json"
_IGNORED = ("*_csc_*", "*_activations.npz", "*-record.json")


def refuse_other_dataset(folder: Path, root: Path, overwrite: bool) -> None:
    """Refuse a folder of another program and, unless told, one of another version."""
    content = read_json(folder / _NAME)
    maker = _maker(content or {})
    if (content is not None and not maker) or folder.resolve() == root.resolve():
        raise FileExistsError(
            f"{folder} is another dataset. Pass a folder of its own as --out."
        )
    if (version := maker.get("Version", __version__)) != __version__ and not overwrite:
        raise FileExistsError(
            f"{folder} has results of mne-csc {version}, not {__version__}. Pass "
            "another --out, or --overwrite to replace them."
        )


def describe(folder: Path, root: Path) -> None:
    """Add what the description and .bidsignore lack."""
    content = {
        "Name": "Convolutional sparse coding",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-csc"}],
        "SourceDatasets": [{"URL": root.resolve().as_uri()}],
    } | (read_json(folder / _NAME) or {})
    _maker(content)["Version"] = __version__
    if content != read_json(folder / _NAME):
        write_json(folder / _NAME, content)
    ignore = folder / ".bidsignore"
    lines = ignore.read_text("utf-8").splitlines() if ignore.exists() else []
    if missing := [line for line in _IGNORED if line not in lines]:
        write_text(ignore, "\n".join([*lines, *missing, ""]))


def _maker(content: dict[str, Any]) -> dict[str, str]:
    makers = content.get("GeneratedBy") or []
    ours = (m for m in makers if isinstance(m, dict) and m.get("Name") == "mne-csc")
    return next(ours, {})
