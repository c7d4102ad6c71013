from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.features.spline import Extractor, extrema
from tests.support.models import CAP, FOREHEAD, assert_live_equals_trained, bundle_of, make_windows
from tests.support.montages import MONTAGES, montage
from train.baselines.fda_printed import paired_values
from train.catalogue import create
from train.datasets import load_dataset
from train.evaluation.protocols import plan_for
from train.evaluation.result import READS_LABELS, evaluate
from train.methods.fda import REFERENCE_RANGE, Fda

FIXED = ":bases=250:smoothing=1e-11"  # spares the search
VARIANTS = ("classifier=tree", "classifier=forest", "classifier=knn", "classifier=svm", "reduce=none")


@cache
def drives(channels=CAP, classes=3):
    return make_windows(Fda.signal, channels, classes, people=2, seconds=30.0).with_calibration(4.0)


@pytest.mark.parametrize(
    ("channels", "classes", "calibration_s"),
    [
        (FOREHEAD, 2, 4.0),
        (CAP, 3, 0.0),
        pytest.param(FOREHEAD, 3, 0.0, marks=pytest.mark.slow),
        pytest.param(CAP, 2, 4.0, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("variant", VARIANTS)
def test_live_equals_trained(variant, channels, classes, calibration_s, tmp_path):
    windows, method = drives(channels, classes), create(f"fda:{variant}{FIXED}")
    method.fit(windows)
    assert_live_equals_trained(method, windows, tmp_path / "model", calibration_s, atol=1e-9, seconds=10)


@pytest.mark.parametrize("name", MONTAGES)
def test_any_montage_gives_finite_outputs(name, tmp_path):
    windows, method = montage(Fda.signal, name), create("fda:classifier=knn")
    bundle_of(method, windows, tmp_path / "model")
    assert np.isfinite(method.predict(windows, windows[:3])).all()
    assert len(create(f"fda-printed{FIXED}").pool(windows)) % len(windows.channels) == 0


def test_the_live_form_reads_no_labels_and_its_calibration_is_clamped():
    windows, method = drives(), create(f"fda:classifier=svm{FIXED}")
    method.fit(windows)
    np.testing.assert_array_equal(method.predict(windows), method.predict(windows.unlabelled()))
    assert not np.allclose(method.predict(windows), method.predict(windows, windows[windows.calibration]))
    features = Extractor(method.features, windows.signal, windows.channels)
    usual = np.linalg.norm(features.reference, axis=0)
    features.set_baseline(features.summarise(100 * next(iter(windows))))
    np.testing.assert_allclose(np.linalg.norm(features.reference, axis=0), REFERENCE_RANGE * usual)


@pytest.mark.parametrize("name", ["fda", "fda-printed"])
def test_no_pairs_at_all_names_the_remedy(name):
    method, flat = create(f"{name}{FIXED}"), replace(drives(), samples=0 * drives().samples)
    with pytest.raises(InputError, match="lower option distance_uv"):
        method.fit(method.pool(flat) or flat)


def test_the_printed_pairing_is_the_papers_double_loop():
    own, other = np.random.default_rng(0).normal(0, 15, (2, 80, 3))
    own[:, 1] = 0.0
    for channel, values in enumerate(paired_values(own, other, 15.0)):
        expected = [
            own[i - 3 : i + 4, channel]
            for i in np.flatnonzero(extrema(own)[:, channel])
            for j in np.flatnonzero(extrema(other)[:, channel])
            if abs(i - j) <= 3 and abs(own[i, channel] - other[j, channel]) >= 15
        ]
        np.testing.assert_array_equal(values, np.reshape(expected, (-1, 7)))
        assert bool(expected) == (channel != 1)


def test_a_printed_sample_is_one_electrode_through_a_whole_state():
    windows, method = drives(classes=2), create(f"fda-printed{FIXED}")
    samples = method.pool(windows[(windows.subject == "driver1") | (windows.y == 0)])
    assert samples.people == ["driver1"] and samples.y.tolist() == [0] * len(CAP) + [1] * len(CAP)
    counts = np.isfinite(samples.stack()).sum(axis=(1, 2)).reshape(2, -1) // 7
    assert np.array_equal(*counts) and counts.min() > 20  # a pair gives values to both states
    with pytest.raises(InputError, match="needs two states from one person"):
        method.pool(windows[windows.y == 0])


def test_the_printed_form_owns_up_to_reading_labels_and_folds_its_electrodes():
    windows, method = tripled(drives(classes=2)), create(f"fda-printed{FIXED}:classifier=svm:pairs=20")
    summary = evaluate(method, plan_for(method, windows, "paper")).summary
    assert summary["reads_labels"] and READS_LABELS in summary["notes"] and not method.deployable()
    assert (summary["folds"], summary["windows"]["scored"]) == (10, 2 * 2 * len(CAP))
    assert summary["balanced_accuracy"] > 0.75  # of 24 samples
    with pytest.raises(InputError, match="takes whole recordings"):
        plan_for(method, windows, "within")


def tripled(windows):
    """The last class at three times its amplitude: what the method must find if it works at all."""
    gain = np.ones((len(windows.samples), 1))
    for start in windows.starts[windows.y == 1]:
        gain[start : start + windows.length] = 3.0
    return replace(windows, samples=gain * windows.samples)


def test_positive_control_on_simulated_eeg():
    windows, method = make_windows(Fda.signal, CAP, 2, people=3, seconds=120.0), create(f"fda{FIXED}")
    windows = windows[windows.y == 0]  # one state, so that the amplitude is all that differs
    windows = replace(windows, y=(windows.t_s > 30).astype(int))[np.abs(windows.t_s - 30.5) > 1]
    plain, loud = (
        evaluate(method, plan_for(method, given, "calibrated", calibration_s=4)).summary["balanced_accuracy"]
        for given in (windows, tripled(windows))
    )
    assert plain < 0.65 and loud > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("channels", [FOREHEAD, None])
def test_positive_control_on_mental_arithmetic(real_data, channels):
    method = create("fda")
    windows = load_dataset(
        real_data / "arithmetic", Fda.signal, channels=channels, classes=("rest", "arithmetic")
    )
    plan = plan_for(method, tripled(windows), "calibrated", n_folds=3)
    assert evaluate(method, plan, warnings=False).summary["balanced_accuracy"] > 0.9
