"""The one signal path, for the car and for training: chunks in, a filtered and graded window every hop."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from edge.base.decision import Quality
from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats, Ints, StreamInfo
from edge.dsp.bridge import Bridge
from edge.dsp.frontend import Frontend
from edge.dsp.quality import QualityGate
from edge.dsp.spec import SignalSpec

WARY_S = 20.0  # longer than it takes to clear a warning
_ROUNDING = 1e-6
_DOUBLE = np.dtype(np.float64)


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
    """Gathers the stream into hops of fixed sample counts, so that no result depends on the chunks."""

    def __init__(
        self,
        info: StreamInfo,
        picks: Sequence[int],
        signal: SignalSpec,
        mains_hz: float | None = None,
        tap: Tap | None = None,
    ) -> None:
        self._tap = tap
        self._bridge = Bridge(info, picks, signal.window_s, signal.hop_s)
        self._frontend = Frontend(info.rate_hz, range(len(picks)), signal, mains_hz)
        self._gate = QualityGate(info, picks, signal.window_s, signal.hop_s)
        self._n_channels = len(info.channels)
        self._hop_s = signal.hop_s
        self._hop_samples = signal.hop_s * info.rate_hz
        self._missing = np.full(len(picks), Quality.MISSING, np.int64)
        self._gathered = np.zeros((self._bridge.capacity, self._n_channels))
        self._n_gathered = 0
        self._position = 0
        self._hops = 0
        self._hop_end = math.floor(self._hop_samples + _ROUNDING)
        self._began = 0  # where the signal last began afresh
        self._ended = 0  # and where its last real sample ended
        self._after_gap = False
        self._wary_until_s = 0.0

    @property
    def produced(self) -> int:
        """Filtered rows up to the last hop, which tells by how much two windows overlap."""
        return self._frontend.produced

    def level(self) -> NDArray[np.bool_]:
        """The channels that are ``NOISE`` in the last hop only because their spectrum is level."""
        return self._gate.level()

    def be_wary(self) -> None:
        """The driver seems drowsy: for a while, be quick to take a level spectrum for a lost electrode."""
        self._wary_until_s = self._hops * self._hop_s + WARY_S

    def push(self, chunk: Chunk) -> Iterator[Hop]:
        """Every hop that ends in this chunk or in the gap before it."""
        start, samples = chunk.start, self._checked(chunk)
        while self._position < start:
            self._skip(min(self._hop_end, start) - self._position)
            if self._position == self._hop_end:
                yield self._close_hop(self._gathered[: self._n_gathered])
        end = start + len(samples)
        while self._position < end:
            position = self._position
            piece = samples[position - start : self._hop_end - start]
            self._position = self._ended = position + len(piece)
            if self._tap is not None:
                self._tap.push(piece)
            if self._n_gathered or self._position < self._hop_end:
                self._gathered[self._n_gathered : self._n_gathered + len(piece)] = piece
                self._n_gathered += len(piece)
                piece = self._gathered[: self._n_gathered]
            if self._position == self._hop_end:
                yield self._close_hop(piece)

    def _skip(self, n_lost: int) -> None:
        """A gap's start is bridged whatever its length, which is not known until it ends."""
        if self._tap is not None:
            self._tap.skip(n_lost)
        reach = self._ended + min(self._bridge.longest, self._ended - self._began)  # no more than has come
        bridged = max(min(n_lost, reach - self._position), 0)
        self._gathered[self._n_gathered : self._n_gathered + bridged] = np.nan
        self._n_gathered += bridged
        self._position += n_lost
        if bridged < n_lost:
            self._bridge.mend(self._gathered[: self._n_gathered], ends_hop=False)  # to count what was lost
            self._bridge.reset()
            self._frontend.reset()
            self._gate.reset()
            self._n_gathered, self._after_gap = 0, True
            self._began = self._ended = self._position

    def _checked(self, chunk: Chunk) -> Floats:
        samples = chunk.samples_uv
        if type(samples) is not np.ndarray or samples.dtype is not _DOUBLE or not samples.flags.carray:
            samples = np.require(samples, np.float64, ("C", "A", "W", "E"))
        if samples.shape[1:] != (self._n_channels,):
            if samples.size:
                raise InputError(
                    f"a chunk has shape {samples.shape}; it must be (samples, {self._n_channels})"
                )
            samples = samples.reshape(0, self._n_channels)
        if chunk.start < self._position:
            raise InputError(f"a chunk starts at sample {chunk.start}, but the stream is at {self._position}")
        return samples

    def _close_hop(self, samples: Floats) -> Hop:
        self._hops += 1
        t_s = self._hops * self._hop_s
        self._hop_end = math.floor((self._hops + 1) * self._hop_samples + _ROUNDING)
        self._n_gathered = 0
        mended = self._bridge.mend(samples)
        window = self._frontend.push(mended)
        seen = self._gate.assess(mended, self._bridge.spoilt, t_s < self._wary_until_s)
        if window is not None:
            if seen:
                return Hop(t_s, window, self._gate.verdicts, self._after_gap)
            self._after_gap = True
        return Hop(t_s, None, self._missing, self._after_gap)
