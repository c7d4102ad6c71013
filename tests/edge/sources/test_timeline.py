import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.headsets.known import CounterRule
from edge.sources.timeline import LOSS_ALLOWANCE_S, STALL_S, Timeline
from tests.support.live import gaps, n_samples

RATE_HZ = 250


def timeline():
    return Timeline(RATE_HZ, 1, CounterRule(256), 0.0, patience_s=1.6)


def rows(numbers):
    return np.column_stack([np.asarray(numbers) % 256, numbers]).astype(float)


def play(line, arrivals):
    """``arrivals`` is (time, sample numbers); the clock ticks before each."""
    return [
        chunk
        for now_s, numbers in arrivals
        for chunk in (line.tick(now_s), *line.place(rows(numbers), now_s))
    ]


@pytest.mark.parametrize(("burst", "speed"), [(1, 1), (120, 1), (25, 0.98), (25, 1.02), (25, 20)])
def test_bursts_and_crystal_error_are_no_gap(burst, speed):
    arrivals = [
        ((at + burst) / RATE_HZ / speed, range(at, at + burst)) for at in range(0, burst * 1500, burst)
    ]
    chunks = [chunk for chunk in play(timeline(), arrivals) if len(chunk.samples_uv)]
    assert all(chunk.start == chunk.samples_uv[0, 0] for chunk in chunks)


def test_lost_packets_leave_a_gap_of_their_length():
    assert gaps(play(timeline(), [(0.1, [*range(10), *range(13, 25)]), (0.2, range(26, 50))])) == [3, 1]


def test_a_loss_of_one_whole_turn_of_the_counter_is_found_by_the_clock():
    line = timeline()
    chunks = line.place(rows(range(25)), 0.1) + line.place(rows(range(281, 306)), 306 / RATE_HZ)
    assert gaps(chunks) == [pytest.approx(256, abs=2)]


def test_silence_moves_time_on_once_it_is_a_stall():
    line = timeline()
    line.place(rows(range(250)), 1.0)
    assert line.tick(1.0 + STALL_S - 0.01).start == 250
    assert line.tick(2.0).start == pytest.approx(500, abs=1)
    assert line.tick(3600.0).start == pytest.approx(3600 * RATE_HZ, abs=1)


def test_a_trickle_of_samples_cannot_hold_time_back():
    chunks = play(timeline(), [(0.1 * number, [number]) for number in range(1, 101)])
    assert chunks[-1].start > (10 - STALL_S - 0.2) * RATE_HZ


def test_a_backlog_from_a_declared_silence_is_not_played_as_new():
    line = timeline()
    line.place(rows(range(25)), 0.1)
    line.tick(20.0)
    chunks = line.place(rows(range(25, 5000)), 20.0)
    assert n_samples(chunks) <= STALL_S * RATE_HZ and chunks[-1].samples_uv[-1, 0] == 4999


def test_a_reconnection_is_a_gap_even_if_the_counter_follows_on():
    line = timeline()
    chunks = line.place(rows(range(25)), 0.1)
    line.disconnect()
    assert len(gaps(chunks + line.place(rows(range(25, 50)), 0.2))) == 1


def test_a_loss_leaves_a_gap_even_when_the_allowance_is_spent():
    line = timeline()
    chunks = line.place(rows(range(25)), 0.1) + line.place(
        rows(np.add.outer(range(74, 600, 50), [0, 1]).ravel()), 0.1
    )
    assert len(gaps(chunks)) == 11 and gaps(chunks)[-1] == 1


@pytest.mark.parametrize("burst", [1, 7, 120])
def test_a_radio_that_swaps_and_repeats_packets_keeps_its_time(burst):
    numbers = np.arange(3000)
    for at in range(100, 2900, 60):
        numbers[at : at + 3] = numbers[at : at + 3][::-1]
    numbers = numbers[np.sort(np.r_[:3000, 50:3000:37])]
    batches = np.split(numbers, range(burst, len(numbers), burst))
    chunks = play(timeline(), [((batch.max() + 1) / RATE_HZ, batch) for batch in batches])
    assert all(chunk.start == chunk.samples_uv[0, 0] for chunk in chunks if len(chunk.samples_uv))
    assert (gaps(chunks), n_samples(chunks)) == ([2], 2998)  # the first swap teaches it to wait


def test_a_counter_that_starts_anew_leaves_a_gap_as_long_as_the_silence():
    line = timeline()
    chunks = line.place(rows(range(75)), 0.3) + line.place(rows(range(512, 537)), 0.6)
    assert gaps(chunks) == [50]


def test_wild_counters_cannot_run_time_ahead():
    rng, line = np.random.default_rng(0), timeline()
    play(line, [(0.1 * step, rng.integers(0, 256, 2)) for step in range(1, 101)])
    assert line.position < (10 + LOSS_ALLOWANCE_S + 1) * RATE_HZ


@given(st.lists(st.tuples(st.floats(0, 3), st.lists(st.integers(0, 255), min_size=1, max_size=20))))
def test_chunks_never_overlap(events):
    times_s = np.cumsum([wait_s for wait_s, _ in events])
    end = 0
    for chunk in play(timeline(), zip(times_s, [numbers for _, numbers in events], strict=True)):
        assert chunk.start >= end
        end = chunk.start + len(chunk.samples_uv)
