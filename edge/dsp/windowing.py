"""The one signal path, for the car and for training: chunks in, a filtered and graded window every hop."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from edge.base.decision import Quality
from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats, Ints, StreamInfo
from edge.dsp.bridge import Bridge
from edge.dsp.frontend import Frontend
from edge.dsp.quality import QualityGate
from edge.dsp.spec import SignalSpec


class Hop(NamedTuple):
    """The arrays are views that the next hop overwrites."""

    t_s: float
    window_uv: Floats | None
    """Shape (samples, channels); None until a whole window has come since the start or the last long gap,
    and while too much of every channel is bridged."""
    quality: Ints
    """A ``Quality`` for each channel."""
    after_gap: bool
    """Whether a loss has cost a window so far, which tells a refilling window from the very first."""


class Tap(Protocol):
    """Follows the raw stream. When a hop is yielded, it has had everything up to that hop's end."""

    def push(self, samples_uv: Floats) -> None:
        """Take C-contiguous (samples, all channels), exactly as they came."""

    def skip(self, n_lost: int) -> None:
        """These sample periods were lost. One gap may come in several calls."""


class Windower:
    """Cuts the stream at fixed sample counts, so that no result depends on how it was chunked."""

    def __init__(
        self,
        info: StreamInfo,
        picks: Sequence[int],
        signal: SignalSpec,
        mains_hz: float | None = None,
        tap: Tap | None = None,
    ) -> None:
        self._tap = tap
        self._bridge = Bridge(info.rate_hz, picks, signal.window_s, signal.hop_s)
        self._frontend = Frontend(info.rate_hz, range(len(picks)), signal, mains_hz)
        self._gate = QualityGate(_picked(info, picks), range(len(picks)), signal.window_s, signal.hop_s)
        self._n_channels = len(info.channels)
        self._hop_s = signal.hop_s
        self._hop_samples = signal.hop_s * info.rate_hz
        self._missing = np.full(len(picks), Quality.MISSING, np.int64)
        self._position = 0
        self._hops = 0
        self._after_gap = False
        self._lost = np.full((self._bridge.longest, self._n_channels), np.nan)
        self._bridgeable = 0  # how much more of a gap can be bridged: no more than there is to predict from
        self._since = 0  # where the signal last began afresh

    @property
    def produced(self) -> int:
        """Filtered rows so far, which tells by how much two windows overlap."""
        return self._frontend.produced

    def push(self, chunk: Chunk) -> Iterator[Hop]:
        """Every hop that ends in this chunk or in the gap before it."""
        samples = self._checked(chunk)
        while self._position < chunk.start:
            hop_end = self._hop_end()
            window = self._skip(min(hop_end, chunk.start) - self._position)
            if self._position == hop_end:
                yield self._close_hop(window)
        done = 0
        while done < len(samples):
            hop_end = self._hop_end()
            piece = samples[done : done + hop_end - self._position]
            window = self._take(piece)
            if self._tap is not None:
                self._tap.push(piece)
            done += len(piece)
            self._position += len(piece)
            self._bridgeable = min(len(self._lost), self._position - self._since)
            if self._position == hop_end:
                yield self._close_hop(window)

    def _take(self, piece: Floats) -> Floats | None:
        mended = self._bridge.push(piece)
        self._gate.push(mended)
        return self._frontend.push(mended)

    def _skip(self, n_lost: int) -> Floats | None:
        """A gap's start is bridged whatever its length, which is not known until it ends."""
        if self._tap is not None:
            self._tap.skip(n_lost)
        self._position += n_lost
        bridged = min(n_lost, self._bridgeable)
        self._bridgeable -= bridged
        window = self._take(self._lost[:bridged])
        if bridged == n_lost:
            return window
        self._bridge.reset()
        self._frontend.reset()
        self._gate.reset()
        self._after_gap, self._since = True, self._position
        return None

    def _checked(self, chunk: Chunk) -> Floats:
        samples = np.require(chunk.samples_uv, np.float64, ("C", "A", "W", "E"))
        if samples.size and (samples.ndim != 2 or samples.shape[1] != self._n_channels):
            raise InputError(f"a chunk has shape {samples.shape}; it must be (samples, {self._n_channels})")
        if chunk.start < self._position:
            raise InputError(f"a chunk starts at sample {chunk.start}, but the stream is at {self._position}")
        return samples if samples.size else samples.reshape(0, self._n_channels)

    def _hop_end(self) -> int:
        return math.floor((self._hops + 1) * self._hop_samples + 1e-6)

    def _close_hop(self, window: Floats | None) -> Hop:
        self._hops += 1
        quality, spoilt = self._gate.assess(), self._bridge.close_hop()
        quality[spoilt] = Quality.MISSING
        if window is not None and len(spoilt) == len(quality):
            window, self._after_gap = None, True
        return Hop(
            self._hops * self._hop_s, window, self._missing if window is None else quality, self._after_gap
        )


def _picked(info: StreamInfo, picks: Sequence[int]) -> StreamInfo:
    rails_uv = info.rails_uv and tuple(info.rails_uv[pick] for pick in picks)
    return replace(info, channels=tuple(info.channels[pick] for pick in picks), rails_uv=rails_uv)
