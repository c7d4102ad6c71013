"""Driver stories on synthetic signal. They prove the logic; test_real.py measures on real EEG."""

import numpy as np
import pytest

from edge.base.decision import State
from edge.base.profile import Profile
from tests.support.eeg import RATE_HZ, asleep, blinks, drive, eeg, onsets, times

PAIR = ("Fp1", "Fp2")
SLOW = {"shut_s": 0.4, "edges_s": (0.15, 0.3)}


def sine(hz, peak_uv, seconds):
    return peak_uv * np.sin(2 * np.pi * hz * times(seconds))[:, None]


@pytest.fixture(scope="module")
def profile():
    return drive(eeg(105, seed=7))[0].profile()


@pytest.mark.parametrize("rate_hz", [48, 125, 500])
def test_a_driver_nods_off_and_wakes(rate_hz):
    parts = eeg(150, 1, rate_hz), asleep(60, 1, rate_hz), eeg(60, 1, rate_hz, seed=2)
    _, decisions = drive(*parts, rate_hz=rate_hz)
    (onset,) = onsets(decisions)
    assert 150 < onset < 175
    assert max(d.warning for d in decisions) == 3 and decisions[-1].state is State.AWAKE


def test_calibration_counts_good_signal_only():
    detector, decisions = drive(eeg(60), np.zeros((round(100 * RATE_HZ), 1)), eeg(38, seed=1))
    assert {d.state for d in decisions} == {State.CALIBRATING, State.POOR_SIGNAL}
    assert 0.9 < decisions[-1].calibration < 1 and detector.profile() is None


@pytest.mark.parametrize(
    "later",
    [
        pytest.param(eeg(200, fast=0.6, seed=1), id="muscles relax"),
        pytest.param(3 * eeg(200, seed=1), id="gain rises"),
        pytest.param(eeg(200, seed=1) + sine(10, 25, 200), id="alpha appears"),
        pytest.param(eeg(200, seed=1) + sine(1.3, 120, 200), id="head sways"),
        pytest.param(eeg(200, seed=1) + blinks(200, every_s=1.6), id="blinks come fast"),
    ],
)
def test_what_an_awake_driver_does_raises_no_warning(later):
    _, decisions = drive(eeg(110), later, channels=["Fp1"])
    assert not onsets(decisions) and decisions[-1].state is State.AWAKE


def test_starting_asleep_does_not_become_normal():
    (onset,) = onsets(drive(asleep(160))[1])
    assert onset < 135


def test_a_profile_warns_from_the_start(profile):
    (onset,) = onsets(drive(asleep(40), profile=profile)[1])
    assert onset < 25
    assert {d.state for d in drive(eeg(130), profile=profile)[1][4:]} == {State.AWAKE}


def test_a_profile_catches_a_start_that_calibration_alone_would_accept(profile):
    slowed = eeg(400, slow=1.8, seed=4)
    alone, bounded = (
        np.mean([d.warning > 0 for d in drive(slowed, profile=known)[1] if d.t > 160])
        for known in (None, profile)
    )
    assert alone < 0.1 and bounded > 0.9


def test_a_profile_does_not_drift_drowsy(profile):
    key, drifting = "builtin 128 Hz CZ", profile
    for slow in np.linspace(1.0, 2.2, 13):
        drifting = drive(eeg(103, slow=slow, seed=7), profile=drifting)[0].profile()
    assert np.all(np.array(drifting.baseline(key)["CZ"]["usual"]) <= profile.baseline(key)["CZ"]["usual"])
    assert drive(asleep(150), profile=drifting)[1][-1].warning == 3


def test_a_profile_from_a_drowsy_first_drive_heals():
    profiles = [drive(asleep(103))[0].profile()]
    for seed in range(4):
        profiles.append(drive(eeg(103, seed=seed), profile=profiles[-1])[0].profile())
    ratios = [profile.baseline("builtin 128 Hz CZ")["CZ"]["usual"][1] for profile in profiles]
    assert ratios == sorted(ratios, reverse=True) and ratios[-1] < ratios[0] - 0.2


def test_another_days_gain_is_not_drowsiness(profile):
    assert not onsets(drive(2 * eeg(300, seed=5), profile=profile)[1])


@pytest.mark.parametrize(
    ("channel", "rate_hz", "applies"),
    [("EEG CZ-REF", RATE_HZ, True), ("Pz", RATE_HZ, False), ("Cz-Oz", RATE_HZ, False), ("Cz", 256, False)],
)
def test_a_profile_applies_to_its_own_channels_and_headset_only(profile, channel, rate_hz, applies):
    _, decisions = drive(eeg(5, 1, rate_hz), channels=[channel], rate_hz=rate_hz, profile=profile)
    assert decisions[-1].state is (State.AWAKE if applies else State.CALIBRATING)


def test_a_profile_follows_its_channels_into_another_order():
    gains = np.array([1.0, 3.0])
    saved = drive(eeg(103, 2) * gains, channels=["C3", "C4"])[0].profile()
    samples = asleep(20, 2) * gains
    scores = [
        [d.score for d in drive(samples[:, ::step], channels=["C3", "C4"][::step], profile=saved)[1][4:]]
        for step in (1, -1)
    ]
    assert scores[0] == pytest.approx(scores[1]) and scores[0][-1] > 0.5


@pytest.mark.parametrize("entry", [3, {"usual": [1, 2]}, {"usual": [1, 1e9], "first": [1, 2]}])
def test_a_damaged_entry_is_ignored_aloud(entry, caplog):
    _, decisions = drive(eeg(5), profile=Profile({"builtin 128 Hz CZ": {"CZ": entry}}))
    assert decisions[-1].state is State.CALIBRATING and "damaged" in caplog.text


@pytest.mark.parametrize("fault", [0.0, np.nan, 40.0], ids=["flat", "missing", "noisy"])
@pytest.mark.parametrize("from_s", [0, 120])
def test_one_bad_channel_does_not_stop_it(fault, from_s):
    samples = np.concatenate([eeg(150, 2), asleep(40, 2)])
    samples[round(from_s * RATE_HZ) :, 0] *= fault
    _, decisions = drive(samples, channels=PAIR)
    (onset,) = onsets(decisions)
    assert onset > 150 and all(d.score is not None for d in decisions if d.t > 105)


@pytest.mark.parametrize("swap_s", [120, 200], ids=["borrowed baseline", "late baseline"])
def test_the_channel_that_missed_calibration_takes_over(swap_s):
    samples = np.concatenate([eeg(swap_s + 5, 2), asleep(40, 2)])
    samples[: round(115 * RATE_HZ), 1] = samples[round(swap_s * RATE_HZ) :, 0] = 0
    (onset,) = onsets(drive(samples, channels=PAIR)[1])
    assert onset > swap_s + 5


@pytest.mark.parametrize("polarity", [1, -1])
def test_slow_blinks_alone_warn_on_the_forehead_only(polarity):
    samples = eeg(200, 2) + polarity * np.concatenate([blinks(120), blinks(80, **SLOW)])
    (onset,) = onsets(drive(samples, channels=PAIR)[1])
    assert 130 < onset < 175
    assert not onsets(drive(samples, channels=["C3", "C4"])[1])


@pytest.mark.parametrize(
    "event",
    [
        pytest.param(blinks(180, shut_s=0.6, edges_s=(0.04, 0.04)), id="glances up"),
        pytest.param(blinks(180, height_uv=-150, **SLOW), id="looks down"),
        pytest.param(blinks(180, **SLOW) * [2, 0], id="one electrode slips"),
        pytest.param(blinks(180, every_s=20, **SLOW) + np.roll(blinks(180), 256), id="the odd slow blink"),
    ],
)
def test_look_alikes_of_slow_blinks_do_not_warn(event):
    parts = eeg(120, 2) + blinks(120), eeg(180, 2, seed=1) + event
    assert not onsets(drive(*parts, channels=PAIR)[1])


def test_a_muses_ears_do_not_learn_a_drowsy_start_that_its_foreheads_profile_catches():
    muse = ("TP9", "AF7", "AF8", "TP10")
    saved = drive(eeg(105, 2, seed=7), channels=muse[1:3], eyes=False)[0].profile()
    _, decisions = drive(eeg(300, 4, slow=1.9, seed=4), channels=muse, profile=saved, eyes=False)
    assert np.mean([d.warning > 0 for d in decisions if d.t > 160]) > 0.9
