"""The shared loop: repeatable, blind to the target's labels, and able to resume."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from edge.base.errors import InputError
from tests.support.deep import noise, same_fit, torch
from train.catalogue import create
from train.deep import checkpoint

TINY = {
    "eegnet": "",
    "la-msda": ":sources=2:target_share=0.5",
    "dann": ":width=1",
    "dsan": ":width=1",
    "mfsan": ":width=1:sources=2",
    "cnn": ":filters=2",
    "gru": ":width=4",
}


class Interrupted(Exception):
    pass


def fit(name="la-msda", *options, seed=0, folder=None, hook=None, train=None, target=None):
    method = create(f"{name}:iterations=4:batch=6{TINY[name]}", options, seed)
    method.checkpoint_dir = folder
    method.on_iteration = hook and (lambda iteration: hook(method, iteration))
    method.fit(
        noise(method.signal) if train is None else train,
        noise(method.signal, people=1, seed=1) if target is None else target,
    )
    return method


def iterations_run(*arguments, **keywords):
    seen = []
    method = fit(*arguments, hook=lambda _, iteration: seen.append(iteration), **keywords)
    return seen, method


def interrupt(folder, name="la-msda"):
    def stop(_, iteration):
        if iteration == 2:
            raise Interrupted

    with pytest.raises(Interrupted):
        fit(name, folder=folder, hook=stop)


@pytest.fixture(autouse=True)
def saving_at_every_iteration(monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "due", lambda _: True)


def test_the_seed_alone_decides_the_fit_and_torchs_own_state_is_left_as_it_was():
    first = fit()
    state = torch.manual_seed(123).get_state()
    assert same_fit(first, fit())
    assert torch.equal(torch.get_rng_state(), state)
    assert not same_fit(first, fit(seed=1))


@pytest.mark.parametrize("name", ["la-msda", "dann", "dsan", "mfsan"])
def test_the_targets_labels_change_nothing_but_its_signal_does(name):
    target = noise(create(name).signal, people=1, seed=1)
    blind = fit(name, target=target.unlabelled())
    assert same_fit(blind, fit(name, target=target))
    assert same_fit(blind, fit(name, target=replace(target, y=1 - target.y)))
    assert not same_fit(blind, fit(name, target=replace(target, samples=2 * target.samples)))


def test_scoring_along_the_way_changes_nothing():
    scores = []

    def score(method, _):
        torch.rand(3)
        scores.append(method.predict(noise(method.signal, seed=2)))

    watched = fit(hook=score)
    assert same_fit(watched, fit())
    assert len(scores) == 4 and not np.array_equal(scores[0], scores[3])
    np.testing.assert_array_equal(scores[3], watched.predict(noise(watched.signal, seed=2)))


def test_a_windows_outputs_do_not_depend_on_its_neighbours():
    method = fit()
    windows = noise(method.signal, each=100)
    np.testing.assert_allclose(method.predict(windows)[-1:], method.predict(windows[-1:]), atol=1e-6)
    assert method.predict(windows[:0]).shape == (0, 2)


@pytest.mark.parametrize("name", TINY)
def test_an_interrupted_fit_resumes_to_the_identical_result(name, tmp_path):
    interrupt(tmp_path, name)
    seen, resumed = iterations_run(name, folder=tmp_path)
    assert seen == [3, 4]
    assert same_fit(resumed, fit(name))


def test_a_finished_fit_is_not_repeated(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "due", lambda _: False)
    first = fit(folder=tmp_path)
    seen, second = iterations_run(folder=tmp_path)
    assert not seen and same_fit(first, second)


@pytest.mark.parametrize("change", ["option", "seed", "signal", "labels", "people", "target"])
def test_a_checkpoint_of_another_fit_is_ignored(change, tmp_path):
    interrupt(tmp_path)
    train = noise(create("la-msda").signal)
    keywords = {
        "option": {},
        "seed": {"seed": 1},
        "signal": {"train": replace(train, samples=train.samples * 1.01)},
        "labels": {"train": replace(train, y=1 - train.y)},
        "people": {"train": replace(train, subject=np.roll(train.subject, 2))},
        "target": {"target": noise(train.signal, people=1, seed=5)},
    }[change]
    options = ["learning_rate=0.002"] if change == "option" else []
    assert iterations_run("la-msda", *options, folder=tmp_path, **keywords)[0] == [1, 2, 3, 4]


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "objects", "other-arrays"])
def test_a_damaged_checkpoint_is_reported_and_training_starts_afresh(damage, tmp_path, caplog):
    interrupt(tmp_path)
    [path] = tmp_path.iterdir()
    content = path.read_bytes()
    if damage == "objects":  # these would need pickle
        with np.load(path) as arrays:
            kept = dict(arrays)
        np.savez(path, **{**kept, "curves/total": kept["curves/total"].astype(object)})
    elif damage == "other-arrays":
        np.savez(path, **{"curves/total": np.ones(2)})
    else:
        middle = len(content) // 2
        flipped = (
            content[:middle] + bytes(byte ^ 255 for byte in content[middle:][:512]) + content[middle + 512 :]
        )
        path.write_bytes({"empty": b"", "cut": content[:middle], "flipped": flipped}[damage])
    seen, method = iterations_run(folder=tmp_path)
    assert seen == [1, 2, 3, 4] and same_fit(method, fit())
    assert "damaged" in caplog.text


def test_training_goes_on_when_checkpoints_cannot_be_written(tmp_path, caplog):
    (tmp_path / "file").touch()
    assert same_fit(fit(folder=tmp_path / "file" / "folder"), fit())
    assert caplog.text.count("no checkpoint could be saved") == 1


def test_a_method_travels_to_another_process():
    method = fit()
    assert same_fit(method, pickle.loads(pickle.dumps(copy.deepcopy(method))))


@pytest.mark.parametrize(
    "option",
    [
        *("iterations=0", "batch=1", "learning_rate=0", "threads=0", "sources=-1", "width=0"),
        *("dropout=1", "dropout=-0.1", "target_share=0", "target_share=1.5", "ablation=l"),
    ],
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=option.partition("=")[0]):
        create(f"la-msda:{option}")


def test_data_that_cannot_be_learnt_is_refused_with_the_cause():
    train = noise(create("la-msda").signal, bands=5)
    with pytest.raises(InputError, match="two classes"):
        fit(train=train[train.y == 0], target=train)
    with pytest.raises(InputError, match="continuous"):
        fit(train=replace(train, classes=(), y=train.y / 2), target=train)
    with pytest.raises(InputError, match="lower its learning_rate"):
        fit("cnn", "learning_rate=1e30")
    train.samples[7] = -np.inf
    with pytest.raises(InputError, match="not finite"):
        fit(train=train, target=train)
