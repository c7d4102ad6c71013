import pytest

from edge.detect.builtin.eyes.closure import Descent, is_closure
from tests.support.lid_rules import move, tuning  # noqa: F401

pytestmark = pytest.mark.usefixtures("tuning")


def judged(top=300, held=None, blink=200, noise=1, brief=False, edge_s=0.15, agreement=1, sides=2, **more):
    drift = [more.pop("drift")] if "drift" in more else []
    descent = Descent(move(10, top, edge_s, agreement, sides=sides), top, top, **more)
    return is_closure(descent, held or top, blink, noise, brief, *drift)


@pytest.mark.parametrize(
    ("name", "passes", "fails", "others"),
    [
        ("agreement", 0.61, 0.59, {}),
        ("top", 140.1, 139.9, {}),
        ("top", 141, 139, {"held": 300}),
        ("held", 141, 139, {}),
        ("top", 341, 339, {"edge_s": 0.1}),
        ("top", 81, 79, {"blink": 50}),
        ("held", 271, 269, {"top": 600}),
        ("noise", 27, 28, {}),
        ("edge_s", 0.116, 0.114, {"sides": 1}),
        ("sides", 2, 1, {"edge_s": 0.114}),
        ("agreement", 0.86, 0.84, {"edge_s": 0.114}),
        ("owed_uv", 106, 107, {"owed_s": 1.19}),
        ("owed_s", 1.21, 1.19, {"owed_uv": 150}),
        ("owed_uv", 399, 401, {"owed_s": 1.19, "brief": True}),
        ("drift", 0.99, 1.01, {"edge_s": 0.25}),
        ("edge_s", 0.239, 0.241, {"drift": 2}),
        ("edge_s", 0.161, 0.159, {"top": 100, "drift": 0.5}),
        ("top", 94, 93, {"edge_s": 0.2, "drift": 0.9}),
        ("top", 113, 111, {"edge_s": 0.2, "drift": 0.25}),
        ("top", 141, 139, {"edge_s": 0.2, "drift": -0.5}),
        ("top", 141, 139, {"edge_s": 0.2}),
        ("top", 599, 601, {"sides": 1}),
        ("edge_s", 0.141, 0.139, {"calm": False}),
        ("edge_s", 0.141, 0.139, {"back_s": 10.29}),
        ("back_s", 10.31, 10.29, {"edge_s": 0.139}),
        ("owed_uv", 159, 161, {"owed_s": 2.4}),
        ("owed_uv", 399, 401, {"owed_s": 2.6}),
        ("owed_uv", 399, 401, {"owed_s": 2.4, "brief": True}),
        ("owed_uv", 159, 161, {"calm": False}),
    ],
)
def test_each_limit(name, passes, fails, others):
    assert [judged(**others, **{name: value}) for value in (passes, fails)] == [True, False]


def test_a_descent_is_no_closure_until_it_is_judged_one():
    assert not Descent(move(10, 300), 300, 300).shut
