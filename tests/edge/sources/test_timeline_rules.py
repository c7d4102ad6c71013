"""Each rule of the timeline by itself, to the sample. Times are in 1/256 s, which floats hold exactly."""

import numpy as np
import pytest

from edge.sources.headsets.known import CounterRule
from edge.sources.timeline import Timeline

RATE_HZ = 256
SHORTEST_BREAK = 1


def timeline(hop_samples=None):
    line = Timeline(RATE_HZ, 1, CounterRule(256), 0.0, patience_s=2.0)
    line.hop_samples = hop_samples
    return line


def place(line, numbers, at):
    """The (start, length) of each chunk, for rows that arrive ``at`` sample periods after the start."""
    rows = np.column_stack([np.asarray(numbers) % 256, numbers]).astype(float)
    return [(start, len(samples)) for start, samples in line.place(rows, at / RATE_HZ)]


def test_a_first_sample_within_the_patience_is_number_0_and_its_wait_is_forgiven():
    line = timeline()
    assert line.tick(2.0).start == 0 and not line.stalled
    assert place(line, range(8), 512) == [(0, 8)]
    assert line.tick(2.5).start == 8 and not line.stalled


@pytest.mark.parametrize(("hop_samples", "start"), [(None, 778), (64, 832)])
def test_a_late_first_sample_starts_a_hop_with_no_added_gap(hop_samples, start):
    assert place(timeline(hop_samples), range(8), 786) == [(start, 8)]


def test_a_failed_first_connection_costs_no_hop():
    line = timeline(64)
    line.disconnect()
    assert place(line, range(8), 8) == [(0, 8)]


def test_a_long_batch_is_kept_whole_unless_it_is_a_backlog():
    line = timeline()
    line.tick(3.0)
    assert place(line, range(400), 1168) == [(768, 400)]  # the first of all
    assert place(line, range(400, 800), 1568) == [(1168, 400)]  # with no stall
    line.disconnect()
    assert [length for _, length in place(line, range(400), 2000)] == [400]  # the first of a new connection


@pytest.mark.parametrize(("n_rows", "stalls"), [(51, True), (52, False)])
def test_it_foresees_the_stall_that_a_part_of_a_backlog_would_begin(n_rows, stalls):
    line = timeline()
    place(line, range(256), 256)
    assert line.would_stall(n_rows, 2.0) is stalls
    assert (place(line, range(256, 256 + n_rows), 512) != [(256, n_rows)]) is stalls


def test_it_foresees_no_stall_within_its_patience_or_once_stalled():
    line = timeline()
    assert not line.would_stall(0, 2.0) and line.would_stall(0, 2.5)
    line.disconnect()
    assert not line.would_stall(0, 2.5)


def test_a_new_connection_is_one_gap_whatever_its_counter():
    line = timeline()
    place(line, range(32), 32)
    line.disconnect()
    assert place(line, range(50, 58), 40) == [(32 + SHORTEST_BREAK, 8)]


def test_a_loss_at_the_start_of_a_batch_makes_no_empty_chunk():
    line = timeline()
    place(line, range(32), 32)
    assert place(line, range(40, 48), 48) == [(40, 8)]


def test_losses_keep_their_length_for_as_long_as_the_clock_bears_them_out():
    line = timeline()
    for first in range(0, 1600, 80):
        numbers = [*range(first, first + 8), *range(first + 32, first + 40), *range(first + 72, first + 80)]
        assert place(line, numbers, first + 80) == [(first, 8), (first + 32, 8), (first + 72, 8)]


def test_a_headset_at_two_thirds_of_its_rate_stalls():
    line = timeline()
    assert any(place(line, range(at, at + 32), 48 + at * 3 / 2)[0][0] > at for at in range(0, 640, 32))


def test_a_counter_that_breaks_off_within_a_batch_is_a_gap_of_the_silence():
    line = timeline()
    place(line, range(32), 32)
    assert place(line, range(200, 208), 100) == [(92, 8)]
