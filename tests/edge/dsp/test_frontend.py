import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numba.core.errors import NumbaError
from scipy import signal as sp

from edge.base.errors import InputError
from edge.dsp import design
from edge.dsp.frontend import Frontend
from edge.dsp.jit import kernel
from edge.dsp.spec import SignalSpec

RATES = st.sampled_from([50.0, 100.0, 125.0, 128.0, 200.0, 250.0, 256.0, 500.0, 1000.0])


def scipy_sections(rate_hz, band_hz):
    sections = [sp.butter(2, band_hz[0], "high", fs=rate_hz, output="sos")]
    if band_hz[1] < 0.48 * rate_hz:
        sections.append(sp.butter(4, band_hz[1], fs=rate_hz, output="sos"))
    sections += [np.hstack(sp.iirnotch(hz, 20, rate_hz))[None] for hz in (50, 60) if hz <= 0.48 * rate_hz]
    return np.vstack(sections)


def windows(frontend, samples, sizes):
    """(rows produced, window) after each chunk."""
    at = 0
    while at < len(samples):
        for size in sizes:
            window = frontend.push(samples[at : at + size])
            at += size
            if window is not None:
                yield frontend.produced, window.copy()


@given(RATES, RATES, st.integers(1, 9), st.lists(st.integers(1, 400), min_size=1), st.integers(0, 99))
@example(256.0, 256.0, 5, [128, 1, 300], 0)  # no resampling, and a last vector that spills into the next row
@example(50.0, 50.0, 1, [7], 0)  # spare sections, and a window shorter than a block
def test_equals_scipy_for_any_rates_channels_and_chunks(from_hz, to_hz, n_channels, sizes, seed):
    rng = np.random.default_rng(seed)
    raw = rng.normal(0, 30, (int(4 * from_hz), n_channels + 2)) + rng.uniform(-6e4, 6e4, n_channels + 2)
    picks = rng.permutation(n_channels + 2)[:n_channels]
    sos = scipy_sections(from_hz, (1, 40))
    settled = sp.sosfilt_zi(sos)[:, :, None] * raw[0, picks]
    expected = sp.sosfilt(sos, raw[:, picks], axis=0, zi=settled)[0]
    if from_hz != to_hz:
        common = np.gcd(int(from_hz), int(to_hz))
        up, down = int(to_hz) // common, int(from_hz) // common
        taps = up * sp.firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
        expected = sp.upfirdn(taps, expected, up, down, axis=0)

    got = list(windows(Frontend(from_hz, picks, SignalSpec(to_hz, (1, 40), 0.5, 0.5)), raw, sizes))
    assert got[-1][0] == 4 * to_hz
    for end, window in got:
        np.testing.assert_allclose(window, expected[end - len(window) : end], atol=1e-5)


def test_a_60_mv_offset_causes_no_transient_at_the_start_or_after_a_gap():
    frontend = Frontend(250, [0], SignalSpec(256, (0.3, 40), 1, 1))
    eeg = 10 * np.sin(2 * np.pi * 10 * np.arange(250) / 250)[:, None]
    for offset_uv in (60_000, -60_000):
        assert 9 < np.abs(frontend.push(eeg + offset_uv)).max() < 12
        frontend.reset()


@pytest.mark.parametrize(("mains_hz", "hum_hz"), [(50, 50), (60, 60), (None, 50), (None, 60)])
def test_mains_is_removed(mains_hz, hum_hz):
    hum = 1000 * np.sin(2 * np.pi * hum_hz * np.arange(2000) / 250)[:, None]
    assert np.abs(Frontend(250, [0], SignalSpec(250, (1, 40), 1, 1), mains_hz).push(hum)).max() < 0.01


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
@pytest.mark.parametrize("at", [0, 40])
def test_a_value_that_is_no_number_does_not_poison_the_filter(bad, at):
    raw = np.random.default_rng(0).normal(5e4, 10, (250, 1))
    raw[at] = bad
    assert np.abs(Frontend(250, [0], SignalSpec(250, (1, 40), 1, 1)).push(raw)).max() < 50


def test_an_awkward_rate_is_resampled_closely():
    up, down, _ = design.resampler(255.87, 128)
    assert 255.87 * up / down == pytest.approx(128, rel=5e-4)


def test_other_mains_is_refused():
    with pytest.raises(InputError, match="50 or 60"):
        design.conditioning(250, (1, 40), 55)


def test_a_kernel_that_allocates_does_not_compile():
    @kernel
    def wasteful(values):
        return (values + 1.0).sum()

    with pytest.raises(NumbaError, match="NRT"):
        wasteful(np.ones(3))
