"""Choose the sampling rate that the content needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

# Per atom and per second. They time an event to a few ms, and hold the usual rhythms.
_FEWEST_SAMPLES, _LOWEST_RATE = 80, 120.0
_OVERSAMPLING = 3.0  # samples in a cycle of the highest frequency that an atom holds
HIGHEST = 0.45  # cycles per sample, above which a wave's crests beat with the samples


@dataclass(frozen=True)
class Scale:
    """A sampling rate, and what the caller asked for in samples of that rate."""

    sfreq: float
    length: int  # of an atom
    lowest: float  # the frequencies to search between, in cycles per sample
    highest: float
    n_samples: int  # of the recordings, at their own rate
    n_directions: int  # that the search may turn a pattern in
    step: int = 1  # samples of the recording in each of these

    def step_for(self, top: float) -> int:
        """Return how far the rate may fall, if no content lies above `top`."""
        steps = self.length // _FEWEST_SAMPLES, int(self.sfreq / _LOWEST_RATE)
        widest = int(1 / (_OVERSAMPLING * max(top, 2 * self.lowest, 1e-9)))
        return max(min(*steps, widest), 1)

    def slowed(self, step: int) -> Scale:
        """Return the same at a rate that is `step` times lower."""
        return replace(
            self,
            sfreq=self.sfreq / step,
            length=-(-self.length // step),
            lowest=self.lowest * step,
            highest=min(self.highest * step, 0.5),
            step=self.step * step,
        )
