import math
import time

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.base.stream import Chunk
from edge.sources.pacing import by_hop, limited, paced
from tests.support.live import joined


def stream(runs):
    """Chunks from (gap, length) pairs; each sample holds its own number."""
    chunks, end = [], 0
    for gap, length in runs:
        chunks.append(Chunk(end + gap, np.arange(end + gap, end + gap + length, dtype=float)[:, None]))
        end += gap + length
    return chunks


RUNS = st.lists(st.tuples(st.sampled_from([0, 0, 1, 300]), st.integers(0, 400)), min_size=1, max_size=6)


@given(RUNS, st.sampled_from([125.0, 62.5, 25.6, 0.1 * 250]))
def test_cutting_by_hop_keeps_every_sample_and_stops_at_every_hop(runs, hop_samples):
    chunks = stream([*runs, (0, 1)])
    pieces = list(by_hop(chunks, hop_samples))
    np.testing.assert_array_equal(joined(pieces), joined(chunks))
    assert all(piece.start == piece.samples_uv[0, 0] for piece in pieces if len(piece.samples_uv))
    ends = {piece.start + len(piece.samples_uv) for piece in pieces}
    assert {math.floor(hop * hop_samples + 1e-6) for hop in range(1, int(max(ends) / hop_samples))} <= ends


@given(RUNS, st.integers(1, 2000))
def test_a_limit_cuts_at_the_sample(runs, limit):
    chunks = stream(runs)
    kept = list(limited(chunks, limit))
    np.testing.assert_array_equal(joined(kept)[:, 0], joined(chunks)[joined(chunks) < limit])
    assert kept[-1].start + len(kept[-1].samples_uv) == min(limit, sum(map(sum, runs)))


def test_pacing_waits_out_samples_and_gaps():
    began_s = time.monotonic()
    assert len(list(paced(stream([(0, 10), (30, 10)]), 250.0))) == 2
    assert time.monotonic() - began_s >= 0.2
