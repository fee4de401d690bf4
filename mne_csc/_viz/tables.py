"""The summary of some atoms as HTML."""

from __future__ import annotations

from html import escape
from math import isnan
from typing import Any

from .canvas import rate_text

_COLUMNS = {
    "atom": ("Atom", "{}"),
    "label": ("Label", "{}"),
    "kind": ("Kind", "{}"),
    "name": ("Name", "{}"),
    "excluded": ("Excluded", "{}"),
    "peak_channel": ("Peak channel", "{}"),
    "peak_frequency": ("Peak frequency (Hz)", "{:.1f}"),
    "count": ("Events", "{}"),
    "snr": ("Median SNR", "{:.1f}"),
    "threshold": ("Least SNR", "{:.1f}"),
    "rate": ("Rate", "{}"),
    "explained_variance": ("Explained variance", "{:.2%}"),
    "stability": ("Stability", "{:.2f}"),
    "reliability": ("Reliability", "{:.2f}"),
    "missed": ("Missed", "{:.0%}"),
    "presence": ("Presence", "{:.0%}"),
    "follows": ("Follows atom", "{:.0f}"),
    "overlap": ("Overlap", "{:.0%}"),
    "polarity": ("Polarity", "{:+d}"),
    "rise_decay_symmetry": ("Rise-decay symmetry", "{:.2f}"),
    "peak_trough_sharpness": ("Peak-trough sharpness", "{:.2f}"),
}


def _cell(name: str, value: Any) -> str:
    if name == "excluded":
        value = "yes" if value else ""
    elif name == "rate":
        value = rate_text(value)
    missing = isinstance(value, float) and isnan(value)
    return f"<td>{'' if missing else escape(_COLUMNS[name][1].format(value))}</td>"


def as_html(caption: str, columns: dict[str, Any]) -> str:
    """Return a table in which all text stays text."""
    names = [name for name in _COLUMNS if name in columns]
    head = "".join(f"<th>{_COLUMNS[name][0]}</th>" for name in names)
    cells = ([_cell(name, value) for value in columns[name]] for name in names)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    return (
        '<table class="table table-sm table-striped" style="width: auto">'
        f"<caption>{escape(caption)}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )
