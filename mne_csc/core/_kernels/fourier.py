"""Filter the columns of a time-major block by FFT, a vector of columns at a time.

A library transforms one row after another, and would need the block transposed twice.
Here each lane of a vector is a column, so no value moves between lanes. Two stretches
of a column are the real and the imaginary part of one frame, and a wide vector holds
two such frames. The forward transform leaves the frequencies in digit-reversed order,
from which the inverse starts.

A default fit takes about 60% longer with SciPy's `oaconvolve` in its place, and 17%
longer with the direct filter alone.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft

from .._types import Floats32, Ints
from .butterflies import (
    CACHED,
    N_STRETCHES,
    forward_pass,
    inverse_pass,
    middle_pass,
    raise_rows,
    read_rows,
    write_rows,
)
from .jit import keep_small, kernel
from .simd import LANES, NATIVE
from .vectors import aligned_matrix


def frame_size(n_taps: int) -> int:
    """Return the power of four in which the taps take up less than a third."""
    return max(4 ** (((3 * n_taps).bit_length() + 1) // 2), CACHED)


def frame_gains(taps: Floats32) -> Floats32:
    """Return the conjugate spectra of taps, shape (n_banks, n_taps, width), in rows."""
    size = frame_size(taps.shape[1])
    spectra = fft.ifft(taps, size, axis=1).take(_plan(size)[0], axis=1)
    gains = aligned_matrix(2 * spectra.size // LANES, LANES)
    parts = spectra.view(np.float32).reshape(len(taps), size, -1, LANES, 2)
    gains.reshape(-1, len(taps), size, 2, LANES)[:] = parts.transpose(2, 0, 1, 4, 3)
    return gains


def filter_frames(
    signal: Floats32, gains: Floats32, n_taps: int, n_banks: Ints, margin: int
) -> Floats32:
    """Correlate each column with its taps in each bank, and keep the largest value.

    Each vector of columns takes only the first of its `n_banks`. If the signal has more
    vectors than that, the taps repeat. It has a `margin` of zeros at both ends.
    """
    size = frame_size(n_taps)
    out = aligned_matrix(len(signal) + 2 * margin - n_taps + 1, signal.shape[1])
    spectrum = frame = aligned_matrix(2 * size, NATIVE)
    if len(gains) > len(spectrum) * len(n_banks):  # another bank needs the spectrum
        frame = aligned_matrix(2 * size, NATIVE)
    turns, hop = _plan(size)[1], size - n_taps + 1
    signal = np.ascontiguousarray(signal)
    _overlap_save(out, signal, gains, turns, n_banks, margin, hop, spectrum, frame)
    return out


@cache
def _plan(size: int) -> tuple[Ints, Floats32]:
    """Return the order of the frequencies, and the turns of the butterflies.

    Row ``q + j`` holds the three turns at point j of a quarter of q points.
    """
    n_digits = size.bit_length() // 2
    order = np.arange(size).reshape((4,) * n_digits).T.ravel()
    turns = np.zeros((size // 2, 3), np.complex64)
    for q in 4 ** np.arange(n_digits):
        turns[q : 2 * q] = np.exp(-0.5j * np.pi / q * np.outer(range(q), (1, 2, 3)))
    return order, turns.view(np.float32)


@kernel
def _overlap_save(
    out: Floats32,
    signal: Floats32,
    gains: Floats32,
    turns: Floats32,
    n_banks: Ints,
    margin: int,
    hop: int,
    spectrum: Floats32,
    frame: Floats32,
) -> None:
    keep_small()
    size = len(frame) // 2
    for first in range(0, len(out), N_STRETCHES * hop):
        for vector in range(out.shape[1] // LANES):
            own = vector % len(n_banks)
            for part in range(N_STRETCHES):
                top = first + part * hop - margin
                read_rows(spectrum, part, signal, top, vector, size)
            for bank in range(n_banks[own]):
                table = own * (len(gains) // 2 // len(n_banks)) + bank * size
                # Depth first, so that most passes stay in the cache.
                for start in range(0, size, CACHED):
                    n = size
                    while n > 4 and bank == 0:
                        if start % n == 0:
                            forward_pass(spectrum, turns, start, max(n, CACHED), n)
                        n //= 4
                    middle_pass(frame, spectrum, gains, start, table + start)
                    n = 16
                    while n <= size and (start + CACHED) % n == 0:
                        count = max(n, CACHED)
                        inverse_pass(frame, turns, start + CACHED - count, count, n)
                        n *= 4
                for part in range(N_STRETCHES):
                    top = first + part * hop
                    count = min(hop, len(out) - top)
                    if bank == 0:
                        write_rows(frame, part, out, top, vector, count)
                    else:
                        raise_rows(frame, part, out, top, vector, count)
