"""The rate and the gaps, from timestamps as computers really take them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.files import timing
from edge.sources.files.stamps import StampReader
from edge.sources.headsets.boards import CounterRule
from tests.support.recordings import EPOCH_S


def bursts(size):
    def stamp(numbers, rate_hz, rng):
        delays = rng.exponential(0.01, numbers.max() // size + 1)
        return np.maximum.accumulate((numbers // size + 1) * size / rate_hz + delays[numbers // size])

    return stamp


# How a sample's number becomes its timestamp, and the shortest loss in seconds that must then show.
CLOCKS = {
    "exact": (lambda n, rate_hz, rng: n / rate_hz, 0.0),
    "milliseconds": (lambda n, rate_hz, rng: np.round(n / rate_hz, 3), 0.02),
    "windows ticks": (lambda n, rate_hz, rng: np.floor(n / rate_hz * 64) / 64, 0.1),
    "tenths": (lambda n, rate_hz, rng: np.floor(n / rate_hz * 10) / 10, 0.3),
    "whole seconds": (lambda n, rate_hz, rng: np.floor(n / rate_hz), 3.0),
    "jitter": (lambda n, rate_hz, rng: n / rate_hz + rng.normal(0, 0.005, len(n)), 0.2),
    "wander": (lambda n, rate_hz, rng: (n + np.cumsum(rng.uniform(-0.3, 0.3, len(n)))) / rate_hz, 0.6),
    "bluetooth packets": (bursts(12), 0.3),
    "dongle bursts": (bursts(120), 2.0),
}


def placed(time_s, rate_hz, block=5000, counter=None, rule=None):
    """The gaps, as (rows before, samples lost)."""
    rows = timing.Rows(np.ones((len(time_s), 1)), time_s, counter)
    positions = np.cumsum(timing.counted_steps(timing.learn_counter(counter, rule), rows, rate_hz))
    clock = timing.measure_clock(time_s, positions)
    assert timing.nominal_rate(clock.rate_hz) == rate_hz
    blocks = (
        timing.Rows(*(None if part is None else part[at : at + block] for part in rows))
        for at in range(0, len(time_s), block)
    )
    gaps, count, end = [], 0, 0
    for chunk in timing.place(blocks, rate_hz, clock, timing.learn_counter(counter, rule), 0.0, print):
        if chunk.start != end:
            gaps.append((count, chunk.start - end))
        count, end = count + len(chunk.samples_uv), chunk.start + len(chunk.samples_uv)
    assert count == len(time_s)
    return gaps


@pytest.mark.parametrize("kind", CLOCKS)
@given(
    rate_hz=st.sampled_from([125, 128, 200, 250, 256, 500]),
    drift=st.floats(-0.002, 0.002),
    extra_s=st.sampled_from([0.0, 5.0, 700.0]),
    block=st.integers(300, 9000),
    seed=st.integers(0, 999),
)
def test_the_rate_and_the_one_gap_are_found_and_no_other(kind, rate_hz, drift, extra_s, block, seed):
    stamp, least_s = CLOCKS[kind]
    rng = np.random.default_rng(seed)
    numbers = np.arange(40 * rate_hz)
    assert placed(EPOCH_S + stamp(numbers, rate_hz * (1 + drift), rng), rate_hz, block) == []

    at, lost = int(rng.integers(5 * rate_hz, 30 * rate_hz)), max(1, round((least_s + extra_s) * rate_hz))
    numbers[at:] += lost
    ((found_at, found_lost),) = placed(EPOCH_S + stamp(numbers, rate_hz * (1 + drift), rng), rate_hz, block)
    assert found_at == at
    assert found_lost == pytest.approx(lost, abs=least_s * rate_hz / 2 + 0.0025 * lost)


def test_an_exact_clock_shows_frequent_single_losses():
    numbers = np.delete(np.arange(10_000), np.s_[100::100])
    assert placed(np.round(numbers / 256, 4), 256) == [(99 * count + 1, 1) for count in range(1, 100)]


def test_a_stall_whose_backlog_arrives_is_no_gap():
    time_s = np.arange(10_000) / 250
    time_s[4000:4750] = time_s[4750]
    assert placed(time_s, 250) == []


def test_a_clock_that_is_set_back_breaks_the_signal():
    time_s = np.arange(10_000) / 250
    time_s[4000:] -= 3600
    assert placed(time_s, 250) == [(4000, 1)]


def test_the_counter_finds_what_the_clock_cannot_and_the_clock_its_whole_turns():
    numbers = np.delete(np.arange(20_000), np.r_[3000, 6000:6256, 9000:9600])
    time_s = bursts(10)(numbers, 250, np.random.default_rng(1))
    gaps = placed(time_s, 250, counter=numbers % 256.0, rule=CounterRule(256))
    assert [at for at, _ in gaps] == [3000, 5999, 8743]
    assert [lost for _, lost in gaps] == pytest.approx([1, 256, 600], abs=2)
    assert gaps[0] == (3000, 1)


@pytest.mark.parametrize(
    "counter",
    [
        pytest.param(np.arange(3000) % 128, id="a Daisy that counts in ones"),
        pytest.param(np.arange(3000) % 201, id="early Ganglion"),
        pytest.param(np.arange(3000) // 2 % 100 + 100, id="Ganglion"),
        pytest.param(np.arange(3000) % 129, id="EPOC"),
        pytest.param(np.arange(3000), id="never wraps"),
        pytest.param(np.zeros(3000), id="stands still"),
    ],
)
def test_a_counter_with_a_rule_of_its_own_gives_no_false_gap(counter):
    for rule in (None, CounterRule(256), CounterRule(256, step=2)):
        assert placed(np.arange(3000) / 125, 125, counter=counter.astype(float), rule=rule) == []


@pytest.mark.parametrize(
    ("first", "second", "apart_s"),
    [
        ("2024-02-28 23:59:59.750", "2024-02-29 00:00:00.250", 0.5),
        ("2024-02-28T10:00:00Z", "2024-03-01T10:00:00Z", 2 * 86400),
        ("2024-03-31T01:59:59.5+01:00", "2024-03-31T03:00:00+02:00", 0.5),
        ("01.02.2024 23:59:59,5", "02.02.2024 00:00:00,0", 0.5),
        ("1/2/2024 11:59:59 PM", "1/3/2024 12:00:01 AM", 2),
        ("23:59:59.900", "00:00:00.100", 0.2),
        ("59:59.9", "00:00.1", 0.2),
        ("12:00:00.100", "11:00:00.100", -3600),
    ],
)
def test_written_times(first, second, apart_s):
    assert np.diff(StampReader().read([first, second])) == pytest.approx([apart_s])
