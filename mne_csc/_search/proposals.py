"""Where the search starts. Each proposer looks for one kind of sign in the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import call

import numpy as np
from scipy import fft

from .._matching import Kind, Sample, kinds_of, peak_frequencies
from ..core._internal import thread_map
from .candidates import Candidate
from .envelopes import find_bursts, narrow_bands
from .pipeline import Search
from .rhythms import find_rhythms
from .scale import Scale
from .seeds import band_edges, band_of, find_seeds
from .selection import is_real
from .verdicts import Verdict, Verdicts


@dataclass(frozen=True, eq=False)
class Proposals:
    """What some data holds. `propose` gives it in samples of the recording."""

    seeds: list[Candidate]  # whose onsets are the middles of their events
    top: float  # the highest frequency in any that is beyond chance
    dropped: list[Verdict]


Jobs = Sequence[Callable[[], Proposals]]  # for the threads, the longest first
Proposer = Callable[[Sample, Scale, np.random.Generator], Jobs]


def propose(
    proposers: Sequence[Proposer],
    sample: Sample,
    scale: Scale,
    rng: np.random.Generator,
    n_threads: int,
) -> Proposals:
    """Gather all proposals."""
    jobs = [job for proposer in proposers for job in proposer(sample, scale, rng)]
    found = thread_map(call, jobs, n_threads)[::-1]
    return Proposals(
        [
            replace(s, onsets=s.onsets * scale.step, frequency=s.frequency / scale.step)
            for each in found
            for s in each.seeds
        ],
        max(each.top for each in found) / scale.step,
        [verdict for each in found for verdict in each.dropped],
    )


def spectral_peaks(sample: Sample, scale: Scale, rng: np.random.Generator) -> Jobs:
    """Propose the sources whose spectrum has a peak."""

    def job() -> Proposals:
        return _waves(find_rhythms(sample.ordinary, scale))

    return [job]


def bursts(sample: Sample, scale: Scale, rng: np.random.Generator) -> Jobs:
    """Propose the sources whose envelope has bursts, in each narrow band."""
    spectra = fft.rfft(
        sample.data, 2 * fft.next_fast_len(-(-len(sample.data) // 2), True), axis=0
    )

    def job(middle: float) -> Proposals:
        return _waves(find_bursts(spectra, middle))

    return [partial(job, middle) for middle in narrow_bands(scale)[::-1]]


def _waves(seeds: list[Candidate]) -> Proposals:
    return Proposals(seeds, max((seed.frequency for seed in seeds), default=0), [])


def like_peaks(sample: Sample, scale: Scale, rng: np.random.Generator) -> Jobs:
    """Propose what stands out from each wide band, at the band's own rate."""
    edges = band_edges(scale)
    pairs = zip(edges, rng.spawn(len(edges)), strict=True)
    return [
        partial(_in_band, sample, scale, low, high, own) for (low, high), own in pairs
    ][::-1]


def _in_band(
    sample: Sample, scale: Scale, low: float, high: float, rng: np.random.Generator
) -> Proposals:
    background, own = band_of(sample, scale, low, high)
    band = Search(
        background,
        own,
        Verdicts(),
        n_threads=1,
        basis=np.eye(own.n_directions),
        oscillations=False,
    )
    step, length = own.step // scale.step, own.length
    found = band.settle(find_seeds(background, length, rng), strict=False)
    found = found and band.settle(found.candidates, strict=False)
    if found is None:
        return Proposals([], 0, band.verdicts.given)
    seeds, top = [], 0.0
    frequencies = peak_frequencies(found.matcher.waveforms)[1] / step
    for k, kind in enumerate(map(Kind, kinds_of(frequencies))):
        each = found.candidates[k]
        middles = each.onsets * step + (length - 1) * step // 2
        seeds.append(
            replace(
                each, onsets=middles, temporal=None, kind=kind, frequency=frequencies[k]
            )
        )
        if is_real(each.scores, found.matcher, k, own):
            top = max(top, found.matcher.tops[k] / step)
    return Proposals(seeds, top, band.verdicts.given)
