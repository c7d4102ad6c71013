"""Each rule of the gate on both sides of its limit, and each measure against a plain reference."""

import math

import numpy as np
import pytest
from scipy import signal

from edge.base.decision import Quality
from edge.base.stream import StreamInfo
from edge.dsp import presence, quality
from edge.dsp.quality import QualityGate
from edge.dsp.simd import WIDE_SINGLES as LANES

GOOD, FLAT, RAILED, NOISE, MAINS, MOTION, MISSING = Quality
MANY = LANES + 1  # channels that fill one vector and begin the next


def gate_for(channels=("C3",), rate_hz=250, window_s=2.0, hop_s=0.5, picks=(0,), rails_uv=None):
    return QualityGate(StreamInfo(rate_hz, channels, rails_uv=rails_uv), picks, window_s, hop_s)


def assess(gate, samples_uv, spoilt=()):
    _, state, _, _, work, verdicts = gate.parts
    assert len(samples_uv) <= len(work) and len(state) == math.ceil(len(verdicts) / LANES)
    hop = np.zeros((len(samples_uv), LANES * len(state)))
    hop[:, : len(verdicts)] = np.reshape(samples_uv, (len(hop), -1))
    return quality.assess(hop, np.isin(range(hop.shape[1]), spoilt).astype(np.int64), False, *gate.parts)


def verdict(n=500, total=20, mains=0, fast=3, hiss=5, **counts):
    """On C3 at 250 Hz, for a window of ``n`` samples. The powers are given as RMS in µV."""
    gate = gate_for()
    powers = {"total": n * total**2, "mains": n * mains**2, "fast": n * fast**2, "hiss": n * hiss**2}
    for name, value in (powers | counts).items():
        gate._state[0, getattr(quality, f"_{name.upper()}"), 0] = value
    return quality._verdict(gate._state[0], 0, float(n), gate.parts[0])


# The measure, a value on each side of the limit, the two verdicts, and the other measures.
LIMITS = [
    ("missing", 0, 1, GOOD, MISSING, {}),
    ("railed", 25, 26, GOOD, RAILED, {}),
    ("railed", 2, 3, GOOD, RAILED, {"n": 20}),
    ("stuck", 62, 63, GOOD, FLAT, {}),
    ("fast", 0.099, 0.101, FLAT, GOOD, {}),
    ("mains", 63, 64, FLAT, MAINS, {"fast": 0}),
    ("clipped", 125, 126, GOOD, RAILED, {"mains": 19}),
    ("clipped", 25, 26, GOOD, RAILED, {"mains": 21}),
    ("clipped", 17, 18, GOOD, RAILED, {"n": 20}),
    ("mains", 699, 701, GOOD, MAINS, {}),
    ("mains", 799, 801, MOTION, MAINS, {"total": 800}),
    ("fast", 19.9, 20.1, GOOD, NOISE, {}),
    ("hiss", 29.9, 30.1, GOOD, NOISE, {"fast": 15}),
    ("fast", 9.9, 10.1, GOOD, NOISE, {"hiss": 31}),
    ("mains", 63, 64, NOISE, MAINS, {"fast": 21}),
    ("total", 134, 135, NOISE, MOTION, {"fast": 30, "unsettled": 1}),
    ("total", 189, 190, NOISE, MOTION, {"fast": 11, "hiss": 60}),
    ("unsettled", 0, 0.01, GOOD, MOTION, {}),
    ("total", 139, 141, GOOD, MOTION, {}),
    ("fast", 19.9, 20.1, GOOD, NOISE, {"total": 130}),
]


def test_each_limit():
    for name, below, above, *expected, others in LIMITS:
        assert [verdict(**others, **{name: value}) for value in (below, above)] == expected, (name, others)


