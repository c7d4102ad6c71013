"""The runtime's filter as state-space matrix products, which BLAS runs far sooner than ``sosfilt`` starts."""

import numpy as np
from scipy.signal import sosfilt

from benchmarks.peers.frontend import ScipyFrontend
from benchmarks.peers.tuned import Step, fastest
from edge.base.stream import Floats
from edge.dsp import design
from edge.dsp.spec import SignalSpec

BUFFERED_WINDOWS = 8  # the output is moved back this seldom
SHORTEST_BLOCK = 10  # as long as the state: below it, the states cost more than the samples


def tuned_filter(signal: SignalSpec, n_channels: int) -> Step:
    """A fresh filter's ``push``, with the fastest block length. A hop of uneven length gets ``sosfilt``."""
    hop = round(signal.hop_s * signal.rate_hz)
    if abs(hop - signal.hop_s * signal.rate_hz) > 1e-9:
        return ScipyFrontend(signal, n_channels).push
    blocks = [block for block in range(min(SHORTEST_BLOCK, hop), hop + 1) if hop % block == 0]
    ways = {block: BlockFilter(signal, n_channels, block).push for block in blocks}
    sample = np.random.default_rng(0).normal(size=(hop, n_channels))
    return BlockFilter(signal, n_channels, fastest(ways, sample)).push


class BlockFilter:
    """Takes a hop at a time. A block's outputs and next state are linear in its samples and its state.

    A hop that is one block is one product. The work of a block grows as its length squared, so a long hop is
    cut up: one product gives what each block adds to the state, one all the states, and one all the outputs.
    """

    def __init__(self, signal: SignalSpec, n_channels: int, block: int) -> None:
        sos = design.conditioning(signal.rate_hz, signal.band_hz)
        hop, order = round(signal.hop_s * signal.rate_hz), 2 * len(sos)
        count, units = hop // block, np.eye(block + order)
        outputs, states = sosfilt(sos, units[:block], axis=0, zi=units[block:].reshape(len(sos), 2, -1))
        states = states.reshape(order, -1)
        self._whole = np.vstack([outputs, states])
        self._to_outputs, self._to_state = np.ascontiguousarray(outputs), states[:, :block].copy()
        powers = [np.linalg.matrix_power(states[:, block:], k) for k in range(count + 1)]
        self._carry = np.block(
            [[powers[i - j] if i >= j else 0 * powers[0] for j in range(count + 1)] for i in range(count + 1)]
        )

        self._inputs = np.zeros((count, block + order, n_channels))
        self._samples, self._states = self._inputs[:, :block], self._inputs[:, block:]
        self._added, self._carried = np.zeros((2, count + 1, order, n_channels))
        self._added_rows, self._carried_rows = (
            a.reshape(-1, n_channels) for a in (self._added, self._carried)
        )
        self._state = self._states[0] if count == 1 else self._added[0]
        self._by_block, self._before, self._after = self._added[1:], self._carried[:-1], self._carried[-1]
        self._only = self._inputs[0] if count == 1 else None

        # Every view that a push needs is made here: making one costs as much as a small product.
        length = signal.window_samples
        kept, n_slots = max(0, length - hop), 1 if length <= hop else BUFFERED_WINDOWS * -(-length // hop)
        out = np.zeros((kept + n_slots * hop + order, n_channels))
        self._slots = [
            (
                out[end - hop : end + order]
                if count == 1
                else out[end - hop : end].reshape(count, block, -1),
                out[end : end + order],
                out[end - length : end],
            )
            for end in range(kept + hop, kept + n_slots * hop + 1, hop)
        ]
        self._front, self._back = out[:kept], out[n_slots * hop : n_slots * hop + kept]
        self._wraps, self._slot, self._pushed, self._filling = kept > 0, 0, 0, -(-length // hop)
        if count == 1:
            self._samples = self._samples[0]
        self._shape = self._samples.shape
        self._offset = np.zeros(self._shape)  # whole, since broadcasting a row is slower

    def push(self, samples_uv: Floats) -> Floats | None:
        """(hop, channels) to the latest filtered window, once there is a whole one."""
        if not self._pushed:
            self._offset[...] = samples_uv[0]
        if self._slot == len(self._slots):
            self._slot = 0
            if self._wraps:
                self._front[...] = self._back
        into, state, window = self._slots[self._slot]
        if self._only is not None:
            np.subtract(samples_uv, self._offset, self._samples)
            self._whole.dot(self._only, into)
            self._state[...] = state
        else:
            np.subtract(samples_uv.reshape(self._shape), self._offset, self._samples)
            np.matmul(self._to_state, self._samples, self._by_block)
            self._carry.dot(self._added_rows, self._carried_rows)
            self._states[...] = self._before
            self._state[...] = self._after
            np.matmul(self._to_outputs, self._inputs, into)
        self._slot += 1
        self._pushed += 1
        return window if self._pushed >= self._filling else None
