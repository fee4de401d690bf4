"""Plot the share of sources planted in real EEG that atoms and ICA find."""

from __future__ import annotations

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cases.discovery import FOUND, RECIPE, SHAPES, plant, read, with_atoms, with_ica

from .figures import save_figures

SUBJECTS = (1, 3, 4, 5)
# Each condition is a number of events and their size, in deviations.
BY_SIZE = ((100, 4), (100, 6), (100, 10), (100, 20))
BY_COUNT = ((10, 10), (20, 10), (50, 10), (100, 10))
METHODS = {
    "Default fit": with_atoms,
    "Papers' recipe, fast solver": partial(with_atoms, **RECIPE),
    "ICA, best component, sign and cut": with_ica,
}

_Shares = dict[tuple[int, int], np.ndarray]


def discovery() -> Figure:
    """Print the shares found as a Markdown table, and plot them."""
    shares = _measure()
    print(f"| Events | Size | {' | '.join(METHODS)} |")
    print("|" + "--:|" * (2 + len(METHODS)))
    for (count, size), row in shares.items():
        print(f"| {count} | {size} | {' | '.join(f'{share:.0%}' for share in row)} |")
    return _plot(shares)


def _measure() -> _Shares:
    """Return each method's share of the sources found, in each condition."""
    found = {condition: [] for condition in sorted({*BY_SIZE, *BY_COUNT})}
    for subject in SUBJECTS:
        raw = read(subject)
        for (count, size), rows in found.items():
            planted = plant(raw, count, size, seed=subject)
            scores = [list(method(planted).values()) for method in METHODS.values()]
            rows.append(np.greater_equal(scores, FOUND))
    return {condition: np.mean(rows, axis=(0, 2)) for condition, rows in found.items()}


def _plot(shares: _Shares) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True)
    for axes, conditions, varied in ((left, BY_SIZE, 1), (right, BY_COUNT, 0)):
        x = [condition[varied] for condition in conditions]
        curves = np.transpose([shares[condition] for condition in conditions])
        for name, curve, style in zip(
            METHODS, curves, ("o-", "s--", "^:"), strict=True
        ):
            axes.semilogx(x, curve, style, label=name)
        axes.set_xticks(x, map(str, x))
        axes.minorticks_off()
    left.set(
        title=f"{BY_SIZE[0][0]} events",
        xlabel="Size (deviations, for a filter that knows the source)",
        ylabel=f"Sources found, of {len(SUBJECTS) * len(SHAPES)} (F1 ≥ {FOUND})",
        ylim=(-0.04, 1.04),
    )
    left.yaxis.set_major_formatter(PercentFormatter(1))
    right.set(title=f"{BY_COUNT[0][1]} deviations", xlabel="Events in six minutes")
    figure.legend(handles=left.lines, loc="outside lower center", ncols=len(METHODS))
    return figure


if __name__ == "__main__":
    save_figures(discovery)
