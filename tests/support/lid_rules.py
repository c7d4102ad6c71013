"""For tests of the eye tracker's rules. They set its tuned numbers, so that tuning it breaks none of them."""

import pytest

from edge.detect.builtin.eyes import closure, heaviness, high_pass, history, lids, stillness, usual, watch
from edge.features.lid_moves import Move

SHARED = {"QUICK_S": 0.3, "SMALLEST_UV": 30.0, "LARGEST_UV": 1500.0, "AGREEMENT": 0.6, "LOST_S": 0.1}
SHARED |= {"SETTLE_S": 0.7, "LONGEST_BLINK_S": 1.5, "WHOLE_SHARE": 0.45}
TUNING = {
    closure: {
        **{"EDGES_S": (0.105, 0.115, 0.125), "DEPTHS": (1.7, 1.1, 0.7), "SHALLOWEST_UV": 80.0},
        **{"LEAST_NOISES": 11.0, "KEPT_SHARE": 0.45, "SLOW_EDGE_S": 0.14, "LOOK_DOWN_S": 2.5},
        **{"OWED_EDGES_S": (0.11, 0.13), "OWED_SHARES": (1.0, 0.4)},
        **{"SHARP_EDGE_S": 0.115, "SHARP_AGREEMENT": 0.85, "ONE_SIDE_DEPTH": 3.0},
        **{"GLANCE_S": 1.2, "GLANCE_MARGIN": 1.5},
        **{"DOZE_EDGE_S": 0.16, "DOZE_DRIFT": 0.5, "SWELL_EDGE_S": 0.24, "SWELL_DRIFT": 1.0},
    },
    heaviness: {
        **{"SLOW_S": 0.5, "QUICK_WEIGHT": -0.5, "ENOUGH": 4.0, "FORGET_S": 60.0},
        **{"SHARE_S": 30.0, "DROWSY_SHARE": 0.15, "LONGEST_S": 2.0, "MOST": 1.5},
    },
    high_pass: {"EVERY": 5, "REMEMBERED": 15, "AREA_SHARE": 0.4, "LOWEST_HZ": 0.1, "HIGHEST_HZ": 2.2},
    history: {"SPANS_S": (30.0, 120.0), "LEAST_S": 2.0},
    lids: {
        **{"BLINK_SHARE": 0.25, "SHALLOW_S": 0.45, "OPEN_SHARE": 0.45, "BLINK_RETURN": 0.3},
        **{"SAME_CLOSING_S": 0.4, "AGAIN_SHARE": 0.7, "FAR_SHARES": (0.5, 2.0), "GAZE_S": 6.0},
        **{"KNOCK_S": 2.0, "SWING_S": 0.3, "FIRST_S": 0.4, "FLUTTER_S": 1.0},
        **{"UNTIMED_S": 0.25, "HIGHEST_GAZE": 1.5, "ROLL_S": 2.0, "WAY_BACK": 1.5},
    },
    stillness: {"QUIET_S": (6.0, 12.0), "RISES": (2.0, 1.0), "OPEN_S": 5.0}
    | {"USUAL_GAP_S": 6.0, "GAP_STEP": 0.25, "LONGEST_GAP_S": 30.0},
    usual: {
        **{"VOTE_UV": 300.0, "VOTES_KEPT": 0.9, "KNOWN_UV": 600.0, "GUESS_UV": 150.0},
        **{
            "LIKE_SIZES": (0.35, 2.0),
            "REMEMBERED": 40,
            "ENOUGH": 3,
            "VOTER_AGREEMENT": 0.75,
            "VOTER_EDGE_S": 0.16,
        },
    },
    watch: {"STRONG_HIGH_PASS_HZ": 1.0, "MOVED_SHARE": 0.3, "MOVE_FADED_S": 0.2, "UNSEEN_S": 0.2}
    | {"RESTLESS_S": 2.0, "RESTLESS_BLINKS": 5.0},
}


@pytest.fixture
def tuning(monkeypatch):
    for module, numbers in TUNING.items():
        for name, value in (SHARED | numbers).items():
            if name in numbers or hasattr(module, name):
                monkeypatch.setattr(module, name, value)


def move(t_s, size_uv, edge_s=0.15, agreement=1.0, far=0.0, sides=2):
    """It lasts from 0.1 s before ``t_s`` to 0.1 s after."""
    return Move(t_s, t_s - 0.1, t_s + 0.1, size_uv, 0.1 * size_uv / edge_s, agreement, far, sides)
