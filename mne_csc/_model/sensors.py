"""Describe a model's channels anew, after the fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from .._recording import renamed_reference
from .model import Model


def with_montage(model: Model, montage: Any, **options: Any) -> Model:
    """Return the same atoms with other electrode positions."""
    info = model.info.copy()
    info.set_montage(montage, **options)
    return replace(model, learned=replace(model.learned, info=info))


def with_names(
    model: Model, mapping: Mapping[str, str] | Callable[[str], str], **options: Any
) -> Model:
    """Return the same atoms with other channel names, also in their EEG reference."""
    info = model.info.copy()
    info.rename_channels(mapping, **options)
    names = dict(mapping) if isinstance(mapping, Mapping) else {}
    names.update(zip(model.info.ch_names, info.ch_names, strict=True))
    reference = renamed_reference(model.learned.reference, names)
    learned = replace(model.learned, info=info, reference=reference)
    return replace(model, learned=learned)
