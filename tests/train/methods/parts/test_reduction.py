import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import KernelPCA
from sklearn.preprocessing import scale

from edge.base.errors import InputError
from edge.base.stage import Stage
from train.methods.parts.reduction import fit_reduction, project, with_reduction
from train.methods.parts.sampling import balanced


def exported(reduction):
    return with_reduction(Stage("mvar"), reduction)


@given(st.sampled_from(["kpca", "pca", "none"]), st.integers(1, 70), st.integers(2, 70), st.integers(1, 40))
def test_the_kernel_equals_scikit_learn(kind, width, landmarks, keep):
    x, new = np.random.default_rng(width).normal(3, 2, (2, 80, width))
    new[0] *= 1e4  # far from every landmark
    reduction = fit_reduction(x, kind, keep, landmarks, 1.0, 0)
    np.testing.assert_allclose(project(exported(reduction), new), reduction.transform(new), atol=1e-6)


def test_with_every_window_a_landmark_it_is_exact_kernel_pca():
    x = np.random.default_rng(0).normal(size=(60, 8))
    ours = project(exported(fit_reduction(x, "kpca", 5, 60, 1.0, 0)), x)
    exact = KernelPCA(5, kernel="rbf", gamma=1 / 16).fit_transform(scale(x))
    np.testing.assert_allclose(ours * np.sign(ours[0] * exact[0]), exact, atol=1e-8)


def test_a_share_keeps_the_fewest_components_that_reach_it():
    x = np.random.default_rng(0).normal(size=(300, 8))
    reduction = fit_reduction(x, "kpca", 0.9, 50, 1.0, 0)
    shares = np.cumsum(reduction["pca"].explained_variance_ratio_)
    assert shares[-2] < 0.9 <= shares[-1]
    assert exported(reduction).arrays["landmarks"].shape == (50, 8)


@pytest.mark.parametrize("sigma", [0.0, 1e9])
def test_a_useless_width_is_refused(sigma):
    with pytest.raises(InputError, match="option sigma"):
        fit_reduction(np.eye(9), "kpca", 2, 5, sigma, 0)


@pytest.mark.parametrize(("limit", "counts"), [(30, [10, 10, 10]), (60, [24, 12, 24]), (999, [100, 12, 40])])
def test_a_subsample_is_as_even_as_the_classes_allow(limit, counts):
    y = np.repeat([0, 1, 2], [100, 12, 40])
    kept = balanced(y, limit, 0)
    assert np.bincount(y[kept]).tolist() == counts
    assert np.all(np.diff(kept) > 0)
