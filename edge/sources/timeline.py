"""Where a live headset's samples belong in time. It has no clock: the caller passes the monotonic time."""

import numpy as np

from edge.base.stream import Chunk, Floats
from edge.sources.headsets.known import CounterRule
from edge.sources.pacing import next_hop_end
from edge.sources.sequencer import Sequencer

# Silence for this long is a stall. It is above the 0.5 s between an untuned Cyton dongle's bursts, and enough
# below the 1.02 s in which its counter wraps that no loss can hide from both the counter and the clock.
STALL_S = 0.8
# A headset may run this much slower than its stated rate. Any slower, and the shortfall adds up to a stall.
RATE_TOLERANCE = 1.05
# Garbage can pass for packets with wild counters. Losses may move time on by this much more than the clock.
LOSS_ALLOWANCE_S = 1.1


class Timeline:
    """Numbers samples by the packet counter while they flow, and by the clock while they do not."""

    def __init__(
        self, rate_hz: float, n_channels: int, counter: CounterRule | None, now_s: float, patience_s: float
    ) -> None:
        """The first sample is number 0 if it comes within ``patience_s``."""
        self.position = 0
        self.stalled = False
        self.hop_samples: float | None = None
        """A first sample that is late starts a hop, so that windows do not depend on how late it was."""
        self._rate_hz = rate_hz
        self._nothing = np.empty((0, n_channels))
        self._sequencer = Sequencer(counter, rate_hz, live=True)
        self._patience_s = patience_s
        self._covered_s = now_s  # the time up to which samples, losses or declared silence account
        self._allowance_s = LOSS_ALLOWANCE_S
        self._placed_s = now_s
        self._fresh = True
        self._begun = False

    def disconnect(self) -> None:
        """Whatever comes next does not follow on from the last sample."""
        self.stalled = self._fresh = True

    def tick(self, now_s: float) -> Chunk:
        """An empty chunk, which moves time on if the headset has stalled."""
        self._skip_silence(now_s)
        return Chunk(self.position, self._nothing)

    def would_stall(self, n_rows: int, now_s: float) -> bool:
        """Whether so few rows, placed now, would begin a stall."""
        return not self.stalled and now_s - n_rows / self._rate_hz - self._covered_s > self._patience_s

    def place(self, rows: Floats, now_s: float) -> list[Chunk]:
        """``rows`` of (samples, 1 + channels), the counter first, as one chunk for each unbroken run."""
        if self.stalled and not self._fresh:  # a backlog from a time that was already declared silent
            rows = rows[-round(STALL_S * self._rate_hz) :]
        self._skip_silence(now_s - len(rows) / self._rate_hz)
        if self.stalled:
            if self._begun:
                self.position += 1  # a gap, however short the break was
            elif self.hop_samples and self.position:
                self.position = next_hop_end(self.position, self.hop_samples)
            self._sequencer.reset()
        self._allowance_s = min(LOSS_ALLOWANCE_S, self._allowance_s + now_s - self._placed_s)
        self.stalled = self._fresh = False
        self._placed_s, self._patience_s = now_s, STALL_S

        began = self.position
        latest_s = [now_s + row / self._rate_hz for row in range(1 - len(rows), 1)]
        (samples_uv, lost), _ = self._sequencer.push(rows, latest_s)
        chunks, first = [], 0
        for cut in (*lost.nonzero()[0].tolist(), len(lost)):
            if cut > first:
                chunks.append(Chunk(self.position, samples_uv[first:cut].copy()))
                self.position += cut - first
            if cut < len(lost):
                missing = max(1, min(int(lost[cut]), int(self._allowance_s * self._rate_hz)))
                self._allowance_s -= missing / self._rate_hz
                self.position += missing
            first = cut
        span_s = (self.position - began) / self._rate_hz
        self._covered_s = min(now_s, self._covered_s + span_s * RATE_TOLERANCE) if self._begun else now_s
        self._begun = True
        return chunks

    def _skip_silence(self, until_s: float) -> None:
        silent_s = until_s - self._covered_s
        self.stalled = self.stalled or silent_s > self._patience_s
        if self.stalled and silent_s > 0:
            skipped = int(silent_s * self._rate_hz)
            self.position += skipped
            self._covered_s += skipped / self._rate_hz
