"""Whether a recording measures the same thing as the one that atoms were fitted to."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np

from .._logging import listed
from .channels import indices, is_average_reference
from .head_position import check_head_position
from .notices import warn_once

_SAME_EDGE = 0.05  # well inside a filter's transition band, which is 25% by default
_SLOWEST = 0.05  # Hz; a high-pass below this only removes drift, as reading does


def check_info(
    fitted: mne.Info, names: Sequence[str], info: mne.Info, sides: tuple[str, str]
) -> None:
    """Refuse a recording that differs in a way that would change the atoms.

    Another pass band or head position changes them by degrees, and so gets a warning.
    `sides` names the fitted and the new one in messages.
    """
    if missing := [name for name in names if name not in info.ch_names]:
        raise ValueError(
            f"Channels {listed(missing)} are in {sides[0]} but not in {sides[1]}. Fit "
            "the channels that both have, with picks."
        )
    now_bad = set(info["bads"]) - set(fitted["bads"])
    if bad := [name for name in names if name in now_bad]:
        raise ValueError(
            f"Channels {listed(bad)} are good in {sides[0]} but bad in {sides[1]}. "
            "Use interpolate_bads(), or fit without them."
        )
    if not np.isclose(fitted["sfreq"], info["sfreq"], rtol=1e-6, atol=0):
        rates = (f"{each['sfreq']:g} Hz" for each in (fitted, info))
        refuse("sampling rate", *rates, sides=sides, remedy="Use resample().")
    kinds = [each.get_channel_types(indices(each, names)) for each in (fitted, info)]
    for name, old, new in zip(names, *kinds, strict=True):
        if old != new:
            remedy = "Use set_channel_types(), or process both alike."
            refuse(f"type of {name}", old, new, sides=sides, remedy=remedy)
    grades = [each.compensation_grade or 0 for each in (fitted, info)]
    if grades[0] != grades[1] and {"mag", "grad"} & set(kinds[0]):
        remedy = "Use apply_gradient_compensation()."
        refuse("compensation grade", *grades, sides=sides, remedy=remedy)
    _check_projectors(fitted, info, names, sides)
    _check_pass_band(fitted, info, sides)
    if {"mag", "grad"} & set(kinds[0]):
        check_head_position(fitted, info, sides)


def _check_pass_band(fitted: mne.Info, info: mne.Info, sides: tuple[str, str]) -> None:
    bands = [
        (each["highpass"] or 0.0, min(each["lowpass"] or np.inf, each["sfreq"] / 2))
        for each in (fitted, info)
    ]
    if not np.allclose(bands[0], bands[1], rtol=_SAME_EDGE, atol=_SLOWEST):
        old, new = (f"{low:g} to {high:g} Hz" for low, high in bands)
        warn_once(
            "pass band",
            f"The pass band is {old} in {sides[0]} but {new} in {sides[1]}. A filter "
            "changes the shapes and the noise, so events may be missed or made up. "
            "Use filter() on both alike.",
        )


def _check_projectors(
    fitted: mne.Info, info: mne.Info, names: Sequence[str], sides: tuple[str, str]
) -> None:
    old, new = (_active_projectors(each, names) for each in (fitted, info))
    spans = []
    for projectors in (old, new):
        vectors = np.vstack([np.zeros(len(names)), *(rows for _, rows in projectors)])
        spans.append(np.linalg.pinv(vectors, 1e-4) @ vectors)
    if not np.allclose(spans[0], spans[1], atol=1e-3):
        labels = [listed([label for label, _ in each]) or "none" for each in (old, new)]
        if labels[0] == labels[1]:
            labels[1] += " with other vectors"
        remedy = "Apply the same projectors to both, with apply_proj()."
        refuse("set of active projectors", *labels, sides=sides, remedy=remedy)


def _active_projectors(
    info: mne.Info, names: Sequence[str]
) -> list[tuple[str, np.ndarray]]:
    """Return each active projector on these channels, but for the EEG reference."""
    found = []
    for projector in info["projs"]:
        columns = {name: i for i, name in enumerate(projector["data"]["col_names"])}
        padded = np.pad(np.atleast_2d(projector["data"]["data"]), [(0, 0), (0, 1)])
        rows = padded[:, [columns.get(name, -1) for name in names]]
        if projector["active"] and rows.any() and not is_average_reference(projector):
            found.append((projector["desc"], rows))
    return found


def refuse(what: str, *values: object, sides: tuple[str, str], remedy: str) -> None:
    """Say what differs, with its two values."""
    raise ValueError(
        f"The {what} is {values[0]} in {sides[0]} but {values[1]} in {sides[1]}. "
        + remedy
    )
