from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import Chunk, Detector, Quality, State, StreamInfo, load_bundle
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.sources.simulated.simulator import simulate_drive
from tests.helpers import ROOT
from tests.support.eeg import eeg, times

RATE_HZ = 256
PACKET = 12
LONGEST = 39


def signal(seconds=8, rate_hz=RATE_HZ, hum_uv=0.0, hum_hz=50.04):
    """Two channels, on a large and drifting offset."""
    t = times(seconds, rate_hz)[:, None]
    return eeg(seconds, 2, rate_hz) + 60_000 + 100 * t + hum_uv * np.sin(2 * np.pi * hum_hz * t)


def without(samples, *gaps):
    """Chunks of all but the (first, count) in ``gaps``."""
    kept = np.ones(len(samples), bool)
    for first, count in gaps:
        kept[first : first + count] = False
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [*(Chunk(a, samples[a:b]) for a, b in edges), Chunk(len(samples), samples[:0])]


def lossy(samples, size, share, seed=0):
    firsts = np.arange(0, len(samples), size)
    lost = firsts[np.random.default_rng(seed).random(len(firsts)) < share]
    return without(samples, *((first, size) for first in lost))


def hops(chunks, rate_hz=RATE_HZ, window_s=0.5, tap=None):
    """Each hop's window and verdicts, by its time."""
    spec = SignalSpec(128.0, (1.0, 40.0), window_s, 0.5)
    windower = Windower(StreamInfo(rate_hz, ("C3", "C4")), [0, 1], spec, tap=tap)
    return {
        hop.t_s: (None if hop.window_uv is None else hop.window_uv.tolist(), list(hop.quality))
        for chunk in chunks
        for hop in windower.push(chunk)
    }


def unseen(found):
    return [t for t, (window, _) in found.items() if window is None]


def worst_error_uv(found, whole):
    return max(np.subtract(found[t][0], whole[t][0]).std(0).max() for t in whole)


@pytest.mark.parametrize("rate_hz", [100, 256, 2048])
@pytest.mark.parametrize("hum", [(0, 50), (800, 50.04), (800, 59.97)])
@pytest.mark.parametrize(("gap_s", "limit_uv"), [(0.01, 4), (0.05, 10), (0.15, 20)])
def test_the_offset_and_the_hum_run_on_across_a_bridge(rate_hz, hum, gap_s, limit_uv):
    samples = signal(8, rate_hz, *(hum if rate_hz > 120 else (0, 50)))
    gaps = [(round(at_s * rate_hz), round(gap_s * rate_hz)) for at_s in (2.2, 3.96, 6.13)]
    whole, found = hops(without(samples), rate_hz), hops(without(samples, *gaps), rate_hz)
    assert all(verdicts == [Quality.GOOD] * 2 for t, (_, verdicts) in found.items() if t > 2)
    assert 0 < worst_error_uv(found, whole) < limit_uv


def test_a_gap_one_sample_too_long_empties_the_window():
    assert not unseen(hops(without(signal(), (1030, LONGEST)), window_s=2))[3:]
    assert unseen(hops(without(signal(), (1030, LONGEST + 1)), window_s=2))[3:] == [4.5, 5.0, 5.5, 6.0]


def test_a_seam_between_takes_is_never_bridged():
    info, spec = StreamInfo(RATE_HZ, ("C3", "C4"), joined=True), SignalSpec(RATE_HZ, (1.0, 40.0), 1.0, 0.5)
    windower = Windower(info, [0, 1], spec)
    found = [hop for chunk in without(signal(), (1030, 1)) for hop in windower.push(chunk)]
    assert [hop.t_s for hop in found if hop.window_uv is None and hop.after_gap] == [4.5, 5.0]


def test_no_more_is_bridged_than_has_come():
    assert unseen(hops(without(signal(), (20, 20)), window_s=2)) == [0.5, 1.0, 1.5]
    assert unseen(hops(without(signal(), (19, 20)), window_s=2)) == [0.5, 1.0, 1.5, 2.0]
    assert unseen(hops(without(signal(), (0, 2)))) == [0.5]


def test_a_window_that_is_over_a_third_bridged_is_no_window():
    assert unseen(hops(without(signal(), (1030, 21), (1080, 21)))) == []
    assert unseen(hops(without(signal(), (1030, 21), (1080, 22)))) == [4.5]


