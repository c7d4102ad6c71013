"""The one signal path, for the car and for training: chunks in, a filtered and graded window every hop."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from edge.base.decision import Quality
from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats, Ints, StreamInfo
from edge.dsp.frontend import Frontend
from edge.dsp.quality import QualityGate
from edge.dsp.spec import SignalSpec


class Hop(NamedTuple):
    """The arrays are views that the next hop overwrites."""

    t_s: float
    window_uv: Floats | None
    """Shape (samples, channels); None until a whole window has come since the start or the last gap."""
    quality: Ints
    """A ``Quality`` for each channel."""
    after_gap: bool
    """Whether any sample was lost so far, which tells a refilling window from the very first."""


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
        self._frontend = Frontend(info.rate_hz, picks, signal, mains_hz)
        self._gate = QualityGate(info, picks, signal.window_s, signal.hop_s)
        self._n_channels = len(info.channels)
        self._hop_s = signal.hop_s
        self._hop_samples = signal.hop_s * info.rate_hz
        self._missing = np.full(len(picks), Quality.MISSING, np.int64)
        self._position = 0
        self._hops = 0
        self._after_gap = False

    @property
    def produced(self) -> int:
        """Filtered rows so far, which tells by how much two windows overlap."""
        return self._frontend.produced

    def push(self, chunk: Chunk) -> Iterator[Hop]:
        """Every hop that ends in this chunk or in the gap before it."""
        samples = self._checked(chunk)
        if chunk.start > self._position:
            self._frontend.reset()
            self._gate.reset()
            self._after_gap = True
            while self._hop_end() <= chunk.start:
                self._skip_to(self._hop_end())
                yield self._close_hop(None)
            self._skip_to(chunk.start)
        done = 0
        while done < len(samples):
            hop_end = self._hop_end()
            piece = samples[done : done + hop_end - self._position]
            window = self._frontend.push(piece)
            self._gate.push(piece)
            if self._tap is not None:
                self._tap.push(piece)
            done += len(piece)
            self._position += len(piece)
            if self._position == hop_end:
                yield self._close_hop(window, self._gate.assess())

    def _skip_to(self, position: int) -> None:
        if self._tap is not None and position > self._position:
            self._tap.skip(position - self._position)
        self._position = position

    def _checked(self, chunk: Chunk) -> Floats:
        samples = np.require(chunk.samples_uv, np.float64, ("C", "A", "W", "E"))
        if samples.size and (samples.ndim != 2 or samples.shape[1] != self._n_channels):
            raise InputError(f"a chunk has shape {samples.shape}; it must be (samples, {self._n_channels})")
        if chunk.start < self._position:
            raise InputError(f"a chunk starts at sample {chunk.start}, but the stream is at {self._position}")
        return samples if samples.size else samples.reshape(0, self._n_channels)

    def _hop_end(self) -> int:
        return math.floor((self._hops + 1) * self._hop_samples + 1e-6)

    def _close_hop(self, window: Floats | None, quality: Ints | None = None) -> Hop:
        self._hops += 1
        graded = self._missing if window is None or quality is None else quality
        return Hop(self._hops * self._hop_s, window, graded, self._after_gap)
