"""Which channels a fit uses, and what it keeps of their description."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._logging import listed, logger, quietly
from ..core._internal import plain_scalars, quoted

# What forward models, plots and compatibility checks need. The rest of an Info can
# name the subject, the date or the laboratory.
_KEPT_FIELDS = (
    *("chs", "ch_names", "nchan", "bads", "sfreq", "highpass", "lowpass", "line_freq"),
    *("projs", "comps", "custom_ref_applied", "kit_system_id"),
    *("dig", "dev_head_t", "ctf_head_t", "dev_ctf_t"),
)
_NO_DATE = (0, 2**31 - 1)  # as FIF files spell it


def resolve_picks(info: mne.Info, picks: Any) -> list[str]:
    """Return the names that `picks` selects, by MNE's rules."""
    with quietly():
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info)
        try:
            probe.pick("data" if picks is None else picks, exclude="bads")
        except (ValueError, IndexError) as error:
            types = ", ".join(sorted(set(info.get_channel_types())))
            message = (
                f"picks={quoted(picks)} does not select good channels ({error}). The "
                f"recording has channels of type {types}; name them or their type in "
                "picks."
            )
            raise ValueError(plain_scalars(message)) from None
    pairs = zip(probe.ch_names, probe.get_channel_types(), strict=True)
    data_only = picks is None or (isinstance(picks, str) and picks in ("data", "meg"))
    return [name for name, kind in pairs if not (data_only and kind == "ref_meg")]


def shared_channels(infos: Sequence[mne.Info], picks: Any) -> list[str]:
    """Return the first recording's picks, without those that are bad in another."""
    names = resolve_picks(infos[0], picks)
    kept_bad = set(names) & set(infos[0]["bads"])
    bad = {name for info in infos[1:] for name in info["bads"]} - kept_bad
    if dropped := [name for name in names if name in bad]:
        logger.info("Leaving out %s: bad in some of the recordings.", listed(dropped))
    if len(dropped) == len(names):
        raise ValueError(
            "No channel is good in every recording. Interpolate the bad ones first."
        )
    return [name for name in names if name not in bad]


def indices(info: mne.Info, names: Sequence[str]) -> list[int]:
    """Return the index of each named channel."""
    index = {name: i for i, name in enumerate(info.ch_names)}
    return [index[name] for name in names]


def is_average_reference(projector: dict[str, Any]) -> bool:
    """Tell the projector of an average EEG reference from others."""
    return "average eeg ref" in projector["desc"].lower()


def anonymous_info(info: mne.Info, names: Sequence[str]) -> mne.Info:
    """Describe the named channels and nothing of the subject.

    Reference channels follow them if there is compensation: without these MNE drops
    the matrices but not the grade, and forward models come out wrong.
    """
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    references = [n for n, kind in kinds if kind == "ref_meg" and n not in names]
    with quietly():
        kept = [*names, *(references if info["comps"] else [])]
        fields = mne.pick_info(info, indices(info, kept)).to_json_dict()
        blank = mne.create_info(1, 1.0).to_json_dict()
        blank.update({key: fields[key] for key in _KEPT_FIELDS if key in fields})
        blank["proc_history"] = fields.get("proc_history", [])
        info = mne.Info.from_json_dict(blank)
        return with_anonymous_history(info) if info["proc_history"] else info


def with_anonymous_history(info: mne.Info) -> mne.Info:
    """Keep of the processing only the record of Maxwell filtering, which has the rank.

    The cross-talk and calibration tables go: they name the machine, and the first does
    not survive JSON. MNE expects each step to have an identifier and a date, so these
    are blank.
    """
    fields = info.to_json_dict()
    fields["proc_history"] = [
        {"max_info": {**step["max_info"], "sss_ctc": {}, "sss_cal": {}}}
        for step in fields.get("proc_history", [])
        if "max_info" in step
    ]
    with quietly():
        info = mne.Info.from_json_dict(fields)
    for step in info["proc_history"]:
        stamp = {"secs": _NO_DATE[0], "usecs": _NO_DATE[1]}
        step["block_id"] = {"version": 0, "machid": np.zeros(2, np.int32), **stamp}
        step["date"] = _NO_DATE
    return info
