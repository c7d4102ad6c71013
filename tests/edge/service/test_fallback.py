import shutil

import pytest

from edge.base.stream import StreamInfo
from edge.detect.detector import Detector
from edge.models.bundle import load_bundle
from edge.service import fallback
from edge.service.fallback import BUILT_IN, LAST_GOOD, choose_model, keep_as_last_good
from tests.support.running import BUNDLE

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")


@pytest.fixture
def model(tmp_path):
    return shutil.copytree(BUNDLE, tmp_path / "model")


def choose(model, channels=None, available=CHANNELS):
    def build(bundle, channels):
        return Detector(StreamInfo(250.0, available), bundle, channels=channels)

    return choose_model(model, "cpu", channels, model.parent, build)


def damage(folder):
    (folder / "head.npz").write_bytes(b"cut")


def test_a_bad_bundle_falls_back_to_the_last_good_one_then_to_the_built_in_detector(model, tmp_path, caplog):
    good = choose(model)
    assert good.fallback is None
    keep_as_last_good(good.bundle, tmp_path)
    damage(model)
    spare = choose(model)
    assert (spare.fallback, spare.bundle.digest) == (LAST_GOOD, good.bundle.digest)
    assert "checksum" in caplog.text
    shutil.rmtree(model)
    assert choose(model, channels=("O1",)).fallback == LAST_GOOD
    damage(spare.bundle.path)
    assert choose(model)[1:] == (None, BUILT_IN)


def test_a_bundle_that_does_not_fit_the_headset_is_a_bad_one(model):
    choice = choose(model, channels=("X1", "X2"), available=("AF7", "AF8"))
    assert (choice.fallback, choice.detector.channels) == (BUILT_IN, ("AF7", "AF8"))


def test_the_spare_copy_is_mended_and_replaced_but_never_lost(model, tmp_path, caplog):
    first = load_bundle(model)
    keep_as_last_good(first, tmp_path)
    (copy,) = (tmp_path / fallback.COPIES).iterdir()
    damage(copy)
    keep_as_last_good(first, tmp_path)
    assert load_bundle(copy).digest == first.digest

    with (model / "manifest.json").open("a") as manifest:
        manifest.write("\n")
    second = load_bundle(model)
    whole = (model / "head.npz").read_bytes()
    damage(model)  # as if it were overwritten during the copy
    keep_as_last_good(second, tmp_path)
    assert list(copy.parent.iterdir()) == [copy] and "cannot keep" in caplog.text
    (model / "head.npz").write_bytes(whole)
    keep_as_last_good(second, tmp_path)
    assert [load_bundle(path).digest for path in copy.parent.iterdir()] == [second.digest]


def test_a_model_that_keeps_killing_the_process_is_passed_over(model, monkeypatch):
    with monkeypatch.context() as dying:
        dying.setattr("pathlib.Path.unlink", lambda *_, **__: None)  # a dead process tidies nothing
        assert [choose(model).fallback for _ in range(fallback.MAX_ATTEMPTS)] == [
            None
        ] * fallback.MAX_ATTEMPTS
    assert choose(model).fallback == BUILT_IN
    assert choose(model).fallback is None
