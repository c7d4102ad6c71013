"""The sequencer's limits, each held on both of its sides."""

import numpy as np
import pytest

from edge.sources.headsets.known import CounterRule
from edge.sources.sequencer import Sequencer

CYTON, DAISY, BLOCKS, LONG = CounterRule(256), CounterRule(256, 2), CounterRule(64, 1, 4), CounterRule(2**16)
SHARED = CounterRule(256, others_hz=512.0)  # two other packets for each of its own


def run(rule, packets, *, late=None, timed=True, live=False, values=None, cut=None):
    """The sequencer, the values that come out, and the gaps by the rows before them.

    The clock keeps the pace of the rows, but from each row in ``late`` on it is that many samples later.
    """
    step, size = (rule.step, rule.samples) if rule else (1, 1)
    counters = np.repeat(np.asarray(packets) * step, size) % (rule.modulus if rule else 2**62)
    rows = np.column_stack([counters, np.arange(len(counters)) if values is None else values]).astype(float)
    clock = 1000.0 + np.arange(len(rows))
    for row, samples in (late or {}).items():
        clock[row:] += samples
    sequencer = Sequencer(rule, 256, live=live)
    parts = [
        sequencer.push(rows[part], clock[part] / 256 if timed else None)[0]
        for part in (np.s_[:cut], np.s_[cut or len(rows) :])
    ]
    parts += filter(None, [sequencer.flush()])
    out, lost = (np.concatenate(column).ravel().tolist() for column in zip(*parts, strict=True))
    assert len(out) == len(lost)
    return sequencer, out, {at: count for at, count in enumerate(lost) if count}


def gaps(rule, packets, **options):
    return run(rule, packets, **options)[2]


def test_it_counts_what_it_mended():
    packets = [1, 2, 2, 4, 3, 6, 5, 7, 7, 7, 140, 141]
    sequencer, out, found = run(CYTON, packets, values=packets, late={3: -1, 9: -1, 10: -1})
    assert (sequencer.repeats, sequencer.reordered, sequencer.seams) == (3, 2, 1)
    assert (out, found) == ([1, 2, 3, 4, 5, 6, 7, 140, 141], {7: 1})


def test_the_end_of_a_file_releases_what_waited():
    assert run(CYTON, [1, 3, 4, 6, 7])[1:] == ([0, 1, 2, 3, 4], {1: 1, 3: 1})


@pytest.mark.parametrize(("rule", "most"), [(CYTON, 64), (DAISY, 32), (BLOCKS, 16), (LONG, 281)])
def test_the_packets_that_are_taken_on_trust(rule, most):
    size = rule.samples
    assert gaps(rule, [1, 2, 3 + most]) == {2 * size: most * size}
    assert gaps(rule, [1, 2, 4 + most]) == {2 * size: 1}


@pytest.mark.parametrize(("rows", "lost"), [(384, 100), (385, 1)])
def test_a_silence_is_remembered_for_a_second_and_a_half(rows, lost):
    assert gaps(CYTON, np.r_[: rows + 1, rows + 101], late={2: 100}) == {rows + 1: lost}


@pytest.mark.parametrize(
    ("rule", "reach"), [(CYTON, 128), (DAISY, 64), (BLOCKS, 32), (LONG, 256), (None, 256)]
)
@pytest.mark.parametrize("cut", [None, -1])
def test_how_late_a_files_packet_may_be(rule, reach, cut):
    size = rule.samples if rule else 1
    assert gaps(rule, np.r_[1:40, 41 : 41 + reach, 40], cut=cut) == {}
    assert gaps(rule, np.r_[1:40, 41 : 42 + reach, 40], cut=cut)[39 * size] == size


def test_a_row_for_which_the_counter_stuck_does_not_shorten_the_reach():
    assert gaps(CYTON, np.r_[1:40, 41:169, 168, 40], cut=-1) == {}


def test_half_a_daisys_step_back_may_be_a_repeat():
    assert run(DAISY, [0.5, 1, 0.5], values=[7, 8, 7])[1] == [7, 8]


def test_a_shared_counters_usual_rise_needs_no_clock():
    assert pushed(SHARED, [1, 4, 7], [9.0, 9.0, 0.0]) == {}


def test_a_long_loss_keeps_the_places_that_are_within_reach():
    assert gaps(LONG, np.r_[1, 282, 26, 25]) == {1: 24, 2: 255, 3: 1}


@pytest.mark.parametrize(("silence", "found"), [(220, {}), (221, {2: 1, 4: 253})])
def test_a_skipped_value_after_a_long_silence_is_a_loss_and_no_late_packet(silence, found):
    assert gaps(CYTON, [1, 2, 4, 5, 3], late={4: silence, 2: 1, 3: -1}) == found


def test_a_counter_that_does_not_wrap_has_late_packets_whatever_the_silence():
    assert gaps(None, np.r_[:40, 41, 40], late={41: 999}) == {}


def test_a_flat_signal_is_no_repeat_within_a_packet_or_a_turn_later():
    assert run(BLOCKS, [1, 2], values=np.zeros(8))[0].repeats == 0
    assert run(BLOCKS, [1, 1], values=np.zeros(8))[0].repeats == 4
    assert gaps(CYTON, np.r_[1:5, 60, 120, 180, 240, 3], values=np.zeros(9), timed=False)[8] == 18


