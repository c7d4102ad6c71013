import pickle
from dataclasses import FrozenInstanceError

import pytest

from edge.base.decision import Cause, Decision, Eyes, Quality, State, decision_of


def test_the_quick_way_gives_a_true_frozen_decision():
    values = (
        1.5,
        State.DROWSY,
        2,
        0.7,
        0.1,
        {"Fp1": Quality.GOOD},
        1.0,
        "a",
        {"a": 1.0},
        0.2,
        Eyes.SHUT,
        3,
        Cause.MODEL,
    )
    quick = decision_of(*values)
    assert type(quick) is Decision and quick == Decision(*values) == pickle.loads(pickle.dumps(quick))
    with pytest.raises(FrozenInstanceError):
        quick.warning = 0
