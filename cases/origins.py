"""Simulated recordings with sources in the brain and artifacts from outside it.

The head and the sensors are those of MNE's sample subject. Brain sources go through
its boundary element model, and the others through an unbounded conductor, so neither
shares the sphere on which the labels rest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from scipy.signal import resample_poly
from scipy.spatial.distance import cdist

from .recordings import coloured, data_folder

SYSTEMS = ("60 EEG", "19 EEG", "306 MEG")
SFREQ, SECONDS = 200, 120
_TIMES = np.arange(-50, 50) / SFREQ
_N_BACKGROUND = 300
_CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


@dataclass(frozen=True)
class Planted:
    """A source, with the label that it should get."""

    label: str
    pattern: np.ndarray
    waveform: np.ndarray


def simulate(
    system: str, rng: np.random.Generator
) -> tuple[mne.io.BaseRaw, list[Planted]]:
    """Plant four brain sources and six artifacts over 1/f activity of the cortex."""
    info, cortex = _head(system)
    shape = _N_BACKGROUND, SFREQ * SECONDS
    kinds = np.array(info.get_channel_types())

    def in_cortex(n: int) -> np.ndarray:
        chosen = cortex[rng.choice(len(cortex), n)]
        return np.einsum("spk,sk->sp", chosen, rng.normal(size=(n, 3)))

    data = in_cortex(_N_BACKGROUND).T @ coloured(rng, shape, 1)
    level = np.zeros(len(data))
    for kind in set(kinds):
        level[kinds == kind] = data[kinds == kind].std()
    data += 0.2 * level[:, None] * rng.normal(size=data.shape)

    bands = (4, 8), (8, 13), (15, 30)
    shapes = [*(_burst(rng.uniform(*band)) for band in bands), _spike(0.015)]
    sources = [
        Planted("brain", *pair) for pair in zip(in_cortex(4), shapes, strict=True)
    ]
    planted = []
    for source in sources + _artifacts(info, rng):
        size = 4 if source.label == "brain" else 6  # background deviations, at the peak
        pattern = size * source.pattern / np.abs(source.pattern / level).max()
        if source.label == "heart":
            course = _electrocardiogram()[0]
        else:
            train = np.zeros(shape[1])
            train[rng.choice(shape[1], 50)] = rng.lognormal(0, 0.25, 50)
            course = np.convolve(train, source.waveform, "same")
        data += np.outer(pattern, course)
        pattern -= pattern.mean() * ("EEG" in system)
        planted.append(Planted(source.label, pattern, source.waveform))
    raw = mne.io.RawArray(data * 1e-8, info)
    return raw.set_eeg_reference() if "EEG" in system else raw, planted


def _artifacts(info: mne.Info, rng: np.random.Generator) -> list[Planted]:
    field, n_channels = _unbounded(info), info["nchan"]
    nasion = next(p["r"] for p in info["dig"] if (p["kind"], p["ident"]) == (1, 2))
    eyes = nasion + np.array([[-0.032, -0.02, -0.01], [0.032, -0.02, -0.01]])
    # The jaw and neck muscles lie a few millimetres under the lower electrodes.
    scalp = np.array([p["r"] for p in info["dig"] if p["kind"] == 3])
    low = scalp[(scalp[:, 2] < 0.05) & (scalp[:, 1] < 0.07)]
    muscle = rng.choice(low) * [0.92, 0.92, 1]
    up, right, chest = np.array([0, 0.5, 1]), np.array([1, 0, 0]), [-0.03, 0.03, -0.28]
    blink = np.exp(-((_TIMES / np.where(_TIMES < 0, 0.06, 0.11)) ** 2))
    step = np.where(_TIMES < 0, np.exp(_TIMES / 0.015), np.exp(-_TIMES / 0.1))
    pop = np.eye(n_channels)[rng.integers(n_channels)]
    return [
        Planted("eye", sum(field(eye, up) for eye in eyes), blink),
        Planted("eye", sum(field(eye, right) for eye in eyes), step),
        Planted("heart", field(chest, rng.normal(size=3)), _electrocardiogram()[1]),
        Planted(
            "muscle",
            field(muscle, rng.normal(size=3)),
            _spike(rng.uniform(0.003, 0.006)),
        ),
        Planted("channel", pop, step * (_TIMES >= 0)),
        Planted("line", rng.normal(size=n_channels), np.cos(120 * np.pi * _TIMES)),
    ]


def _burst(frequency: float) -> np.ndarray:
    width = min(2 / frequency, 0.15)
    return np.cos(2 * np.pi * frequency * _TIMES) * np.exp(-((_TIMES / width) ** 2))


def _spike(width: float) -> np.ndarray:
    scaled = _TIMES / width
    return np.exp(-(scaled**2)) - 0.6 * np.exp(-(((scaled - 2) / 1.5) ** 2))


@cache
def _electrocardiogram() -> tuple[np.ndarray, np.ndarray]:
    """Return a real lead, with its own rhythm, and its mean beat."""
    record = np.load(data_folder() / "ecg/mitbih_100.npz")
    lead = record["adc"][0, : 360 * SECONDS].astype(float)
    lead = resample_poly(lead - np.median(lead), SFREQ, 360)
    beats = record["beat_sample"][1:SECONDS] * SFREQ // 360
    beat = lead[beats[:, None] + np.arange(-50, 50)].mean(axis=0)
    return lead / beat.max(), beat / beat.max()


@cache
def _head(system: str) -> tuple[mne.Info, np.ndarray]:
    """Return the sensors, and the fields (n_sources, n_channels, 3) of the cortex."""
    folder, eeg = data_folder() / "headmodel", "EEG" in system
    evoked = mne.read_evokeds(folder / "test-ave.fif.gz", 0, proj=False)
    fields = evoked.pick("eeg" if eeg else "meg").info.to_json_dict()
    changes = {"projs": [], "bads": [], "sfreq": SFREQ, "lowpass": SFREQ / 2}
    info = mne.Info.from_json_dict(fields | changes)
    if system == "19 EEG":
        info = mne.pick_info(info, _clinical_electrodes(info))
    bem = mne.read_bem_solution(
        folder / f"sample-{'320-320-320' if eeg else 1280}-bem-sol.fif"
    )
    trans = mne.read_trans(folder / "sample_audvis_trunc-trans.fif")
    grid = mne.setup_volume_source_space(pos=10.0, bem=bem, mindist=8.0)
    forward = mne.make_forward_solution(info, trans, grid, bem)
    gain = forward["sol"]["data"].reshape(info["nchan"], -1, 3).swapaxes(0, 1)
    # The cortex is taken to be within 35 mm of the scalp and above the ears.
    where, scalp = forward["source_rr"], [p["r"] for p in info["dig"]]
    return info, gain[(cdist(where, scalp).min(axis=1) < 0.035) & (where[:, 2] > 0.01)]


def _clinical_electrodes(info: mne.Info) -> list[int]:
    """Return the electrodes that are nearest to those of the 10-20 system."""
    places = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    centre = mne.bem.fit_sphere_to_headshape(info, units="m")[1]
    own = [channel["loc"][:3] - centre for channel in info["chs"]]
    wanted = [places[name] for name in _CLINICAL.split()]
    return sorted(set(cdist(wanted, own, "cosine").argmin(axis=1).tolist()))


def _unbounded(info: mne.Info) -> Callable[..., np.ndarray]:
    """Return the field of a current dipole as a function of its place and moment."""
    loc = np.array([channel["loc"] for channel in info["chs"]])
    kinds = np.array(info.get_channel_types())

    def field(position: np.ndarray, moment: np.ndarray) -> np.ndarray:
        def falloff(points: np.ndarray) -> np.ndarray:
            apart = points - position
            return apart / np.linalg.norm(apart, axis=1, keepdims=True) ** 3

        if kinds[0] == "eeg":
            return falloff(loc[:, :3]) @ moment
        to_head = info["dev_head_t"]
        coils = mne.transforms.apply_trans(to_head, loc[:, :3])
        across, normal = (
            loc[:, i : i + 3] @ to_head["trans"][:3, :3].T for i in (3, 9)
        )
        middle, ahead, behind = (
            np.sum(np.cross(moment, falloff(coils + shift * across)) * normal, axis=1)
            for shift in (0, 0.0084, -0.0084)
        )
        return np.where(kinds == "grad", (ahead - behind) / 0.0168, middle)

    return field
