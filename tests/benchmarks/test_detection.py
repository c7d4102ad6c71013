from statistics import median

import edfio
import numpy as np
import pytest

from benchmarks.detection.trial import Setting, run_trial
from edge.sources.simulated.events import Event
from edge.sources.simulated.simulator import simulate_drive


def trials(real_data, *patterns, lost_share=0.0):
    paths = [path for pattern in patterns for path in sorted(real_data.glob(f"eyes/{pattern}.edf"))]
    return [run_trial(path, Setting(lost_share=lost_share)) for path in paths]


def delays_s(found):
    return [delay_s for trial in found for delay_s in trial.delays_s]


def test_a_trial_tells_found_missed_and_false_apart(tmp_path):
    script = [Event("closure", 15, 5), Event("closure", 50, 5)]
    drive = simulate_drive(1, 0, 70, ("Fp1", "Fp2"), script=script, plan=[("awake", 70)], headset="cyton")
    marks = [(15, 5, "eyes_shut"), (22, 4, "eyes_shut"), (35, 35, "eyes_open")]
    signals = [
        edfio.EdfSignal(np.array(samples), 250, label=name, physical_dimension="uV")
        for name, samples in zip(("Fp1", "Fp2"), drive.samples_uv.T, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*mark) for mark in marks]).write(tmp_path / "a.edf")
    trial = run_trial(tmp_path / "a.edf", Setting())
    assert 2 <= trial.delays_s[0] <= 3 and trial.delays_s[1] is None
    assert (trial.false_warnings, trial.warnings, trial.alert_s) == (1, 2, 35) and 4 < trial.warned_s < 10


@pytest.mark.parametrize("lost_share", [0.0, 0.02])
@pytest.mark.parametrize("pattern", ["cued-fp/*", "closures-emotiv"])
def test_real_closures_warn(real_data, pattern, lost_share):
    delays = delays_s(trials(real_data, pattern, lost_share=lost_share))
    warned = [delay_s for delay_s in delays if delay_s is not None]
    assert len(warned) >= 0.7 * len(delays) and median(warned) <= 3.5


def test_real_long_blinks_warn_and_quick_ones_do_not(real_data):
    found = trials(real_data, "long-blinks-muse/*")
    assert max(delays_s(found)) <= 30 and not any(trial.false_warnings for trial in found)


def test_real_blinks_are_counted(real_data):
    assert median(abs(t.blinks / t.marked_blinks - 1) for t in trials(real_data, "blinks-fp/*")) <= 0.1


@pytest.mark.slow
def test_shut_eyes_are_found_without_their_closing_edge(real_data):
    found = trials(real_data, "open-shut-muse/*")
    assert sum(trial.usable for trial in found) >= 7
    assert sum(delay_s is not None and delay_s <= 60 for delay_s in delays_s(found)) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("lost_share", [0.0, 0.02])
def test_awake_muse_wearers_are_seldom_warned(real_data, lost_share):
    found = trials(real_data, "awake-muse/*", "desk-muse/*", lost_share=lost_share)
    watched_s = sum(trial.watched_s for trial in found)
    assert watched_s >= 0.9 * sum(trial.alert_s for trial in found)
    assert sum(trial.false_warnings for trial in found) <= 0.4 * watched_s / 3600
