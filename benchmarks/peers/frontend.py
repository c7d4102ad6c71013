"""The peers' filter: ``scipy.signal.sosfilt`` with carried state, on the runtime's own coefficients."""

import numpy as np
from scipy.signal import sosfilt

from edge.base.stream import Floats
from edge.dsp import design
from edge.dsp.spec import SignalSpec


class ScipyFrontend:
    """For a stream at the model's own rate, so that the peer pays for no resampling."""

    def __init__(self, signal: SignalSpec, n_channels: int) -> None:
        self._sos = design.conditioning(signal.rate_hz, signal.band_hz)
        self._state = np.zeros((len(self._sos), 2, n_channels))
        self._offset: Floats | None = None
        self._length = signal.window_samples
        self._window: Floats = np.zeros((0, n_channels))

    def push(self, samples_uv: Floats) -> Floats | None:
        """(samples, channels) to the latest filtered window, once there is a whole one."""
        if self._offset is None:
            self._offset = samples_uv[0].copy()
        filtered, self._state = sosfilt(self._sos, samples_uv - self._offset, axis=0, zi=self._state)
        if len(filtered) < self._length:
            filtered = np.concatenate((self._window, filtered))
        self._window = filtered[-self._length :]
        return self._window if len(self._window) == self._length else None
