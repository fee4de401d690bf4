"""The summary of some atoms as HTML."""

from __future__ import annotations

from html import escape
from typing import Any

_COLUMNS = {
    "atom": ("Atom", "{}"),
    "peak_channel": ("Peak channel", "{}"),
    "peak_frequency": ("Peak frequency (Hz)", "{:.1f}"),
    "rate": ("Rate (1/s)", "{:.2f}"),
    "explained_variance": ("Explained variance", "{:.2%}"),
    "stability": ("Stability", "{:.2f}"),
}


def as_html(caption: str, columns: dict[str, Any]) -> str:
    """Return a table in which all text stays text."""
    headings, formats = zip(*(_COLUMNS[name] for name in columns), strict=True)
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(
        "<tr>"
        + "".join(
            f"<td>{escape(f.format(v))}</td>" for f, v in zip(formats, row, strict=True)
        )
        + "</tr>"
        for row in zip(*columns.values(), strict=True)
    )
    return (
        '<table class="table table-sm table-striped" style="width: auto">'
        f"<caption>{escape(caption)}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )
