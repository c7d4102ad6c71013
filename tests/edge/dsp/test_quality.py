from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.base.decision import Quality
from edge.base.stream import Chunk, StreamInfo
from edge.dsp import quality
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.sources.files import open_recording
from tests.support.eeg import blinks, eeg, times

RATE_HZ = 250.0
T = times(12, RATE_HZ)[:, None]
CLEAN = eeg(12, 1, RATE_HZ)
WHITE = np.random.default_rng(3).standard_normal(T.shape)


def sine(hz, peak_uv):
    return peak_uv * np.sin(2 * np.pi * hz * T)


def hops(samples, name="C3", rate_hz=RATE_HZ, rails=None, window_s=2.0, hop_s=0.5):
    info = StreamInfo(rate_hz, (name,), rails_uv=rails and (rails,))
    windower = Windower(info, [0], SignalSpec(64.0, (0.3, 30.0), window_s, hop_s))
    return (hop for hop in windower.push(Chunk(0, samples)) if hop.window_uv is not None)


def verdicts(samples, *args, **options):
    return {hop.t_s: Quality(hop.quality[0]) for hop in hops(samples, *args, **options)}


GOOD = {
    "offset and drift": CLEAN + 60_000 + 200 * T,
    "50 Hz that the notch removes": CLEAN + sine(50, 300),
    "60 Hz that the notch removes": CLEAN + sine(60, 300),
    "deep sleep": CLEAN + sine(1, 150) + sine(13, 30),
    "strong alpha": CLEAN + sine(10, 80),
    "a tone above the band": CLEAN + sine(110, 100),
    "coarse steps": np.round(CLEAN / 2) * 2,
}
BAD = {
    "constant": (0 * T + 812.5, Quality.FLAT),
    "amplifier noise alone": (0.1 * WHITE, Quality.FLAT),
    "volts taken for microvolts": (CLEAN * 1e-6, Quality.FLAT),
    "white noise": (CLEAN + 40 * WHITE, Quality.NOISE),
    "interference": (CLEAN + sine(22, 100), Quality.NOISE),
    "a floating electrode": (CLEAN + sine(50, 3000), Quality.MAINS),
    "swinging cable": (CLEAN + sine(1.5, 900), Quality.MOTION),
    "not a number": (np.nan * T, Quality.MISSING),
    "clipped hum": (np.clip(CLEAN + sine(50.3, 800), -725, 725), Quality.RAILED),
    "hum clipped on one side": (np.minimum(CLEAN + sine(60, 300), 150), Quality.RAILED),
}


@pytest.mark.parametrize("window_s", [0.5, 2.0])
@pytest.mark.parametrize("case", GOOD)
def test_usable_signal_passes(case, window_s):
    after_switch_on = {q for t, q in verdicts(GOOD[case], window_s=window_s).items() if t > 0.5}
    assert after_switch_on == {Quality.GOOD}


@pytest.mark.parametrize("window_s", [0.5, 2.0])
@pytest.mark.parametrize("case", BAD)
def test_each_fault_is_named(case, window_s):
    samples, expected = BAD[case]
    assert set(verdicts(samples, window_s=window_s).values()) == {expected}


def test_mains_with_no_eeg_under_it_is_not_signal():
    assert {q for t, q in verdicts(sine(50, 100)).items() if t > 3} == {Quality.MAINS}


@pytest.mark.parametrize("name", ["Fp1", "EEG"])
@pytest.mark.parametrize("shut_s", [0.02, 0.8])
def test_a_blink_is_not_bad_signal(name, shut_s):
    samples = CLEAN + blinks(12, shut_s=shut_s, height_uv=450, rate_hz=RATE_HZ)
    assert set(verdicts(samples, name, window_s=0.5, hop_s=0.1).values()) == {Quality.GOOD}


@pytest.mark.parametrize("window_s", [0.5, 2.0])
def test_a_large_closure_is_not_bad_signal(window_s):
    samples = CLEAN + blinks(12, shut_s=5, every_s=10, height_uv=-500, rate_hz=RATE_HZ)
    assert set(verdicts(samples, "Fp1", window_s=window_s).values()) == {Quality.GOOD}


@pytest.mark.parametrize(("last", "expected"), [("TP10", Quality.GOOD), ("Cz", Quality.MOTION)])
def test_the_ears_may_show_blinks_on_a_muse_alone(last, expected):
    samples = eeg(12, 4, RATE_HZ) + blinks(12, height_uv=-700, rate_hz=RATE_HZ)
    info = StreamInfo(RATE_HZ, ("TP9", "AF7", "AF8", last))
    windower = Windower(info, [0], SignalSpec(64.0, (0.3, 30.0), 2.0, 0.5))
    assert max(hop.quality[0] for hop in windower.push(Chunk(0, samples)) if hop.t_s >= 2) == expected


@pytest.mark.parametrize(
    ("name", "peak_uv", "expected"),
    [
        ("C3", 190, Quality.GOOD),
        ("C3", 220, Quality.MOTION),
        ("Fp1", 295, Quality.GOOD),
        ("Fp1", 325, Quality.MOTION),
    ],
)
def test_a_swing_that_fills_the_window_is_motion_though_its_peaks_would_pass(name, peak_uv, expected):
    assert set(verdicts(CLEAN + sine(4, peak_uv), name).values()) == {expected}


@pytest.mark.parametrize(("tone_uv", "expected"), [(26, Quality.GOOD), (31, Quality.NOISE)])
def test_noise_is_still_noise_beside_a_far_larger_wave(tone_uv, expected):
    """Under 5% of the power it is not blamed at first, in case the wave is motion. This one is not."""
    assert set(verdicts(0.2 * CLEAN + sine(4, 250) + sine(30, tone_uv), "Fp1").values()) == {expected}


def test_the_edge_of_a_movement_is_motion_and_not_noise():
    assert set(verdicts(CLEAN + sine(4, 500) + sine(30, 40)).values()) == {Quality.MOTION}


@pytest.mark.parametrize(("limit_uv", "expected"), [(145, Quality.GOOD), (100, Quality.RAILED)])
def test_slow_waves_may_overrun_a_recorder_a_little(limit_uv, expected):
    samples = np.clip(0.3 * CLEAN + sine(2, 150), -limit_uv, limit_uv)
    assert (np.abs(samples) == limit_uv).mean() > 0.1
    assert set(verdicts(samples).values()) == {expected}


def test_coarse_steps_and_the_zeros_of_lost_packets_are_not_clipping():
    zeros = CLEAN + sine(2, 50) - 110
    zeros[np.arange(len(zeros)) % 40 < 12] = 0.0
    assert Quality.RAILED not in verdicts(zeros).values()
    assert set(verdicts(np.round((0.3 * CLEAN + sine(50, 20)) / 8) * 8).values()) == {Quality.GOOD}


@pytest.mark.parametrize("rate_hz", [48, 50, 100, 125, 173.61, 2048])
def test_every_rate_tells_eeg_from_noise(rate_hz):
    clean = eeg(8, 1, rate_hz)
    noise = np.random.default_rng(0).standard_normal(clean.shape) * 6 * rate_hz**0.5
    assert set(verdicts(clean, rate_hz=rate_hz).values()) == {Quality.GOOD}
    assert set(verdicts(noise, rate_hz=rate_hz).values()) == {Quality.NOISE}


def test_clipping_is_railed_but_touching_a_files_own_extremes_is_not():
    clipped = np.minimum(CLEAN + 995, 1000)
    assert set(verdicts(clipped, rails=(-1000, 1000)).values()) == {Quality.RAILED}
    assert set(verdicts(CLEAN, rails=(CLEAN.min(), CLEAN.max()), window_s=0.5).values()) == {Quality.GOOD}


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_values_that_cannot_be_bridged_spoil_exactly_the_windows_that_hold_them(value):
    samples = CLEAN + 60_000
    samples[0] = samples[1300:1340] = value
    bad = {t: q for t, q in verdicts(samples).items() if q}
    assert bad == dict.fromkeys([2.0, 5.5, 6.0, 6.5, 7.0], Quality.MISSING)


def test_a_short_stall_spoils_a_long_window():
    samples = CLEAN.copy()
    samples[1260:1340] = samples[1260]
    assert [t for t, q in verdicts(samples).items() if q] == [5.5, 6.0, 6.5, 7.0]


@pytest.mark.parametrize("length", [1, 10_000], ids=["spike", "step"])
@pytest.mark.parametrize("height_uv", [1000, 180_000])
def test_no_window_passes_until_the_filter_has_rung_down(length, height_uv):
    samples = eeg(20, 1, RATE_HZ)
    samples[1000 : 1000 + length] += height_uv
    passed = {hop.t_s: np.abs(hop.window_uv).max() for hop in hops(samples) if not hop.quality[0]}
    assert max(passed.values()) < 150
    assert 4.0 in passed and 4.5 not in passed and 13.0 in passed


def test_a_long_gap_forgets_the_fault_before_it():
    windower = Windower(StreamInfo(RATE_HZ, ("C3",)), [0], SignalSpec(64.0, (0.3, 30.0), 2.0, 0.5))
    list(windower.push(Chunk(0, 1e5 * WHITE)))
    after = [hop.quality[0] for hop in windower.push(Chunk(3050, CLEAN - 5e4)) if hop.window_uv is not None]
    assert set(after) == {Quality.GOOD}


def test_channels_are_judged_apart_and_in_the_order_picked():
    columns = [CLEAN, *(samples for samples, _ in BAD.values())]
    expected = [Quality.GOOD, *(verdict for _, verdict in BAD.values())]
    picks = [8, 0, 6, 1, 4, 7, 10, 2, 3, 9, 0]
    info = StreamInfo(RATE_HZ, tuple(f"C{number % 6 + 1}" for number in range(len(columns))))
    windower = Windower(info, picks, SignalSpec(64.0, (0.3, 30.0), 2.0, 1.0))
    *_, last = windower.push(Chunk(0, np.hstack(columns)))
    assert last.quality.tolist() == [expected[pick] for pick in picks]


@pytest.mark.parametrize("rate_hz", [250, 16_384])
def test_the_measures_equal_scipy(rate_hz):
    samples = eeg(1, 1, rate_hz) + 40 * np.sin(2 * np.pi * 50 * times(1, rate_hz))[:, None] + 6000
    windower = Windower(StreamInfo(rate_hz, ("C3",)), [0], SignalSpec(64.0, (0.3, 30.0), 1.0, 0.25))
    list(windower.push(Chunk(0, samples)))
    level = signal.lfilter([1, -1], [1, -np.exp(-2 * np.pi / rate_hz)], samples[:, 0] - samples[0])
    clean = level
    for hz in (50, 60):
        clean = signal.lfilter(*signal.iirnotch(hz, hz / quality.MAINS_WIDTH_HZ, rate_hz), clean)
    b, a = signal.iirpeak(quality.FAST_HZ, 1.0, rate_hz)
    fast = signal.lfilter(b, a, signal.lfilter(b, a, clean))
    expected = [clean @ clean, (level - clean) @ (level - clean), fast @ fast]
    expected += [(np.diff(clean) ** 2).sum() / 2, (clean**2).max()]
    measured = windower._gate._state[0, quality._TOTAL : quality._STUCK, 0]
    np.testing.assert_allclose(measured, expected, rtol=1e-4 if rate_hz == 250 else 5e-3)


@given(st.lists(st.integers(0, 750), max_size=12))
def test_the_state_is_bit_identical_for_any_chunking(cuts):
    samples = eeg(3, 5, RATE_HZ) + 60_000
    samples[[0, 100], [1, 2]] = np.nan
    info, spec = StreamInfo(RATE_HZ, tuple("abcde")), SignalSpec(64.0, (0.3, 30.0), 1.0, 1.0)
    whole, pieces = (Windower(info, range(5), spec) for _ in range(2))
    list(whole.push(Chunk(0, samples)))
    for start, end in pairwise([0, *sorted(cuts), 750]):
        list(pieces.push(Chunk(start, samples[start:end])))
    for part in ("_state", "_spectra"):
        assert getattr(whole._gate, part).tobytes() == getattr(pieces._gate, part).tobytes()


@pytest.mark.parametrize(
    "path", ["arithmetic/Subject04_1.edf", "fatigue/s09_drowsy.edf", "formats/openbci_gui_v6.txt"]
)
def test_ordinary_recordings_pass_on_all_their_channels(real_data, path):
    with open_recording(real_data / path) as source:
        picks = range(len(source.info.channels))
        windower = Windower(source.info, picks, SignalSpec(128.0, (1.0, 40.0), 2.0, 1.0))
        good = [not hop.quality.any() for chunk in source for hop in windower.push(chunk)]
    # The OpenBCI recording is a demonstration of jaw clenches, among other things.
    assert np.mean(good) > (0.6 if "openbci" in path else 0.95)
