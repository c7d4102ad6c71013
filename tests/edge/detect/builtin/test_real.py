"""The built-in detector, with its defaults, on real recordings. With ``-s`` it prints its figures."""

import numpy as np
import pytest

from edge.base.decision import State
from edge.detect.detector import Detector
from edge.sources.files import open_recording
from tests.support.eeg import drive, onsets

RATES_HZ = {1: 100, 3: 50, 5: 200}
N2 = 2


def run(path, rate_hz=None, **options):
    with open_recording(path, rate_hz=rate_hz) as source:
        detector = Detector(source.info, **options)
        return [decision for chunk in source for decision in detector.push(chunk)]


def samples_of(path, **options):
    with open_recording(path, **options) as source:
        return np.concatenate([chunk.samples_uv.copy() for chunk in source])


def hours(decisions):
    return decisions[-1].t / 3600


def test_awake_days_raise_few_warnings(real_data):
    days = [run(path) for path in sorted(real_data.glob("awake/*.edf"))]
    counts, total_h = [len(onsets(day)) for day in days], sum(map(hours, days))
    scored = min(np.mean([d.score is not None for d in day]) for day in days)
    print(f"\nawake: warnings {counts} in {total_h:.1f} h; at least {scored:.0%} scored")
    assert sum(counts) / total_h <= 0.5 and scored >= 0.8


def test_sleep_onset_is_caught_and_not_before(real_data):
    first_s = onsets(run(real_data / "sleep-onset/excerpt1.txt", rate_hz=100))[0]
    print(f"\nexcerpt 1: first warning at {first_s} s")
    assert 180 <= first_s <= 340


@pytest.mark.parametrize("name", ["bad_1", "bad_2", "bad_3", "good_1", "good_2"])
def test_muse_contact(real_data, name):
    """The files are sorted by their forehead pair alone; most of the bad ones are good at the ears."""
    decisions = run(real_data / f"muse-contact/{name}.csv", channels=["AF7", "AF8"], eyes=False)
    poor = np.mean([d.state is State.POOR_SIGNAL for d in decisions])
    print(f"\n{name}: {poor:.0%} poor signal")
    assert poor >= 0.9 if name.startswith("bad") else poor <= 0.3
    assert not onsets(decisions)


@pytest.mark.parametrize(
    ("excerpt", "stretches_s", "n2_from_s", "limit_s"),
    [
        (5, [(235, 900)], 200, 60),  # its second sleep onset, as recorded
        (5, [(235, 355), (0, 195)], 120, 60),
        (3, [(1700, 1750)] * 3 + [(720, 1200)], 150, 60),  # its only wake is an arousal of a minute
    ],
)
def test_other_peoples_wake_then_sleep(real_data, excerpt, stretches_s, n2_from_s, limit_s):
    rate_hz = RATES_HZ[excerpt]
    samples = samples_of(real_data / f"sleep-onset/excerpt{excerpt}.txt", rate_hz=rate_hz)
    parts = [samples[start * rate_hz : end * rate_hz] for start, end in stretches_s]
    first_s = onsets(drive(*parts, rate_hz=rate_hz)[1])[0]
    print(f"\nexcerpt {excerpt} {stretches_s}: first warning {first_s - n2_from_s:+} s from N2")
    assert 120 <= first_s <= n2_from_s + limit_s


@pytest.mark.parametrize(("excerpt", "limit_s", "least"), [(1, 340, 0.9), (3, 400, 0.2), (5, 160, 0.85)])
def test_sleep_keeps_the_warning_on(real_data, excerpt, limit_s, least):
    """Excerpts 3 and 5 open asleep, so calibration itself sees only sleep. Excerpt 3 is mostly missed."""
    decisions = run(real_data / f"sleep-onset/excerpt{excerpt}.txt", rate_hz=RATES_HZ[excerpt])
    stages = np.loadtxt(real_data / f"sleep-onset/Hypnogram_excerpt{excerpt}.txt", skiprows=1)
    warned = np.mean([d.warning > 0 for d in decisions if d.t > 102 and stages[int((d.t - 0.1) / 5)] <= N2])
    print(f"\nexcerpt {excerpt}: first warning at {onsets(decisions)[0]} s; {warned:.0%} of N2 or deeper")
    assert onsets(decisions)[0] <= limit_s and warned >= least


@pytest.mark.slow
def test_awake_days_from_any_start(real_data):
    count = total_h = worst = 0
    for path in sorted(real_data.glob("awake/*.edf")):
        samples = samples_of(path)
        for start_s in range(0, 8000, 500):
            _, decisions = drive(samples[start_s * 100 :], channels=["Pz-Oz"], rate_hz=100)
            count, total_h = count + len(onsets(decisions)), total_h + hours(decisions)
            worst = max(worst, len(onsets(decisions)) / hours(decisions))
    print(
        f"\nawake, 16 starts a file: {count} warnings in {total_h:.0f} h; the worst run {worst:.2f} an hour"
    )
    assert count / total_h <= 0.25


@pytest.mark.slow
def test_other_awake_people(real_data):
    def warned(pattern):
        runs = [run(path) for path in sorted(real_data.glob(pattern))]
        count = sum(bool(onsets(decisions)) for decisions in runs)
        scored_h = sum(d.score is not None for decisions in runs for d in decisions) * 0.5 / 3600
        print(f"\n{pattern}: {count} of {len(runs)} warned, in {scored_h:.1f} h scored")
        return count

    assert warned("fatigue/*_awake.edf") + warned("arithmetic/*_1.edf") <= 1
    warned("fatigue/*_drowsy.edf")  # reported and not required: feeling tired is not sleep onset
