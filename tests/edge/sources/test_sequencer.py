"""What a counter's jump means, given the clock."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.headsets.known import HEADSETS, CounterRule
from edge.sources.sequencer import Sequencer

CYTON = CounterRule(256)


def sequenced(rule, counters, values=None, clock=None, *, live=True, cuts=()):
    """The values that come out, and the samples lost before each. ``clock`` is in sample periods."""
    values = np.arange(len(counters)) if values is None else values
    rows, sequencer = np.column_stack([counters, values]).astype(float), Sequencer(rule, 250, live=live)
    parts = [
        sequencer.push(rows[part], None if clock is None else np.asarray(clock)[part] / 250)[0]
        for part in np.split(np.arange(len(rows)), sorted(cuts))
    ]
    parts += filter(None, [sequencer.flush()])
    return tuple(np.concatenate(column).ravel().tolist() for column in zip(*parts, strict=True))


def gaps(result):
    return {at: lost for at, lost in enumerate(result[1]) if lost}


def samples_of(packets, size):
    return (np.asarray(packets)[:, None] * size + np.arange(size)).ravel()


@pytest.mark.parametrize("headset", ["cyton", "cyton-daisy", "muse", "athena", "ganglion"])
@given(
    steps=st.lists(st.integers(1, 90), min_size=1, max_size=30),
    first=st.integers(0, 2**16),
    cut=st.integers(0, 99),
)
def test_every_loss_that_the_clock_bears_out_is_found(headset, steps, first, cut):
    rule = HEADSETS[headset].counter
    numbers = samples_of(first + np.cumsum([0, *steps]), rule.samples)
    counters = numbers // rule.samples * rule.step % rule.modulus
    assert sequenced(rule, counters, numbers, numbers, cuts=[cut])[1] == [0, *(np.diff(numbers) - 1)]


@pytest.mark.parametrize("live", [True, False])
@given(
    jumps=st.lists(st.sampled_from([1] * 9 + [0, -1, -2, 2, 3, 4, -40, 70, 130]), min_size=1, max_size=300),
    cuts=st.lists(st.integers(0, 300), max_size=30),
    size=st.sampled_from([1, 4]),
    copies=st.booleans(),
)
def test_the_result_does_not_depend_on_the_batches(live, jumps, cuts, size, copies):
    numbers = samples_of(np.cumsum(jumps), size)
    case = CounterRule(256, 1, size), numbers // size % 256, numbers if copies else None, range(len(numbers))
    whole = sequenced(*case, live=live)
    assert sequenced(*case, live=live, cuts=cuts) == whole and min(whole[1]) >= 0


@pytest.mark.parametrize("rule", [CYTON, CounterRule(2**16, samples=12), None])
@pytest.mark.parametrize("timed", [True, False])
def test_a_files_packets_are_sorted_and_their_repeats_left_out(rule, timed):
    size = rule.samples if rule else 1
    numbers = samples_of([*range(250), 251, 250, 252, 252, 253, 254, 257, 256, 255, 254, 258], size)
    counters, clock = numbers // size % (rule.modulus if rule else 999), np.maximum.accumulate(numbers)
    result = sequenced(rule, counters, numbers, clock if timed else None, live=False)
    assert result == (list(range(259 * size)), [0] * 259 * size)


def test_live_it_waits_only_once_a_packet_has_come_late_and_never_long():
    sequencer = Sequencer(CYTON, 250, live=True)

    def pushed(*numbers):
        rows = np.column_stack([numbers, numbers]) * 1.0
        return sequencer.push(rows, None)[0].values[:, 0].tolist()

    assert pushed(1, 3) == [1, 3]
    assert pushed(2, 4, 6) == [4]
    assert pushed(5) == [5, 6]
    assert pushed(8, 9) == []
    assert pushed(10) == [8, 9, 10]
    pushed(*range(12, 70), 11)
    assert pushed(*range(71, 96)) == []
    assert pushed(96) == list(range(71, 97))


@pytest.mark.parametrize(
    ("claimed", "shown", "lost"), [(64, 0, 64), (65, 0, 1), (150, 85, 85), (150, 86, 150)]
)
def test_a_quarter_turn_is_taken_on_trust_and_no_more(claimed, shown, lost):
    counters, clock = np.r_[:10, 10 + claimed : 20 + claimed], np.r_[:10, 10 + shown : 20 + shown]
    assert gaps(sequenced(CYTON, counters, clock=clock + 1e-6)) == {10: lost}


def test_a_loss_inside_a_burst_shows_by_the_silence_before_the_burst():
    clock = np.r_[:100, 300:420]
    assert gaps(sequenced(CYTON, np.r_[:200, 400:420] % 256, clock=clock)) == {200: 200}
    long_ago = np.r_[:100, 300:820]
    assert gaps(sequenced(CYTON, np.r_[:600, 800:820] % 256, clock=long_ago)) == {600: 1}


@pytest.mark.parametrize(("after", "lost"), [(30, 176), (0, 1), (90, 1)])
def test_with_no_clock_a_jump_is_a_loss_unless_it_is_a_restart_or_a_short_step_back(after, lost):
    assert gaps(sequenced(CYTON, np.r_[:110, after : after + 9])) == {110: lost}


@pytest.mark.parametrize("resumes", [63, 64])
def test_one_stray_count_costs_no_time(resumes):
    counters = np.r_[:63, 24, resumes:99]
    assert gaps(sequenced(CYTON, counters, clock=range(len(counters)))) == {63: 1}


@pytest.mark.parametrize(("last", "lost"), [(238, 1), (239, 16)])
def test_a_jump_to_zero_gets_less_trust(last, lost):
    counters = np.r_[200 : last + 1, :9]
    assert list(gaps(sequenced(CYTON, counters, clock=range(len(counters)))).values()) == [lost]


def test_a_counter_that_sticks_for_a_while_loses_nothing():
    assert sequenced(CYTON, [5, 6, 6, 6, 9, 10, 12], clock=range(7)) == (list(range(7)), [0] * 6 + [1])


def test_an_old_ganglions_lone_zero_is_no_loss():
    turn = np.r_[0, np.repeat(np.arange(101, 201), 2)]
    assert gaps(sequenced(HEADSETS["ganglion"].counter, np.tile(turn, 3), clock=range(603))) == {}


def test_an_athena_may_send_two_samples_a_block_and_other_bits_above_its_counter():
    blocks = np.repeat(np.delete(np.arange(600), [300, 301, 302]), 2)
    counters = blocks % 256 + 256 * (blocks // 7)
    assert gaps(sequenced(HEADSETS["athena"].counter, counters)) == {600: 6}


@pytest.mark.parametrize("headset", ["explore-4", "explore-8"])
@pytest.mark.parametrize("shared", [True, False])
def test_an_explores_other_packets_are_no_loss(headset, shared):
    rule = HEADSETS[headset].counter
    packets = np.delete(np.arange(400), [200, 201])
    time_s = packets * rule.samples / 250
    counters = packets + shared * (np.floor(20 * time_s) + np.floor(time_s + 0.3))
    result = sequenced(rule, np.repeat(counters % 256, rule.samples), clock=samples_of(packets, rule.samples))
    assert gaps(result) == {200 * rule.samples: 2 * rule.samples}


def test_an_unknown_counter_is_believed_only_when_it_counts_samples():
    assert gaps(sequenced(None, np.r_[0:50, 0:10, 13:20])) == {60: 3}
    assert gaps(sequenced(None, np.r_[0:32, 35:40])) == {}
    assert gaps(sequenced(None, np.repeat(np.r_[0:100, 150:160], 2))) == {}
    assert gaps(sequenced(None, np.arange(0, 500, 5))) == {}


def test_a_counter_that_stands_still_or_is_no_number_shows_no_loss():
    assert sequenced(CYTON, [0, 0, 0, np.nan, 9, np.inf]) == (list(range(6)), [0] * 6)
