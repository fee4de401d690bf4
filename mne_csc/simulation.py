"""Simulated EEG and MEG recordings with a known ground truth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from .core._internal import check_positive, quoted, require_memory

__all__ = ["Simulation", "Source", "simulate_recording"]

_Floats = NDArray[np.float64]

_CENTRE = np.array([0.0, 0.0, 0.04])
_HEAD_RADIUS = 0.095
_HELMET_RADIUS, _HELMET_ANGLE = 0.115, 1.9  # m, and rad from the top to the rim
_LONGEST, _FASTEST = 86_400, 100_000  # s and Hz
_N_BACKGROUND = 300
_BACKGROUND_MOMENT = 4e-9
_SENSOR_NOISE = {"eeg": 1e-6, "grad": 25e-13, "mag": 25e-15}
# The lead that records an artifact directly: source, name, type, peak in V.
_LEADS = (("blink", "EOG", "eog", 200e-6), ("heartbeat", "ECG", "ecg", 1e-3))


@dataclass(frozen=True, eq=False)
class Source:
    """One planted source of a simulated recording.

    Attributes
    ----------
    waveform : ndarray, shape (n_times,)
        One second of the time course, with its largest excursion at +1.
    pattern : ndarray, shape (n_channels,)
        The field at the peak of an event of amplitude 1, in V, T or T/m, on the EEG
        or MEG channels.
    sample : ndarray of int, shape (n_events,)
        The sample at which each event peaks.
    amplitude : ndarray, shape (n_events,)
        The size of each event, around 1.
    position : ndarray, shape (3,)
        The dipole's position in head coordinates, in m.
    moment : ndarray, shape (3,)
        The dipole's moment at the peak of an event of amplitude 1, in Am.
    """

    waveform: _Floats
    pattern: _Floats
    sample: NDArray[np.int64]
    amplitude: _Floats
    position: _Floats
    moment: _Floats


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording and what was planted in it.

    Attributes
    ----------
    raw : mne.io.Raw
        The recording.
    sources : dict of str to Source
        The ground truth, by name.
    sphere : mne.bem.ConductorModel
        The head model that made the fields.
    """

    raw: mne.io.BaseRaw
    sources: dict[str, Source]
    sphere: mne.bem.ConductorModel


def _bump(t: _Floats, at: float, width: float) -> _Floats:
    return np.exp(-(((t - at) / width) ** 2))


def _mu(t: _Floats) -> _Floats:
    return (np.cos(20 * np.pi * t) + 0.35 * np.cos(40 * np.pi * t)) * _bump(t, 0, 0.2)


def _alpha(t: _Floats) -> _Floats:
    return np.cos(18 * np.pi * t) * _bump(t, 0, 0.22)


def _beta(t: _Floats) -> _Floats:
    return np.cos(42 * np.pi * t) * _bump(t, 0, 0.08)


def _blink(t: _Floats) -> _Floats:
    return np.where(t < 0, _bump(t, 0, 0.06), _bump(t, 0, 0.11))


def _heartbeat(t: _Floats) -> _Floats:
    qrs = _bump(t, 0, 0.014) - 0.3 * _bump(t, 0.035, 0.016)
    return qrs + 0.1 * _bump(t, -0.16, 0.03) + 0.25 * _bump(t, 0.25, 0.05)


def _evoked(t: _Floats) -> _Floats:
    return _bump(t, 0, 0.02) - 0.6 * _bump(t, 0.06, 0.035)


@dataclass(frozen=True)
class _Recipe:
    shape: Callable[[_Floats], _Floats]  # of seconds from the peak
    offset: tuple[float, float, float]  # mm from the centre of the head
    moment: tuple[float, float, float]  # nAm
    shortest_interval: float  # s
    mean_interval: float  # s
    spread: float = 0.25  # of the log amplitude


_RECIPES = {
    "mu": _Recipe(_mu, (-40, 0, 50), (15, 110, 15), 1.0, 2.2),
    "alpha": _Recipe(_alpha, (10, -55, 25), (10, 60, 120), 1.0, 2.0),
    "beta": _Recipe(_beta, (38, 15, 48), (-30, 75, 0), 1.0, 2.5),
    "blink": _Recipe(_blink, (0, 72, -10), (0, 500, 500), 1.2, 5.0),
    "heartbeat": _Recipe(
        _heartbeat, (-15, -10, -55), (350, 150, -100), 0.85, 0.92, 0.05
    ),
    "evoked": _Recipe(_evoked, (-48, -18, 38), (60, 40, 95), 2.8, 3.0, 0.15),
}
_STIMULUS_LATENCY = 0.04