def powers(samples, rate_hz):
    """For each sample, what it adds to the total, mains, fast and hiss measures."""
    clean = level = signal.lfilter([1, -1], [1, -math.exp(-2 * math.pi / rate_hz)], samples - samples[0])
    for hz in (50, 60):
        if hz <= 0.48 * rate_hz:
            clean = signal.lfilter(*signal.iirnotch(hz, hz / 8, rate_hz), clean)
    centre_hz = min(30, 0.4 * rate_hz)
    band = signal.iirpeak(centre_hz, centre_hz / min(30, rate_hz / 4), rate_hz)
    fast = signal.lfilter(*band, signal.lfilter(*band, clean))
    return np.array([clean, level - clean, fast, np.diff(clean, prepend=0) / 2**0.5]) ** 2


@pytest.mark.parametrize("rate_hz", [130, 125, 60])
def test_the_powers_are_those_of_the_last_window(rate_hz):
    hop = round(0.2 * rate_hz)
    samples = np.random.default_rng(0).normal(0, 20, (5 * hop, MANY)) + 500
    gate = gate_for(("C3",) * MANY, rate_hz, 0.6, 0.2, range(MANY))
    for end in range(hop, len(samples) + 1, hop):
        assert assess(gate, samples[end - hop : end])
        for channel in (1, LANES):
            window = powers(samples[:end, channel], rate_hz)[:, -3 * hop :]
            measured = gate._state[channel // LANES, quality._TOTAL : quality._STUCK, channel % LANES]
            np.testing.assert_allclose(measured, [*window.sum(axis=1), window[0].max()], 1e-4, 1e-6)


def counts(*hops, rails_uv=None):
    """The missing, railed, clipped and stuck measures of a window that is these hops."""
    gate = gate_for(
        ("Cz", "C3"), 100, 0.1 * len(hops), 0.1, [0] * LANES + [1], rails_uv and ((-1, 1), rails_uv)
    )
    for hop in hops:
        assess(gate, np.column_stack([np.zeros((len(hop), LANES)), hop]))
    rows = [quality._MISSING, quality._RAILED, quality._CLIPPED, quality._STUCK]
    return gate._state[1, rows, 0].tolist()


def test_what_the_raw_values_show():
    assert counts([1, 2, np.nan, 3], [4, -1e30, 5]) == [2, 0, 0, 1]
    assert counts([1, 2, 2, 2], [2, 2, 1, 1]) == [0, 0, 0, 4]
    assert counts([4, -1e30, 5]) == [1, 0, 0, 2]
    assert counts([3, 2, 1]) == [0, 0, 0, 1]


@pytest.mark.parametrize(("hop", "railed"), [([1090, 1098.9, 1099.1, 1100], 2), ([100.9, 101.1, 110], 1)])
def test_a_rail_reaches_a_thousandth_into_the_range(hop, railed):
    assert counts(hop, rails_uv=(100, 1100))[1] == railed
    assert counts(np.negative(hop), rails_uv=(-1100, -100))[1] == railed
    assert counts(hop, rails_uv=(-1e300, 1e300))[1] == 0


def test_clipping_is_the_repeats_of_a_wide_signals_extremes():
    assert counts([-90, 11, -90, 11, 5, 11])[2] == 3
    assert counts([-90, -191, -90, -191, -90])[2] == 3
    assert counts([90, 191, 90, 191, 90])[2] == 3
    assert counts([-90, 9, -90, 9, 5, 9], rails_uv=(-90, 9))[2] == 0
    assert counts([0, 200, 0, 200, 0])[2] == counts([0, -200, 0, -200, 0])[2] == 1  # zeros are lost packets


@pytest.mark.parametrize(
    ("channels", "limit_uv"),
    [
        (("C3",), 400),
        (("Fp1",), 600),
        (("EEG",), 600),
        (("TP9", "AF7", "AF8", "TP10", "AUX"), 600),
        (("TP9", "AF7", "AF8"), 400),
    ],
)
def test_the_peak_limit_allows_for_blinks_where_they_show(channels, limit_uv):
    gate = gate_for(channels, picks=[len(channels) - 1] * LANES + [0])
    assert gate._state[1, quality._PEAK_SQUARED, 0] == limit_uv**2


def test_a_spike_is_waited_out_for_its_ringing_and_one_window():
    state, waits_s = gate_for()._state[0], []
    for peak_uv in (399, 100 * math.e**4, 0, 401, *[0] * 9):
        quality._ring_down(0.5, 4, np.float32(peak_uv**2), state, 0)
        waits_s.append(state[quality._UNSETTLED, 0])
    assert waits_s == pytest.approx([0, *np.arange(5, 0, -0.5), 0, 0])


def test_a_spike_on_one_channel_spoils_it_alone_until_then():
    gate = gate_for(("C3", "C4"), 50, 0.4, 0.2, [0, 1])
    samples = 30 * np.sin(np.arange(120) * 0.7)[:, None] + np.zeros(2)
    samples[15, 1] += 800
    verdicts = [assess(gate, hop) and gate.verdicts.tolist() for hop in np.split(samples, 12)]
    assert verdicts == [[GOOD, q] for q in [GOOD, *[NOISE] * 3, *[MOTION] * 7, GOOD]]


def test_the_verdict_counts_the_windows_samples():
    gate = gate_for(rate_hz=100, window_s=2.1, hop_s=0.3, rails_uv=((-100, 100),))  # 7 hops, 210 samples
    wave, verdicts = 10 * np.sin(np.arange(30.0)), []
    for railed in (10, 0, 0, 0, 0, 0, 1, 0):
        assess(gate, np.where(np.arange(30) < railed, 100, wave))
        verdicts.append(gate.verdicts[0] == RAILED)
    assert verdicts == [False] * 6 + [True, False]


@pytest.mark.parametrize("spoilt", [[], [1], [LANES], range(LANES), range(1, MANY), range(MANY)])
def test_a_spoilt_channel_is_missing_and_a_hop_needs_one_that_is_not(spoilt):
    gate = gate_for(picks=[0] * MANY, window_s=0.02, hop_s=0.02)
    assert assess(gate, np.arange(5.0 * MANY).reshape(5, -1), spoilt) == (len(spoilt) < MANY)
    assert (gate.verdicts == MISSING).nonzero()[0].tolist() == list(spoilt)


def test_a_reset_is_a_new_start():
    used, fresh = (gate_for(rate_hz=100, window_s=0.1, hop_s=0.1, rails_uv=((-9, 99),)) for _ in "ab")
    assess(used, 1000 * np.sin(np.arange(10.0)))
    used.reset()
    for gate in (used, fresh):
        assess(gate, np.arange(50.0, 60))
    assert np.array_equal(used._state, fresh._state) and np.array_equal(used._spectra, fresh._spectra)
    assert used.verdicts[0] == GOOD and used.level().tolist() == [False]


@pytest.mark.parametrize("rate_hz", [130, 60])
def test_the_level_test_knows_what_the_cleaning_took_out(rate_hz):
    sos = [[1, -1, 0, 1, -math.exp(-2 * math.pi / rate_hz), 0]]
    sos += [np.concatenate(signal.iirnotch(hz, hz / 8, rate_hz)) for hz in (50, 60) if hz < rate_hz / 2]
    expected, _ = presence.plan(rate_hz, 0.5, 1, np.array(sos))
    np.testing.assert_allclose(gate_for(rate_hz=rate_hz).parts[2], expected, 1e-5)


def test_a_channel_that_the_level_test_knows_to_be_in_the_air_is_noise():
    gate = gate_for(rate_hz=100, window_s=0.1, hop_s=0.1, picks=[0] * MANY)
    gate._spectra[1, presence._ABSENT, 0] = 1
    assess(gate, np.outer(np.arange(10.0), np.ones(MANY)))
    assert gate.verdicts.tolist() == [GOOD] * LANES + [NOISE] and gate.level().nonzero()[0].tolist() == [
        LANES
    ]