def test_an_unknown_counter_is_believed_after_32_steady_steps():
    assert gaps(None, np.r_[:33, 35]) == {33: 2}
    assert gaps(None, np.r_[0, :32, 35]) == {}
    assert gaps(None, np.r_[:40, 38], values=np.arange(41)) == {}
    assert gaps(None, np.r_[1:40, 2**50], timed=False) == {39: 2**40}
    assert gaps(None, np.r_[1:40, 999, 41]) == {39: 1}
    assert gaps(None, np.r_[1:40, 999, 1999]) == {39: 1, 40: 1}


def pushed(rule, counters, clock=None):
    rows = np.column_stack([counters, np.arange(len(counters))]).astype(float)
    lost = Sequencer(rule, 256, live=True).push(rows, clock)[0].lost.tolist()
    return {at: count for at, count in enumerate(lost) if count}


def test_a_packets_size_changes_once_two_in_a_row_agree():
    assert pushed(BLOCKS, [1, 1, 2, 2, 3, 5]) == {5: 2}
    assert pushed(BLOCKS, [1, 1, 1, 2, 2, 3, 5]) == {6: 4}
    assert pushed(BLOCKS, [1, 2, 3, 5]) == {3: 4}
    assert pushed(CYTON, [1, 1, 2, 2, 3, 5]) == {5: 1}


def test_counts_too_large_to_be_exact_are_no_counts():
    assert pushed(CYTON, [1, -1e300, 9, 2**53, 19]) == {}


def test_a_row_without_a_time_neither_asks_the_clock_nor_spoils_it():
    assert pushed(CYTON, [1, 2, 103], [0.0, 1 / 256, np.nan]) == {2: 100}
    assert pushed(CYTON, [1, 103], [np.nan, 0.0]) == {1: 101}
    assert pushed(CYTON, [1, 2, 103], [np.nan, 0.0, 101 / 256]) == {2: 100}
    assert pushed(CYTON, [239, 0]) == {1: 16} and pushed(CYTON, [238, 0]) == {1: 1}


@pytest.mark.parametrize("rule", [CYTON, DAISY, BLOCKS])
def test_the_counter_resumes_only_where_it_would_be_without_the_strays(rule):
    size, strays = rule.samples, [*range(1, 31), 20, 21]
    for resumed in (31, 33):
        assert gaps(rule, [*strays, resumed]) == {30 * size: 1}
    assert gaps(rule, [*strays, 30]) == {30 * size: 1, 32 * size: 8 * size}
    assert gaps(rule, [*strays, 35]) == {30 * size: 1, 32 * size: 13 * size}


def test_a_loss_that_the_clock_shows_is_no_resumption():
    strays = [*range(1, 31), 20, 21, 33]
    assert gaps(CYTON, strays, late={32: 10}) == {30: 1, 32: 11}
    assert gaps(CYTON, strays, late={32: 9}) == {30: 1}
    assert gaps(CYTON, [*strays[:-1], 34]) == {30: 1}


@pytest.mark.parametrize(("rows", "lost"), [(127, None), (128, 10)])
def test_a_seam_is_forgotten_beyond_reach(rows, lost):
    assert gaps(CYTON, np.r_[1:31, 20 : 20 + rows, 30 + rows]).get(30 + rows) == lost


@pytest.mark.parametrize(
    ("rises", "lost"),
    [
        ([3, 3, 4], 0),
        ([3, 3, 5], 1),
        ([3, 3, 9], 2),
        ([2, 2, 3], 0),
        ([2, 2, 1, 3], 2),
        ([1] * 16 + [2] * 16 + [3], 0),
    ],
)
def test_a_shared_counter(rises, lost):
    assert pushed(SHARED, np.cumsum([1, *rises])).get(len(rises), 0) == lost


def test_live_a_late_packet_is_kept_only_if_it_is_still_waited_for():
    taught = [1, 3, 2]  # from now on it waits for two samples
    assert run(CYTON, [*taught, 5, 6, 4], live=True)[1] == [0, 1, 5, 3, 4]
    assert run(CYTON, [*taught, 5, 6, 7, 4], live=True)[1] == [0, 1, 3, 4, 5]
    assert run(CYTON, [1, 3, 5, 2, 4], live=True, cut=3)[1] == [0, 1, 2]
    assert run(CYTON, [*taught, 5, 7, 6, 4], live=True, cut=5)[1:] == ([0, 1, 3, 5, 4], {1: 1, 2: 1})


def test_one_rows_leap_does_not_make_the_next_look_late():
    assert gaps(CYTON, [1, 2, 62, 68]) == {2: 59, 3: 5}
    assert gaps(CYTON, [1, 2, 62, 69]) == {2: 59, 3: 1}
    assert gaps(CYTON, [1, 2, 4, 3, 69], late={2: 1, 3: -1}) == {4: 64}


def test_the_earliest_of_several_late_packets_is_waited_for():
    assert run(CYTON, [1, 3, 5, 2, 4], cut=3)[1:] == ([0, 3, 1, 4, 2], {})


def test_what_is_remembered_of_losses_does_not_grow():
    sequencer = Sequencer(LONG, 256, live=True)
    sequencer.push(np.arange(2000.0).reshape(-1, 2), None)
    assert len(sequencer._missing) < 200