def simulate_recording(
    kind: str = "eeg",
    duration: float = 120.0,
    *,
    sfreq: float = 150.0,
    sources: Sequence[str] = ("mu", "beta", "blink", "heartbeat"),
    noise: float = 1.0,
    rng: int | np.random.Generator | None = None,
) -> Simulation:
    """Simulate dipolar sources over a 1/f background and sensor noise.

    Parameters
    ----------
    kind : "eeg" | "meg"
        64 average-referenced electrodes, or the 306 sensors of a Neuromag system.
    duration : float
        The length of the recording, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    sources : sequence of str
        Any of ``"mu"``, ``"alpha"``, ``"beta"``, ``"blink"``, ``"heartbeat"`` and
        ``"evoked"``. A blink adds an EOG channel and a heartbeat an ECG channel. The
        evoked response adds a stimulus channel, which fires 40 ms before its peak.
    noise : float
        A factor on the background and the sensor noise.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    simulation : Simulation
        The recording and its ground truth.

    Notes
    -----
    The head is a sphere, so the eyes and the heart are stood in for by a frontal and
    a deep dipole inside it.
    """
    _check_request(kind, duration, sfreq, sources)
    check_positive("noise", noise, or_zero=True)
    rng = np.random.default_rng(rng)
    n_times = round(duration * sfreq)
    with mne.use_log_level("error"):
        info = _eeg_info(sfreq) if kind == "eeg" else _meg_info(sfreq)
        sphere = mne.make_sphere_model(_CENTRE, _HEAD_RADIUS)
        data = noise * _background(info, sphere, n_times, rng)
        planted = {n: _plant(_RECIPES[n], info, sphere, n_times, rng) for n in sources}
        for source in planted.values():
            data += np.outer(source.pattern, _time_course(source, n_times))
        raw = mne.io.RawArray(data, info)
        _add_leads(raw, planted, rng)
        if kind == "eeg":
            raw.set_eeg_reference("average")
    return Simulation(raw, planted, sphere)


def _check_request(
    kind: str, duration: float, sfreq: float, sources: Sequence[str]
) -> None:
    if kind not in ("eeg", "meg"):
        raise ValueError(f"kind must be 'eeg' or 'meg', got {quoted(kind)}.")
    if not (duration >= 5 and sfreq >= 50):
        raise ValueError(
            "The sources need a duration of at least 5 s and an sfreq of at least "
            f"50 Hz, got duration={duration} and sfreq={sfreq}."
        )
    if duration > _LONGEST or sfreq > _FASTEST:
        raise ValueError(
            f"duration must be at most {_LONGEST:,} s and sfreq at most {_FASTEST:,} "
            f"Hz, got duration={duration} and sfreq={sfreq}."
        )
    require_memory(
        8 * duration * sfreq * (_N_BACKGROUND + (64 if kind == "eeg" else 306)),
        f"{duration:g} s at {sfreq:g} Hz",
        "Use a shorter duration or a lower sfreq.",
    )
    if isinstance(sources, str) or not set(sources) <= set(_RECIPES):
        raise ValueError(
            f"sources must be a list drawn from {list(_RECIPES)}, got "
            f"{quoted(sources)}."
        )


def _eeg_info(sfreq: float) -> mne.Info:
    montage = mne.channels.make_standard_montage("biosemi64", head_size=_HEAD_RADIUS)
    return mne.create_info(montage.ch_names, sfreq, "eeg").set_montage(montage)


def _meg_info(sfreq: float) -> mne.Info:
    canonical = getattr(mne.channels, "read_meg_canonical_info", None)
    helmet = canonical("neuromag") if canonical else _round_helmet()
    info = mne.create_info(helmet.ch_names, sfreq, helmet.get_channel_types())
    for channel, sensor in zip(info["chs"], helmet["chs"], strict=True):
        channel.update(loc=sensor["loc"], coil_type=sensor["coil_type"])
    device_to_head = np.eye(4)
    device_to_head[:3, 3] = _CENTRE
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", device_to_head)
    return info


