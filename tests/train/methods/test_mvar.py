from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from edge.base.errors import InputError
from tests.support.models import CAP, FOREHEAD, assert_live_equals_trained, bundle_of, make_windows
from tests.support.montages import MONTAGES, montage
from tests.support.processes import autoregressive
from train.catalogue import create
from train.methods.mvar import Mvar

VARIANTS = (
    "",
    ":multiclass=ovo",
    ":reduce=pca",
    ":reduce=none",
    ":classifier=rbf",
    ":classifier=rbf:reduce=none",
)


@cache
def drives(channels=CAP, classes=3):
    return make_windows(replace(Mvar.signal, hop_s=0.5), channels, classes, people=2, seconds=36.0)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_aic_picks_the_true_order(order):
    windows = drives()
    x = autoregressive(len(windows.samples), order)
    method = create("mvar:eog=false")
    method.fit(replace(windows, samples=x, channels=CAP[:3]))
    assert method.order == order == VAR(x[:3000]).select_order(8).aic


@pytest.mark.parametrize(("channels", "classes"), [(FOREHEAD, 2), (FOREHEAD, 3), (CAP, 2), (CAP, 3)])
@pytest.mark.parametrize("variant", VARIANTS)
def test_live_equals_trained(variant, channels, classes, tmp_path):
    method = create(f"mvar{variant}")
    method.fit(drives(channels, classes))
    assert_live_equals_trained(method, drives(channels, classes), tmp_path / "model", atol=1e-9, seconds=10)


def test_it_learns_the_simulated_states():
    windows, method = drives(CAP, 2), create("mvar")
    method.fit(windows[::2])
    assert np.mean(method.predict(windows[1::2]).argmax(axis=1) == windows.y[1::2]) > 0.75


@pytest.mark.parametrize("name", MONTAGES)
def test_any_montage_gives_a_bundle_with_finite_outputs(name, tmp_path):
    windows, method = montage(Mvar.signal, name), create("mvar")
    bundle_of(method, windows, tmp_path / "model")
    assert np.isfinite(method.predict(windows)).mean() > 0.8


def test_the_papers_shape_has_108_features_and_a_bounded_size(tmp_path):
    bundle = bundle_of(create("mvar:order=3:landmarks=30:max_windows=40"), drives(), tmp_path / "model")
    assert bundle.features.arrays["landmarks"].shape == (30, 108)
    support, components = bundle.head.arrays["centres"].shape
    assert support <= 40 and components == 25


def test_loud_windows_are_rejected_and_too_many_of_them_name_the_remedy():
    windows, method = drives(), create("mvar")
    loud = replace(windows, samples=50 * windows.samples)
    method.fit(windows)
    assert np.isnan(method.predict(loud)).all()
    with pytest.raises(InputError, match="raise option reject_uv"):
        method.fit(loud)
    with pytest.raises(InputError, match="same features"):
        method.fit(replace(windows, samples=0 * windows.samples))
    with pytest.raises(InputError, match="labelled 'neutral'"):
        method.fit(windows[windows.y != 1])


@pytest.mark.parametrize("option", ["order=-1", "max_windows=2", "components=0", "c=0"])
def test_bad_options_name_the_remedy(option):
    with pytest.raises(InputError, match="use at least"):
        create(f"mvar:{option}")
