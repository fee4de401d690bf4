"""Draw a pattern: a scalp map where one means something, and bars elsewhere."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import mne
import numpy as np
from matplotlib.axes import Axes
from mne.io.constants import FIFF
from scipy.spatial.distance import pdist, squareform

from .._description import has_position
from .._labels import Sphere, head_sphere
from .._logging import quietly
from ..core._internal import Floats, Ints, unit
from .canvas import BLUE, RED, as_text, display_unit, open_frame, rounded

_ON_THE_SCALP = (
    "eeg",
    "csd",
    "mag",
    "grad",
    "hbo",
    "hbr",
    "fnirs_od",
    "fnirs_cw_amplitude",
)
_MIN_FOR_MAP = 4
_ONE_SITE = 0.005  # m, within which magnetometers are the axes of one sensor
_BARS_PER_MAP = 8  # that can be named in the width of a map
_MAX_NAMED_BARS = 32


@dataclass(frozen=True, eq=False)
class Panel:
    """The channels of one type. `info` is set if they make a map."""

    ch_type: str
    picks: Ints
    names: list[str]
    info: mne.Info | None

    @property
    def width(self) -> float:
        """The room that it needs, where a map has 1."""
        n_named = min(len(self.picks), _MAX_NAMED_BARS) * (self.info is None)
        return max(n_named / _BARS_PER_MAP, 1)

    def draw(self, pattern: Floats, axes: Axes, size: float = 8) -> None:
        """Draw a pattern that covers all fitted channels."""
        symbol, factor = display_unit(self.ch_type)
        values = pattern[self.picks] * factor
        label = f"{rounded(np.abs(values).max())} {symbol}"
        if self.info is None or not _draw_map(values, self.info, axes):
            self._draw_bars(values, axes, size)
        axes.set_xlabel(label, fontsize=size, labelpad=4)

    def _draw_bars(self, values: Floats, axes: Axes, size: float) -> None:
        colours = [RED if value > 0 else BLUE for value in values]
        axes.bar(np.arange(len(values)), values, color=colours, linewidth=0)
        axes.axhline(0, color="k", linewidth=0.5)
        named = _spaced(np.abs(values), round(self.width * _BARS_PER_MAP))
        labels = [as_text(self.names[i]) for i in named]
        axes.set_xticks(
            named, labels, fontsize=size - 1, rotation=90 * (len(labels) > 2)
        )
        axes.set(yticks=[], xlim=(-0.7, len(values) - 0.3))
        open_frame(axes)
        axes.spines["left"].set_visible(False)


def _spaced(sizes: Floats, room: int) -> list[int]:
    """Choose the bars to name: the largest first, and as many as leave each room."""
    named: list[int] = []
    for i in np.argsort(-sizes).tolist():
        if all(abs(i - other) * room >= len(sizes) for other in named):
            named.append(i)
    return sorted(named)


def panels(info: mne.Info, n_channels: int) -> list[Panel]:
    """Split the fitted channels by type. One channel has no topography."""
    kinds = np.array(info.get_channel_types()[:n_channels])
    found = []
    for kind in dict.fromkeys(kinds.tolist()) if n_channels > 1 else ():
        picks = np.flatnonzero(kinds == kind)
        placed = np.array([i for i in picks if has_position(info["chs"][i])], np.int64)
        # A channel without a position would be drawn at the centre of the head.
        mappable = kind in _ON_THE_SCALP and len(placed) >= max(
            _MIN_FOR_MAP, 0.8 * len(picks)
        )
        if mappable and kind == "mag":
            placed = _radial_axes(info, placed)
            mappable = len(placed) >= _MIN_FOR_MAP
        if mappable and kind != "grad":
            mappable = pdist([info["chs"][i]["loc"][:3] for i in placed]).min() > 1e-6
        picks = placed if mappable else picks
        with quietly():
            own = mne.pick_info(info, picks) if mappable else None
        found.append(Panel(kind, picks, [info.ch_names[i] for i in picks], own))
    return found


def _radial_axes(info: mne.Info, picks: Ints) -> Ints:
    """Keep, of sensors with two or three axes, the one most nearly across the scalp."""
    loc = np.array([info["chs"][i]["loc"] for i in picks])
    outward = unit(loc[:, :3] - Sphere.through(loc[:, :3]).centre)
    radial = np.abs(np.sum(np.nan_to_num(loc[:, 9:]) * outward, axis=1))
    together = squareform(pdist(loc[:, :3])) < _ONE_SITE
    return np.unique(picks[np.where(together, radial, -1).argmax(axis=1)])


def _outline(info: mne.Info) -> Floats | None:
    """Return the sphere for a map. MNE would fit any head shape, however poor."""
    if all(point["kind"] != FIFF.FIFFV_POINT_EXTRA for point in info["dig"] or ()):
        return None
    head = head_sphere(info)
    return np.append(head.centre, head.radius)


def _draw_map(values: Floats, info: mne.Info, axes: Axes) -> bool:
    """Draw a map, if MNE can. Planar gradiometers show the size of each pair."""
    try:
        with quietly(), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # on the head's radius
            image, _ = mne.viz.plot_topomap(
                values,
                info,
                axes=axes,
                contours=0,
                sensors=False,
                sphere=_outline(info),
                show=False,
            )
    except (ValueError, RuntimeError):  # sensors that overlap, or cannot be paired
        axes.clear()
        return False
    # MNE's limits follow the head, and the map can reach beyond it.
    left, right, bottom, top = image.get_extent()
    axes.set_xlim(min(left, axes.get_xlim()[0]), max(right, axes.get_xlim()[1]))
    axes.set_ylim(min(bottom, axes.get_ylim()[0]), max(top, axes.get_ylim()[1]))
    limit = np.nanmax(np.abs(image.get_clim()))
    paired = info.get_channel_types()[0] == "grad" and image.get_clim()[0] >= 0
    image.set(
        cmap="Reds" if paired else "RdBu_r", clim=(0 if paired else -limit, limit)
    )
    return True
