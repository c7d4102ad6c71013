from types import SimpleNamespace

import numpy as np
import pytest

from edge.base.errors import InputError
from train.labels import encode, score_rule


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (["drowsy", "awake", "neutral"], ("awake", "neutral", "drowsy")),
        (["Fatigue", "Normal"], ("Normal", "Fatigue")),
        (["drowsy", "driving"], ("driving", "drowsy")),
        (["rest", "arithmetic"], ("rest", "arithmetic")),
        (["10", "2"], ("2", "10")),
    ],
)
def test_classes_run_from_awake_to_drowsy(labels, classes):
    found, y = encode(labels)
    assert found == classes
    assert [found[position] for position in y] == labels


def test_the_user_may_give_the_order():
    assert encode(["a", "B"], ["b", "A"])[0] == ("B", "a")
    with pytest.raises(InputError, match="each label once: a, B"):
        encode(["a", "B"], ["a", "c"])


def test_many_numbers_are_a_continuous_label():
    classes, y = encode(["3", "4", "8", "9", "3"])
    assert (classes, y.tolist()) == ((), [3, 4, 8, 9, 3])


def test_one_class_is_refused():
    with pytest.raises(InputError, match="every row is labelled 'awake'"):
        encode(["awake", "awake"])


@pytest.mark.parametrize(
    ("y", "given", "middle"), [([0.1, 0.9], None, 0.525), ([3, 9], None, 7.5), ([0, 80], 30, 30)]
)
def test_a_continuous_label_scores_a_half_where_drowsiness_begins(y, given, middle):
    (weight,), offset = score_rule(SimpleNamespace(classes=(), y=np.array(y)), given)
    assert weight * middle + offset == pytest.approx(0.5)
    assert weight > 0


def test_an_unknown_scale_is_not_guessed():
    with pytest.raises(InputError, match="--drowsy-from"):
        score_rule(SimpleNamespace(classes=(), y=np.array([0, 80])))
