"""An electrode in the air gives the amplifier's noise and some hum."""

import numpy as np
import pytest

from edge import Chunk, Detector, Quality, State, StreamInfo, load_bundle
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from tests.helpers import ROOT
from tests.support.eeg import asleep, eeg, times

SHORT = SignalSpec(128.0, (1.0, 40.0), 0.5, 0.5)
NARROW = SignalSpec(128.0, (8.0, 13.0), 4.0, 0.2)


def noise(seconds, rate_hz, channels=1, size_uv=5.0):
    return np.random.default_rng(0).normal(0, size_uv, (seconds * rate_hz, channels))


def windower(rate_hz, spec=SHORT):
    return Windower(StreamInfo(rate_hz, ("Cz",)), [0], spec)


def good_times(path, samples, start=0):
    return [hop.t_s for hop in path.push(Chunk(start, samples)) if hop.quality[0] == Quality.GOOD]


@pytest.mark.parametrize("rate_hz", [50, 128, 250, 500, 2048])
@pytest.mark.parametrize(("size_uv", "hum_uv", "hum_hz"), [(5, 0, 50), (1, 200, 50.03), (5, 900, 59.98)])
def test_noise_and_hum_alone_are_not_eeg(rate_hz, size_uv, hum_uv, hum_hz):
    hum = (rate_hz > 120) * hum_uv * np.sin(2 * np.pi * hum_hz * times(60, rate_hz))[:, None]
    assert max(good_times(windower(rate_hz), noise(60, rate_hz, 1, size_uv) + hum), default=0) < 30


@pytest.mark.parametrize("spec", [SHORT, NARROW])
def test_the_verdict_does_not_rest_on_the_models_band(spec):
    assert max(good_times(windower(256, spec), noise(40, 256)), default=0) < 15
    assert (
        len(good_times(windower(256, spec), eeg(40, 1, 256))) == round((40 - spec.window_s) / spec.hop_s) + 1
    )


@pytest.mark.parametrize("rhythm_hz", [1.5, 6, 10, 15, 21])
def test_a_rhythm_in_any_band_is_enough(rhythm_hz):
    rhythm = 4 * np.sin(2 * np.pi * rhythm_hz * times(30, 256))[:, None]
    assert len(good_times(windower(256), noise(30, 256) + rhythm)) == 60


@pytest.mark.parametrize(("wary", "soonest_s", "latest_s"), [(True, 4, 13), (False, 18, 40)])
def test_an_electrode_that_lifts_off_a_drowsy_driver_is_known_sooner(wary, soonest_s, latest_s):
    path = windower(256)
    assert len(good_times(path, asleep(30, 1, 256))) == 60
    if wary:
        path.be_wary()
    assert soonest_s < max(good_times(path, noise(60, 256), 30 * 256)) - 30 < latest_s


def test_a_gap_does_not_clear_the_verdict_but_eeg_does():
    path = windower(256)
    good_times(path, noise(30, 256))
    assert not good_times(path, noise(10, 256), 40 * 256)
    assert 50 < min(good_times(path, eeg(20, 1, 256), 50 * 256)) < 56


def test_a_trained_model_does_not_score_one_electrode_in_the_air():
    bundle = load_bundle(ROOT / "tests" / "fixtures" / "bundle-v1")
    channels = bundle.manifest.channels
    samples = eeg(40, len(channels), 256)
    samples[:, -1:] = noise(40, 256)
    late = Detector(StreamInfo(256, channels), bundle).push(Chunk(0, samples))[40:]
    assert {(d.state, d.quality[channels[0]], d.quality[channels[-1]]) for d in late} == {
        (State.POOR_SIGNAL, Quality.GOOD, Quality.NOISE)
    }
