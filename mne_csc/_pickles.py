"""All that a pickle imports: `new`, and the modules that earlier releases' name.

The records of those load as bare namespaces, which `_files.pickles` reads. This module
is apart from that one so that nothing else is imported until pickle asks for it.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

# The classes of each module that is gone, and the stage that has them today, if any.
_OLD_MODULES: dict[str, dict[str, str | None]] = {
    "_activations": {"Activations": "_api"},
    "_atoms": {"Atoms": "_api"},
    "_encoder": {"Encoder": None},
    "_group": {"Clusters": "_api", "Matches": "_api"},
    "_locking": {"Locking": "_api"},
    "_resizing": {"Resizer": None},
    "_timeline": {"Timeline": "_recording"},
    "_training": {"Progress": "_api"},
    "_weights": {"Weights": "_api"},
    "_whitening": {"Space": None},
    "_analysis.subjects": {"Omission": "_cohorts"},
    "_model.amplitudes": {"AmplitudeCorrector": None, "Resizer": None},
    "_model.detector": {"Detector": None},
    "_model.matcher": {"Matcher": None},
}


def new(name: str, arguments: tuple[Any, ...]) -> Any:
    """Make an object of a class of this name. Pickles call this, so it must stay."""
    return import_module("._api", __package__).from_pickle(name, arguments)


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        classes = _OLD_MODULES[self.__name__.partition(".")[2]]
        if name not in classes:
            raise AttributeError(name)
        if (stage := classes[name]) is None:
            return SimpleNamespace
        return getattr(import_module(f".{stage}", __package__), name)


def register_old_modules() -> None:
    """Put stand-ins in the place of the modules that are gone."""
    for name in _OLD_MODULES:
        sys.modules[f"{__package__}.{name}"] = _OldModule(f"{__package__}.{name}")
