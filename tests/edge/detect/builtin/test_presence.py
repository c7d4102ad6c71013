"""An electrode in the air gives the amplifier's noise and some hum, and must never read as awake."""

import numpy as np
import pytest

from edge.base.decision import Quality, State
from edge.base.stream import Chunk, StreamInfo
from edge.detect.detector import Detector
from edge.sources.simulated.simulator import SimulatedSource


@pytest.mark.parametrize("rate_hz", [128, 250, 1000])
@pytest.mark.parametrize(
    ("noise_uv", "hum_uv", "hum_hz"), [(5, 0, 50), (20, 0, 50), (1, 200, 50), (5, 900, 60)]
)
def test_noise_and_hum_without_eeg_are_poor_signal(rate_hz, noise_uv, hum_uv, hum_hz):
    t_s = np.arange(130 * rate_hz)[:, None] / rate_hz
    noise = np.random.default_rng(0).normal(0, noise_uv, (len(t_s), 2))
    samples_uv = noise + hum_uv * np.sin(2 * np.pi * hum_hz * t_s)
    late = Detector(StreamInfo(rate_hz, ("Fp1", "Fp2"))).push(Chunk(0, samples_uv))[80:]
    assert {decision.state for decision in late} == {State.POOR_SIGNAL}
    assert all(Quality.GOOD not in decision.quality.values() for decision in late)


def test_an_electrode_that_lifts_off_does_not_clear_a_warning():
    source = SimulatedSource(1, 0, 220, plan=[("awake", 130), ("drowsy", 90)])
    detector = Detector(source.info)
    assert [decision for chunk in source for decision in detector.push(chunk)][-1].warning == 3
    rate_hz = round(source.info.rate_hz)
    noise_uv = np.random.default_rng(0).normal(0, 10, (120 * rate_hz, len(source.info.channels)))
    after = detector.push(Chunk(220 * rate_hz, noise_uv))
    assert {decision.warning for decision in after} == {3}
    assert after[-1].state is State.POOR_SIGNAL
