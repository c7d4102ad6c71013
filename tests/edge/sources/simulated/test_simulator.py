import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy import signal

from edge.base.errors import InputError
from edge.sources.simulated.driver import Driver, position
from edge.sources.simulated.simulator import SimulatedSource, simulate_drive
from tests.support.eeg import drive, onsets


def density(samples, low_hz, high_hz, rate_hz=250):
    freqs_hz, power = signal.welch(samples, rate_hz, nperseg=2 * rate_hz, axis=0)
    return power[(freqs_hz >= low_hz) & (freqs_hz <= high_hz)].mean(axis=0)


def test_the_seed_and_the_driver_decide_everything():
    first, again, reseeded, other = (
        simulate_drive(driver, seed, 30).samples_uv for driver, seed in ((1, 0), (1, 0), (1, 1), (2, 0))
    )
    assert np.array_equal(first, again) and first.shape == (7500, 8)
    assert not np.allclose(first, reseeded) and not np.allclose(first, other)


@pytest.mark.parametrize(("chunk_s", "rate_hz"), [(0.037, 250), (500, 173.61)])
def test_the_source_yields_the_drive_less_its_gaps(chunk_s, rate_hz):
    whole = simulate_drive(3, 1, 90, rate_hz=rate_hz, dropouts_per_hour=900)
    source = SimulatedSource(3, 1, 90, rate_hz=rate_hz, dropouts_per_hour=900, chunk_s=chunk_s)
    expected, received = whole.samples_uv.copy(), np.full_like(whole.samples_uv, np.nan)
    for start, end in whole.gaps:
        expected[start:end] = np.nan
    for start, samples in source:
        received[start : start + len(samples)] = samples
    np.testing.assert_array_equal(received, expected)
    assert len(whole.gaps) > 5 and source.info.simulated


def test_an_endless_drive_keeps_memory_flat():
    chunks = iter(SimulatedSource(duration_s=math.inf, channels=["Fp1"], rate_hz=64, dropouts_per_hour=60))
    tracemalloc.start()
    try:
        used = [
            (sum(1 for _ in itertools.islice(chunks, 2000)), tracemalloc.get_traced_memory()[0]) for _ in "ab"
        ]
    finally:
        tracemalloc.stop()
    assert used[1][0] == 2000 and used[1][1] - used[0][1] < 200_000  # the samples alone come to 1 MB


def test_the_labels_follow_the_plan():
    made = simulate_drive(duration_s=100, channels=["Cz"], plan=[("awake", 30), ("drowsy", 20)])
    assert made.segments == (("awake", 0, 30), ("drowsy", 30, 50), ("awake", 50, 80), ("drowsy", 80, 100))
    assert made.eye_closure[:27].max() < 0.35 < 0.7 < made.eye_closure[33:47].min()


def test_rhythms_change_with_the_state_and_lie_where_they_should():
    made = simulate_drive(2, 0, 300, ["Fp1", "Fz", "Pz", "O1"])
    awake, neutral, drowsy = np.split(made.samples_uv, 3)
    assert density(drowsy, 4, 7)[2] > 3 * density(awake, 4, 7)[2]
    assert density(drowsy, 16, 24)[2] < 0.7 * density(awake, 16, 24)[2]
    assert density(neutral, 8, 12)[3] > 1.5 * density(awake, 8, 12)[3]
    assert density(awake, 8, 12)[3] > 2 * density(awake, 8, 12)[1]
    assert awake[:, 0].max() > 2 * awake[:, 3].max()
    assert (density(awake, 49.5, 50.5) > 5 * density(awake, 44, 47)).all()


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_drivers_alpha_peak_is_as_stated(number):
    samples = simulate_drive(number, 0, 200, ["Oz"], 100, plan=[("awake", 200)]).samples_uv[:, 0]
    freqs_hz, power = signal.welch(samples, 100, nperseg=200)
    assert freqs_hz[12 + power[12:].argmax()] == pytest.approx(Driver.numbered(number).alpha_hz, abs=0.6)


def test_electrodes_lie_where_the_ten_twenty_system_puts_them():
    places = [position(name) for name in ("Cz", "T3", "C4", "Fp1", "O2", "F8")]
    expected = [(0, 0), (-1, 0), (0.5, 0), (-0.31, 0.95), (0.31, -0.95), (0.75, 0.65)]
    np.testing.assert_allclose(places, expected, atol=0.07)


def test_a_full_cap_has_full_rank():
    names = [row + n for row in ("AF", "F", "FC", "C", "CP", "P", "PO") for n in "12345678z"][:61]
    assert np.linalg.matrix_rank(simulate_drive(1, 0, 5, names, 200).samples_uv) == 61


@pytest.mark.parametrize("number", range(1, 9))
def test_the_built_in_detector_warns_every_driver_when_drowsy_and_not_before(number):
    channels = ("Fp1", "Fp2") if number % 2 else ("C3", "O2")
    made = simulate_drive(number, 0, 360, channels, 128, plan=[("awake", 300), ("drowsy", 60)])
    assert onsets(drive(made.samples_uv, channels=channels, rate_hz=128)[1])[0] > 300


@pytest.mark.parametrize(
    "wrong",
    [
        {"channels": ["ECG"]},
        {"channels": ["T3", "T7"]},
        {"seed": -1},
        {"rate_hz": 10},
        {"plan": [("tired", 5)]},
    ],
)
def test_what_cannot_be_simulated_is_refused(wrong):
    with pytest.raises(InputError):
        SimulatedSource(**wrong)
