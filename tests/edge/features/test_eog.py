import numpy as np
import pytest

from edge.dsp.spec import SignalSpec
from edge.features.eog import BRAIN_UV, EyeFilter

SIGNAL = SignalSpec(500.0, (0.5, 70.0), 2.0, 0.2)
CAP = ("Fp1", "Fp2", "C3", "C4", "O1")
FIELD = np.array([1.0, 0.9, 0.2, 0.2, 0.05])
BLINK = np.pad(200 * np.hanning(175), (300, 525))


def brain(m):
    alpha = 12 * np.sin(2 * np.pi * 10 * np.arange(1000) / 500)
    return alpha[:, None] + np.random.default_rng(0).normal(0, 5, (1000, m))


def cleaned(eyes, window):
    eyes.clean(window)
    return eyes.rows[: window.shape[1], eyes.first : eyes.first + len(window)].T


def test_it_equals_textbook_recursive_least_squares():
    window = brain(5) + np.outer(BLINK, FIELD)
    weights = np.array([0.5, 0.4, 0.3, 0.2, 0.1])
    eyes = EyeFilter(SIGNAL, CAP, weights, margin=3)
    held = np.pad(window[:, :2].mean(axis=1), eyes.span // 2, mode="edge")
    slow = np.convolve(held, np.ones(eyes.span) / eyes.span, "valid")
    p, errors = 1 / eyes.prior, []
    for x, r in zip(window, np.sign(slow) * np.maximum(np.abs(slow) - BRAIN_UV, 0), strict=True):
        gain = p * r / (eyes.forgetting + r * p * r)
        weights = weights + gain * (x - weights * r)
        p = (p - gain * r * p) / eyes.forgetting
        errors.append(x - weights * r)
    np.testing.assert_allclose(cleaned(eyes, window), errors - np.mean(errors, axis=0), atol=1e-9)


@pytest.mark.parametrize("m", [1, 2, 5])
def test_a_blink_is_mostly_removed_so_its_window_is_kept(m):
    eye = np.outer(BLINK, FIELD[:m])
    eyes = EyeFilter(SIGNAL, CAP[:m], FIELD[:m])
    assert np.std(cleaned(eyes, brain(m) + eye) - brain(m)) < 0.2 * np.std(eye)
    assert eyes.clean(brain(m) + eye, 100.0)
    assert not EyeFilter(SIGNAL, CAP[:m], None).clean(brain(m) + eye, 100.0)


def test_theta_and_alpha_on_the_forehead_are_left_alone():
    window = brain(2) + 15 * np.sin(2 * np.pi * 5 * np.arange(1000) / 500)[:, None]
    eyes = EyeFilter(SIGNAL, CAP[:2], np.ones(2))
    np.testing.assert_allclose(cleaned(eyes, window), window - window.mean(axis=0), atol=1e-9)


def test_with_no_forehead_channel_nothing_is_removed():
    window = brain(1) + BLINK[:, None]
    np.testing.assert_allclose(cleaned(EyeFilter(SIGNAL, ["Cz"], np.ones(1)), window), window - window.mean())
