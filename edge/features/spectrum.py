"""Power spectra of a window, for every method that needs one."""

import math

import numpy as np

from edge.dsp.jit import fast_kernel
from edge.errors import InputError
from edge.stream import Floats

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
        self.freqs_hz: Floats = bins * step_hz
        self.power: Floats = np.zeros((len(bins), n_channels))
        taper = np.hanning(n_samples + 1)[:-1]
        half = np.arange(1, n_samples // 2 + 1)
        angle = 2 * np.pi * np.outer(bins, half - n_samples / 2) / n_fft
        sides = np.where((bins == 0) | (2 * bins == n_fft), 1.0, 2.0)
        weight = np.sqrt(sides / (rate_hz * (taper**2).sum()))[:, None] * taper[half]
        weight[:, 2 * half == n_samples] /= 2
        self.plan: Plan = np.stack([np.cos(angle) * weight, np.sin(angle) * weight]), np.zeros((2, len(half)))
        self._shape = (n_samples, n_channels)

    def compute(self, window_uv: Floats) -> Floats:
        """(samples, channels) to (bins, channels) in µV²/Hz, in a buffer that the next call overwrites."""
        if window_uv.shape != self._shape:
            raise ValueError(f"a window of shape {window_uv.shape}, not {self._shape}")
        periodogram(window_uv, self.plan, self.power)
        return self.power


@fast_kernel
def periodogram(window_uv: Floats, plan: Plan, power: Floats) -> None:
    """``Periodogram.compute`` for use inside another kernel, with its ``plan`` and ``power``."""
    table, folded = plan
    n = window_uv.shape[0]
    for channel in range(window_uv.shape[1]):
        mean = 0.0
        for j in range(n):
            mean += window_uv[j, channel]
        mean /= n
        for j in range(n // 2):
            early, late = window_uv[j + 1, channel], window_uv[n - 1 - j, channel]
            folded[0, j] = early + late - 2 * mean
            folded[1, j] = early - late
        for k in range(power.shape[0]):
            real = imag = 0.0
            for j in range(n // 2):
                real += table[0, k, j] * folded[0, j]
                imag += table[1, k, j] * folded[1, j]
            power[k, channel] = real * real + imag * imag