def _round_helmet() -> mne.Info:
    """Wrap the flat Neuromag layout around a sphere. MNE 1.11 has no true geometry."""
    layout = mne.channels.read_layout("Vectorview-mag")
    flat = layout.pos[:, :2] - layout.pos[:, :2].mean(axis=0)
    radius = np.linalg.norm(flat, axis=1, keepdims=True)
    polar = _HELMET_ANGLE * radius / radius.max()
    normals = np.c_[np.sin(polar) * flat / radius, np.cos(polar)]
    names = [name[:-1] + digit for name in layout.names for digit in "123"]
    info = mne.create_info(names, 1.0, ["mag", "grad", "grad"] * len(normals))
    for i, channel in enumerate(info["chs"]):
        normal = normals[i // 3]
        first = _unit(np.cross([0, 0, 1], normal))
        second = np.cross(normal, first)
        axes = (second, -first) if i % 3 == 2 else (first, second)
        channel["loc"][:] = np.r_[_HELMET_RADIUS * normal, *axes, normal]
    return info


def _unit(rows: _Floats) -> _Floats:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def _fields(
    info: mne.Info, sphere: mne.bem.ConductorModel, positions: _Floats, moments: _Floats
) -> _Floats:
    """Return the field of each dipole, shape (n_channels, n_dipoles)."""
    ones = np.ones(len(positions))
    dipoles = mne.Dipole(np.arange(len(ones)), positions, ones, _unit(moments), ones)
    forward, _ = mne.make_forward_dipole(dipoles, sphere, info)
    fields: _Floats = forward["sol"]["data"] * np.linalg.norm(moments, axis=1)
    is_eeg = "eeg" in info.get_channel_types()
    return fields - fields.mean(axis=0) if is_eeg else fields


def _background(
    info: mne.Info,
    sphere: mne.bem.ConductorModel,
    n_times: int,
    rng: np.random.Generator,
) -> _Floats:
    """Return 1/f activity from dipoles all over the cortex, plus sensor noise."""
    radial = rng.normal(size=(_N_BACKGROUND, 3))
    radial[:, 2] = np.abs(radial[:, 2])
    positions = _CENTRE + _unit(radial) * rng.uniform(0.04, 0.07, (_N_BACKGROUND, 1))
    moments = _BACKGROUND_MOMENT * _unit(rng.normal(size=radial.shape))
    data = _fields(info, sphere, positions, moments) @ rng.normal(
        size=(_N_BACKGROUND, n_times)
    )
    pink = 1 / np.sqrt(np.maximum(np.fft.rfftfreq(n_times, 1 / info["sfreq"]), 1.0))
    pink /= np.sqrt(np.mean(pink**2))
    for row, ch_type in zip(data, info.get_channel_types(), strict=True):
        row[:] = np.fft.irfft(np.fft.rfft(row) * pink, n_times)
        row += _SENSOR_NOISE[ch_type] * rng.normal(size=n_times)
    return data


def _plant(
    recipe: _Recipe,
    info: mne.Info,
    sphere: mne.bem.ConductorModel,
    n_times: int,
    rng: np.random.Generator,
) -> Source:
    sfreq = info["sfreq"]
    half = round(sfreq / 2)
    waveform = recipe.shape(np.arange(-half, half) / sfreq)
    intervals = recipe.shortest_interval + rng.exponential(
        recipe.mean_interval - recipe.shortest_interval,
        int(n_times / sfreq / recipe.shortest_interval),
    )
    sample = np.round(np.cumsum(intervals) * sfreq).astype(np.int64)
    sample = sample[sample < n_times - 2 * half]
    position = _CENTRE + 1e-3 * np.array(recipe.offset)
    moment = 1e-9 * np.array(recipe.moment)
    return Source(
        waveform=waveform / waveform.max(),
        pattern=_fields(info, sphere, position[None], moment[None])[:, 0],
        sample=sample,
        amplitude=rng.lognormal(0, recipe.spread, len(sample)),
        position=position,
        moment=moment,
    )


def _time_course(source: Source, n_times: int) -> _Floats:
    course = np.zeros(n_times)
    onsets = source.sample - source.waveform.argmax()
    for onset, amplitude in zip(onsets, source.amplitude, strict=True):
        course[onset : onset + len(source.waveform)] += amplitude * source.waveform
    return course


def _add_leads(
    raw: mne.io.BaseRaw, planted: dict[str, Source], rng: np.random.Generator
) -> None:
    """Add the EOG, ECG and stimulus channels that go with the planted sources."""

    def add(name: str, ch_type: str, row: _Floats) -> None:
        info = mne.create_info([name], raw.info["sfreq"], ch_type)
        raw.add_channels([mne.io.RawArray(row[None], info)], force_update_info=True)

    for source, name, ch_type, peak in _LEADS:
        if source in planted:
            course = _time_course(planted[source], raw.n_times)
            add(name, ch_type, peak * (course + 0.05 * rng.normal(size=raw.n_times)))
    if "evoked" in planted:
        trigger = np.zeros(raw.n_times)
        latency = round(_STIMULUS_LATENCY * raw.info["sfreq"])
        trigger[planted["evoked"].sample - latency] = 1
        add("STI", "stim", trigger)
