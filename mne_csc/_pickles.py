"""Load the pickles of the first release, which name modules that have since moved.

Their objects held what a file of format version 1 holds, so they go through its
reader. A record that the release kept inside another loads as a bare namespace.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

# Pickles also name ``_model.Model``. Today's class of that name takes the old fields.
_OLD_MODULES = {
    "_activations": ("Activations",),
    "_atoms": ("Atoms",),
    "_encoder": ("Encoder",),
    "_group": ("Clusters", "Matches"),
    "_locking": ("Locking",),
    "_resizing": ("Resizer",),
    "_timeline": ("Timeline",),
    "_training": ("Progress",),
    "_weights": ("Weights",),
    "_whitening": ("Space",),
    "_convert": ("make_atoms",),
    "_io": ("read_activations", "read_atoms"),
    "_learn": ("learn_atoms",),
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _OLD_MODULES[self.__name__.partition(".")[2]]:
            raise AttributeError(name)
        if name in ("Atoms", "Activations"):
            return _OldResult
        home = "._recording" if name == "Timeline" else "._api"
        return getattr(import_module(home, __package__), name, SimpleNamespace)


class _OldResult:
    """Turns into today's Atoms or Activations when it is given its state."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        from ._api import Activations, Atoms
        from ._files import Archive, unpack_events, unpack_model

        if "_model" in state:
            result: Any = Atoms(unpack_model(Archive(*_atoms_file(state))))
        else:
            result = Activations(unpack_events(Archive(*_events_file(state))))
        self.__class__, self.__dict__ = type(result), vars(result)


def _atoms_file(state: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    model = vars(state["_model"])
    encoder = vars(model["encoder"])
    resizer = vars(encoder["resizer"]) if encoder["resizer"] else {}
    fields = resizer | model | encoder | vars(encoder["space"])
    noise = encoder["noise"] and vars(encoder["noise"])
    header = {"version": 1, "info": model["info"].to_json_dict(), "noise": noise}
    arrays = {name: value for name, value in fields.items() if value is not None}
    dictionaries = model["shapes"], encoder["dictionary"], resizer.get("shapes")
    for prefix, atoms in zip(("shapes", "fitted", "sensor"), dictionaries, strict=True):
        arrays |= {
            f"{prefix}_{n}": getattr(atoms, n) for n in "uvD" if hasattr(atoms, n)
        }
    return fields | header, arrays | {"rows": state["_rows"]}


def _events_file(state: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    timeline, code = vars(state["_timeline"]), vars(state["code"])
    arrays = state | {f"code_{name}": value for name, value in code.items()}
    arrays |= {"spans": timeline["spans"], "peaks": state["_peaks"]}
    return timeline | code | {"version": 1}, arrays


def register_old_modules() -> None:
    """Let pickle import the old names. Nothing else is imported until it does."""
    for name in _OLD_MODULES:
        sys.modules[f"{__package__}.{name}"] = _OldModule(f"{__package__}.{name}")
