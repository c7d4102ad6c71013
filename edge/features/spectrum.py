"""The power spectrum of a short window at a few dozen frequencies, four channels at a time.

It is a direct transform, folded about the window's middle. That takes any length and any zero-padding, and at
this size costs less than an FFT. For a whole spectrum of a longer window use ``edge.dsp.fft``.
"""

import math
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Floats
from edge.dsp.jit import kernel
from edge.dsp.simd import LANES, fma, lane, load, pack, padded, splat, store

MAX_TABLE = 1 << 23  # bins times samples: 64 MB, reached by a window of about half a minute

Plan = tuple[Floats, Floats]


class Periodogram:
    """``scipy.signal.periodogram(window, rate_hz, "hann", n_fft, axis=0)`` at the bins inside ``band_hz``."""

    def __init__(
        self,
        n_samples: int,
        n_channels: int,
        rate_hz: float,
        band_hz: tuple[float, float],
        n_fft: int | None = None,
    ) -> None:
        n_fft = n_fft or n_samples
        step_hz = rate_hz / n_fft
        bins = np.arange(
            max(math.ceil(band_hz[0] / step_hz - 1e-9), 0),
            min(math.floor(band_hz[1] / step_hz + 1e-9), n_fft // 2) + 1,
        )
        if not 2 <= n_samples <= n_fft or not len(bins):
            raise InputError(f"{n_samples} samples give no spectrum in {band_hz} Hz; use a longer window")
        if len(bins) * n_samples > MAX_TABLE:
            raise InputError(f"a window of {n_samples} samples is too long for a spectrum; use a shorter one")
        self.freqs_hz: Floats = (bins * step_hz).astype(np.float64)
        self.power: Floats = np.zeros((len(bins), n_channels))
        taper = np.hanning(n_samples + 1)[:-1]
        half = np.arange(1, n_samples // 2 + 1)  # the taper is 0 at sample 0, and symmetric without it
        angle = 2 * np.pi * np.outer(bins, half - n_samples / 2) / n_fft
        sides = np.where((bins == 0) | (2 * bins == n_fft), 1.0, 2.0)
        weight = np.sqrt(sides / (rate_hz * (taper**2).sum()))[:, None] * taper[half]
        weight[:, 2 * half == n_samples] /= 2
        table = np.zeros((padded(len(bins)), len(half), 2))
        table[: len(bins)] = np.stack([np.cos(angle), np.sin(angle)], axis=-1) * weight[..., None]
        by_four_bins = table.reshape(-1, 4, len(half), 2).transpose(0, 2, 1, 3).reshape(-1, len(half), 8)
        self.plan: Plan = np.ascontiguousarray(by_four_bins), np.zeros((n_samples, LANES))
        self._shape = (n_samples, n_channels)

    def compute(self, window_uv: Floats) -> Floats:
        """(samples, channels) to (bins, channels) in µV²/Hz, in a buffer that the next call overwrites."""
        if window_uv.shape != self._shape:
            raise ValueError(f"a window of shape {window_uv.shape}, not {self._shape}")
        periodogram(np.ascontiguousarray(window_uv, np.float64), self.plan, self.power)
        return self.power


@kernel
def periodogram(window_uv: Floats, plan: Plan, power: Floats) -> None:
    """``Periodogram.compute`` for use inside another kernel, with its ``plan`` and ``power``."""
    table, folded = plan
    for column in range(0, window_uv.shape[1], LANES):
        _fold(window_uv, column, folded)
        for group in range(len(table)):
            r0 = i0 = r1 = i1 = r2 = i2 = r3 = i3 = splat(0.0)
            for j in range(table.shape[1]):
                even, odd = load(folded, 2 * j * LANES), load(folded, (2 * j + 1) * LANES)
                r0, i0 = fma(splat(table[group, j, 0]), even, r0), fma(splat(table[group, j, 1]), odd, i0)
                r1, i1 = fma(splat(table[group, j, 2]), even, r1), fma(splat(table[group, j, 3]), odd, i1)
                r2, i2 = fma(splat(table[group, j, 4]), even, r2), fma(splat(table[group, j, 5]), odd, i2)
                r3, i3 = fma(splat(table[group, j, 6]), even, r3), fma(splat(table[group, j, 7]), odd, i3)
            _put(fma(r0, r0, i0 * i0), power, 4 * group, column)
            _put(fma(r1, r1, i1 * i1), power, 4 * group + 1, column)
            _put(fma(r2, r2, i2 * i2), power, 4 * group + 2, column)
            _put(fma(r3, r3, i3 * i3), power, 4 * group + 3, column)


@kernel
def _fold(window_uv: Floats, column: int, folded: Floats) -> None:
    """Rows of sums and differences, in turn, of the samples that mirror each other, less the mean."""
    n = len(window_uv)
    total = splat(0.0)
    for i in range(n):
        total += _row(window_uv, i, column)
    twice_mean = total * splat(2 / n)
    for j in range(n // 2):
        early, late = _row(window_uv, j + 1, column), _row(window_uv, n - 1 - j, column)
        store(folded, 2 * j * LANES, early + late - twice_mean)
        store(folded, (2 * j + 1) * LANES, early - late)


@kernel
def _row(window_uv: Floats, i: int, column: int) -> Any:
    """Four channels of one sample; past the last channel, the last again."""
    width = window_uv.shape[1]
    if column + LANES <= width:
        return load(window_uv, i * width + column)
    last = window_uv[i, width - 1]
    return pack(window_uv[i, column], window_uv[i, min(column + 1, width - 1)], last, last)


@kernel
def _put(values: Any, power: Floats, row: int, column: int) -> None:
    width = power.shape[1]
    if row < len(power):
        if column + LANES <= width:
            store(power, row * width + column, values)
        else:
            for k in range(width - column):
                power[row, column + k] = lane(values, k)
