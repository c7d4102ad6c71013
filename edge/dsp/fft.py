"""The complex spectrum of a tapered window, four channels at a time.

``Periodogram`` gives power alone, at a cost that grows with bins times samples. This keeps the phase, from
which covariances and the spectra of sums of channels follow, and stays cheap on a full cap.
"""

from typing import Any, NamedTuple

import numpy as np

from edge.base.stream import Floats, Ints
from edge.dsp.jit import kernel
from edge.dsp.simd import LANES, fma, lane, load, pack, splat, store

_POINT = 2 * LANES  # a complex point in the work area: four real parts, then four imaginary
_ODD_POWERS = 0x2AAAAAAA  # 2, 8, 32 and so on: so many points take an odd number of stages


class FftPlan(NamedTuple):
    taper: Floats
    slots: Ints
    """Where each sample goes in ``work``: pairs of samples are complex points, in bit-reversed order."""
    turns: Floats
    """Shape (n_fft / 2, 2): the real and imaginary parts of exp(-2 pi i k / n_fft)."""
    work: Floats


def plan_fft(taper: Floats, n_fft: int) -> FftPlan:
    """For windows as long as ``taper``, padded with zeros to ``n_fft``, a power of two."""
    if n_fft < max(len(taper), 4) or n_fft & (n_fft - 1):
        raise ValueError(f"{n_fft} is not a power of two that holds {len(taper)} samples")
    bits = n_fft.bit_length() - 2
    slots = [int(f"{t // 2:0{bits}b}"[::-1], 2) * _POINT + t % 2 * LANES for t in range(n_fft)]
    angle = -2 * np.pi * np.arange(n_fft // 2) / n_fft
    turns = np.column_stack([np.cos(angle), np.sin(angle)])
    return FftPlan(np.array(taper, np.float64), np.array(slots, np.int64), turns, np.zeros(n_fft * LANES))


@kernel
def tapered_fft(window: Floats, plan: Any, first_bin: int, out: Floats) -> None:
    """``numpy.fft.rfft(window * taper, n_fft)`` into ``out``, (channels, real and imaginary, bins).

    The bins run from ``first_bin``, and lie strictly between 0 and ``n_fft / 2``.
    """
    taper, slots, turns, work = plan
    channels, points = window.shape[1], len(turns)
    for first in range(0, channels, LANES):
        last = channels - 1  # spare lanes repeat it
        a, b = np.uint64(first), np.uint64(min(first + 1, last))
        c, d = np.uint64(min(first + 2, last)), np.uint64(min(first + 3, last))
        for t in range(len(taper)):
            if first + LANES <= channels:
                values = load(window, t * channels + first)
            else:
                values = pack(window[t, a], window[t, b], window[t, c], window[t, d])
            store(work, slots[t], values * splat(taper[t]))
        for t in range(len(taper), len(slots)):
            store(work, slots[t], splat(0.0))
        _butterflies(turns, work)
        for column in range(out.shape[2]):
            # The even and the odd samples' spectra are the symmetric and antisymmetric parts of the result.
            k = first_bin + column
            near, far = k * _POINT, (points - k) * _POINT
            even_re, odd_im = load(work, far) + load(work, near), load(work, far) - load(work, near)
            even_im = load(work, near + LANES) - load(work, far + LANES)
            odd_re = load(work, near + LANES) + load(work, far + LANES)
            cos, sin = splat(turns[np.uint64(k), 0]), splat(turns[np.uint64(k), 1])
            real = (fma(cos, odd_re, even_re) - sin * odd_im) * splat(0.5)
            imag = fma(sin, odd_re, fma(cos, odd_im, even_im)) * splat(0.5)
            out[d, 0, column], out[d, 1, column] = lane(real, 3), lane(imag, 3)
            out[c, 0, column], out[c, 1, column] = lane(real, 2), lane(imag, 2)
            out[b, 0, column], out[b, 1, column] = lane(real, 1), lane(imag, 1)
            out[a, 0, column], out[a, 1, column] = lane(real, 0), lane(imag, 0)


@kernel
def _point(work: Floats, at: int) -> Any:
    return load(work, at), load(work, at + LANES)


@kernel
def _turn(turns: Floats, k: int) -> Any:
    return splat(turns[np.uint64(k), 0]), splat(turns[np.uint64(k), 1])


@kernel
def _butterfly(low: Any, high: Any, turn: Any) -> Any:
    (x, y), (cos, sin) = high, turn
    real, imag = cos * x - sin * y, fma(cos, y, sin * x)
    return (low[0] + real, low[1] + imag), (low[0] - real, low[1] - imag)


@kernel
def _butterflies(turns: Floats, work: Floats) -> None:
    """Decimation in time, in place. Two stages of radix 2 share each pass through the memory."""
    points, half = len(turns), 1
    if points & _ODD_POWERS:
        for at in range(0, points * _POINT, 2 * _POINT):
            for part in (at, at + LANES):
                x, y = load(work, part), load(work, part + _POINT)
                store(work, part, x + y)
                store(work, part + _POINT, x - y)
        half = 2
    while half < points:
        stride, apart = points // (2 * half), half * _POINT
        for j in range(half):
            first, second = _turn(turns, 2 * j * stride), _turn(turns, j * stride)
            third = _turn(turns, (j + half) * stride)
            at = j * _POINT
            while at < points * _POINT:
                a, b = _butterfly(_point(work, at), _point(work, at + apart), first)
                c, d = _butterfly(_point(work, at + 2 * apart), _point(work, at + 3 * apart), first)
                (a, c), (b, d) = _butterfly(a, c, second), _butterfly(b, d, third)
                for real, imag in (a, b, c, d):
                    store(work, at, real)
                    store(work, at + LANES, imag)
                    at += apart
        half *= 4
