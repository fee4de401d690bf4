"""What remove_artifacts did: the mean artifact and the spectrum, before and after."""

from __future__ import annotations

from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._cleaning import Example, Removal
from .canvas import (
    RED,
    as_text,
    display_unit,
    finish,
    fitting_unit,
    new_figure,
    open_frame,
    rounded,
)

_STYLES = (RED, "Before"), ("k", "After")
_HEADS = (
    "Kind",
    "Events",
    "Time changed",
    "Channel",
    "Before",
    "After",
    "Floor",
    "Note",
)


def _named(removals: list[list[Removal]]) -> list[tuple[str, Removal]]:
    return [
        (each.kind + f" in recording {i}" * (len(removals) > 1), each)
        for i, own in enumerate(removals)
        for each in own
    ]


def plot_removals(removals: list[list[Removal]], show: bool) -> Figure:
    """Draw a row for each kind in each recording."""
    named = _named(removals)
    heights = [0.5 if each.note else 2.5 for _, each in named] or [0.5]
    figure = new_figure(9, 0.3 + sum(heights))
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for row, (name, removal) in zip(rows, named, strict=False):
        text = f"nothing removed ({removal.note})"
        if example := removal.example:
            text = f"{len(removal.positions)} events, on {example.channel}"
            left, right = row.subplots(1, 2)
            _draw_mean(left, example)
            _draw_spectra(right, example)
        row.suptitle(as_text(f"{name}: {text}"), x=0.01, ha="left")
    return finish(rows[0], show)


def _draw_mean(axes: Axes, example: Example) -> None:
    axes.set_xlabel("Time from the event (s)")
    open_frame(axes)
    if (n_events := len(example.positions)) < 2:
        return
    means = example.frames.mean(axis=1)
    unit, factor = fitting_unit(example.ch_type, np.abs(means).max())
    for mean, (colour, name) in zip(means, _STYLES, strict=True):
        axes.plot(example.lags, factor * mean, color=colour, linewidth=1, label=name)
    noise = 2 * factor * example.frames[1].std(axis=0, ddof=1) / np.sqrt(n_events)
    axes.fill_between(example.lags, -noise, noise, color="0.85", label="Noise (95%)")
    axes.set(ylabel=f"Mean ({unit})", xlim=example.lags[[0, -1]])
    axes.legend(frameon=False, fontsize=8)


def _draw_spectra(axes: Axes, example: Example) -> None:
    (unit, factor), freqs = display_unit(example.ch_type), example.freqs[1:-1]
    levels = 10 * np.log10(factor**2 * example.spectra[:, 1:-1] + 1e-300)
    for level, (colour, _) in zip(levels, _STYLES, strict=True):
        axes.semilogx(freqs, level, color=colour, linewidth=1)
    # Past a low-pass filter, the power falls too far to be of interest.
    axes.set_ylim(
        bottom=max(levels.min(), levels[1].max() - 60) - 2, top=levels.max() + 2
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit}²/Hz)")
    open_frame(axes)


def removals_html(removals: list[list[Removal]]) -> str:
    """Return the table, in which all text stays text."""
    body = ""
    for name, removal in _named(removals):
        row = removal.summary(None)[0]
        unit, factor = display_unit(removal.example.ch_type if removal.example else "")
        sizes = [row[key] * factor for key in ("before", "after", "floor")]
        cells = [name, str(row["count"]), f"{row['share']:.0%}", row["channel"]]
        cells += [f"{rounded(size)} {unit}" if size >= 0 else "" for size in sizes]
        cells.append(row["note"])
        body += "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"
    head = "".join(f"<th>{text}</th>" for text in _HEADS)
    return (
        '<table class="table table-sm table-striped" style="width: auto">'
        "<caption>Sizes are the root mean square of the mean artifact. The floor is "
        f"what noise would leave.</caption><thead><tr>{head}</tr></thead>"
        f"<tbody>{body}</tbody></table>"
    )
