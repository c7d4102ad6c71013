from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.features.spline import Extractor, extrema
from tests.support.models import CAP, FOREHEAD, assert_live_equals_trained, bundle_of, make_windows
from tests.support.montages import MONTAGES, montage
from train.baselines.fda_printed import ALONE, paired_values, partners
from train.catalogue import create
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
    printed = create(f"fda-printed{FIXED}")
    printed.fit(windows)
    assert np.isfinite(printed.predict(windows)).mean() > 0.3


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
    with pytest.raises(InputError, match="lower option distance_uv"):
        create(f"{name}{FIXED}").fit(replace(drives(), samples=0 * drives().samples))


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


def test_a_printed_partner_is_the_same_person_in_another_state():
    windows = drives()
    windows = windows[(windows.subject == "driver1") | (windows.y == 0)]
    partner, theirs = partners(windows), windows.subject == "driver1"
    assert np.all(partner[~theirs] == ALONE)
    assert np.all(theirs[partner[theirs]])
    np.testing.assert_array_equal(windows.y[partner[theirs]], np.where(windows.y[theirs] == 0, 2, 0))


def test_the_printed_form_owns_up_to_reading_labels():
    windows, method = drives(), create(f"fda-printed{FIXED}")
    assert method.reads_labels and not method.deployable()
    method.fit(windows)
    assert np.isnan(method.predict(windows[windows.y == 0])).all()
    with pytest.raises(InputError, match="needs the labels"):
        method.predict(windows.unlabelled())