def test_a_link_that_loses_much_gives_no_window_until_it_has_recovered():
    gaps = [(1024 + 128 * hop, LONGEST) for hop in range(5)]
    assert unseen(hops(without(signal(12), *gaps))) == [6.0, 6.5, 7.0, 7.5, 8.0, 8.5]


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300, 0.0, "held"])
def test_one_channels_lost_packet_is_bridged_and_the_other_is_untouched(value):
    samples = signal(hum_uv=400)
    samples -= np.linspace(samples[:64].mean(0), samples[-64:].mean(0), len(samples))
    whole = hops(without(samples))
    for first in (600, 1015, 1503):
        samples[first : first + PACKET, 0] = samples[first - 1, 0] if value == "held" else value
    found = hops(without(samples))
    assert all(verdicts == [Quality.GOOD] * 2 for t, (_, verdicts) in found.items() if t > 2)
    assert 0 < worst_error_uv(found, whole) < 10
    assert all(np.array_equal(np.array(found[t][0])[:, 1], np.array(whole[t][0])[:, 1]) for t in whole)


def test_a_channel_that_loses_half_is_missing_while_the_other_is_good():
    samples = signal()
    samples[np.arange(len(samples)) // PACKET % 2 == 1, 0] = np.nan
    assert {tuple(verdicts) for _, verdicts in hops(without(samples)).values()} == {
        (Quality.MISSING, Quality.GOOD)
    }


@pytest.mark.parametrize("filler", ["zeros", "repeats"])
@pytest.mark.parametrize("first", range(1020, 1027))
def test_the_quick_look_misses_nothing_at_the_edge_of_a_hop(first, filler):
    samples = eeg(6, 2, RATE_HZ) + [400, 0] * np.sin(2 * np.pi * 50.04 * times(6, RATE_HZ))[:, None]
    samples[first : first + 2, 0] = 0.0 if filler == "zeros" else samples[first - 1, 0]
    searched = samples.copy()
    searched[50::100, 1] = np.nan  # so every hop is gone through value by value
    one, other = (
        [np.array(window)[:, 0] for window, _ in hops(without(x)).values()] for x in (samples, searched)
    )
    np.testing.assert_array_equal(one, other)


def test_a_value_that_repeats_by_chance_is_left_alone():
    coarse = np.round(signal(hum_uv=100) / 8) * 8
    assert (np.diff(coarse, axis=0) == 0).sum() > 20
    never_equal = coarse + 1e-7 * (np.arange(len(coarse)) % 2)[:, None]
    assert worst_error_uv(hops(without(coarse)), hops(without(never_equal))) < 1e-4


class Tape:
    def __init__(self):
        self.rows = []

    def push(self, samples_uv):
        self.rows += samples_uv.tolist()

    def skip(self, n_lost):
        self.rows += [None] * n_lost


@given(
    st.lists(st.tuples(st.integers(0, 1023), st.integers(1, 60)), max_size=8),
    st.lists(st.integers(0, 1024), max_size=60),
)
def test_neither_chunks_nor_gaps_in_pieces_change_anything_and_the_tap_sees_no_bridge(gaps, cuts):
    samples = signal(4, hum_uv=200)
    samples[300:312, 0], samples[700:712, 1] = np.inf, samples[699, 1]
    whole, pieces, expected = without(samples, *gaps), [], []
    for start, rows in whole:
        pieces += [Chunk(cut, rows[:0]) for cut in sorted(cuts) if len(expected) <= cut <= start]
        edges = [0, *(cut - start for cut in sorted(cuts) if start < cut < start + len(rows)), len(rows)]
        pieces += [Chunk(start + a, rows[a:b]) for a, b in pairwise(edges)]
        expected += [None] * (start - len(expected)) + rows.tolist()
    tape = Tape()
    assert hops(pieces, tap=tape) == hops(whole)
    assert tape.rows == expected


@cache
def drive(channels, rate_hz):
    return simulate_drive(
        3, 5, 200, channels, rate_hz, plan=[("awake", 140), ("drowsy", 60)], dropouts_per_hour=0
    )


@pytest.mark.parametrize("name", [None, "bundle-v1", "bundle-v1-mvar", "bundle-v1-spectral"])
@pytest.mark.parametrize(("rate_hz", "packet"), [(256, PACKET), (250, 1)], ids=["muse", "cyton"])
def test_a_little_loss_changes_few_decisions_and_half_is_never_awake(name, rate_hz, packet):
    bundle = name and load_bundle(ROOT / "tests" / "fixtures" / name)
    made = drive(bundle.manifest.channels if bundle else ("Fp1", "Fp2"), rate_hz)

    def states(*parts):
        detector = Detector(made.info, bundle)
        return np.array([d.state.value for chunks in parts for c in chunks for d in detector.push(c)])

    whole = states(without(made.samples_uv))
    assert np.isin(whole, [State.AWAKE.value, State.DROWSY.value]).mean() > 0.3
    assert (states(lossy(made.samples_uv, packet, 0.02)) == whole).mean() >= 0.95
    calibrated = 130 * rate_hz
    halved = [Chunk(calibrated + at, rows) for at, rows in lossy(made.samples_uv[calibrated:], packet, 0.5)]
    late = states([Chunk(0, made.samples_uv[:calibrated])], halved)[len(whole) * 132 // 200 :]
    assert set(late) == {State.NO_SIGNAL.value}
