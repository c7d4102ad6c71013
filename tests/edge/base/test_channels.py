import pytest

from edge.base import channels
from edge.base.errors import InputError


@pytest.mark.parametrize(
    ("label", "position"),
    [
        ("EEG FP1-REF", "FP1"),
        ("fp1.", "FP1"),
        ("EEG.AF3", "AF3"),
        ("RAW_TP9", "TP9"),
        ("EEGFp2", "FP2"),
        ("Fp1 (µV)", "FP1"),
        ("T3", "T7"),
        ("EEG T6-LE", "P8"),
        ("C3-A1", "C3"),
        ("EEG Fp1-A1A2", "FP1"),
        ("EEG Pz-Oz", "PZ"),
        ("AF7 (left forehead)", "AF7"),
        ("TP10_Right_Ear", "TP10"),
        ("Left forehead (AF7)", "AF7"),
        ("left ear", None),
        ("AF7 (quality)", None),
        ("CQ_AF3", None),
        ("AF3 quality", None),
        ("EEG A2-A1", None),
        ("ECG", None),
        ("EEG", None),
        ("", None),
    ],
)
def test_electrode(label, position):
    assert channels.electrode(label) == position


@pytest.mark.parametrize(
    ("available", "picks"),
    [
        (["AF7", "EEG FP2-REF", "AF8", "EEG FP1-REF"], [3, 1]),
        (["TP9", "AF7", "AF8", "TP10"], [1, 2]),
        (["Fp1", "AF7", "AF8"], [1, 2]),
        (["Fp1", "Cz"], [0, 1]),
        (["EEG"], [0]),
    ],
)
def test_the_forehead_comes_first(available, picks):
    assert channels.pick_default(available) == picks


def test_the_same_derivation_wins_over_the_same_electrode():
    assert channels.pick(["fp1-f3"], ["Fp1-F7", "EEG Fp1-F3"]) == [1]


def test_a_missing_channel_is_refused_with_both_lists():
    with pytest.raises(InputError, match=r"need Fp1, T3 but the source has AF7, T7"):
        channels.pick(["Fp1", "T3"], ["AF7", "T7"])


def test_a_channel_named_twice_is_refused():
    with pytest.raises(InputError, match="only once"):
        channels.pick(["T3", "T7"], ["T7"])
