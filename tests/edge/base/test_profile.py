import json

import pytest

from edge.base.errors import InputError
from edge.base.profile import MAX_BASELINES, Profile, load_profile, save_profile
from tests.helpers import ROOT
from tests.support.eeg import asleep, drive, eeg, onsets

FIXTURE = ROOT / "tests/fixtures/profile-v1.json"


def test_a_version_1_profile_opens_and_works():
    profile = load_profile(FIXTURE)
    assert profile.baseline("builtin 128 Hz CZ") == {"CZ": {"usual": [1.1, 1.8], "first": [1.2, 1.85]}}
    (onset,) = onsets(drive(eeg(30), asleep(40), profile=profile)[1])
    assert onset > 30


def test_it_survives_saving(tmp_path):
    profile = Profile().with_baseline("a", {"mean": [0.1, 2]}).with_baseline("b", {})
    save_profile(profile, tmp_path / "new folder/driver.json")
    assert load_profile(tmp_path / "new folder/driver.json") == profile != Profile()


def test_it_cannot_be_changed_through_what_it_takes_or_gives():
    empty, baseline = Profile(), {"mean": [1]}
    profile = empty.with_baseline("a", baseline)
    baseline["mean"].append(2)
    profile.baseline("a")["mean"].append(3)
    assert profile.baseline("a") == {"mean": [1]} and empty.baseline("a") is None


def test_it_forgets_the_baseline_unused_for_longest():
    profile = (
        Profile({str(n): {} for n in range(MAX_BASELINES)}).with_baseline("0", {}).with_baseline("new", {})
    )
    assert [profile.baseline(key) for key in ("0", "1", "2", "new")] == [{}, None, {}, {}]


def test_a_first_drive_has_an_empty_one(tmp_path):
    assert load_profile(tmp_path / "driver.json") == Profile()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_have_saved_it(tmp_path, encoding):
    (tmp_path / "p").write_text(FIXTURE.read_text(), encoding, newline="\r\n")
    assert load_profile(tmp_path / "p") == load_profile(FIXTURE)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "too new"),
        ({"format": "other"}, "not a driver profile"),
        ({"baselines": {"a": 1}}, "damaged"),
        ({"baselines": {"a": {"mean": float("nan")}}}, "damaged"),
    ],
)
def test_other_content_is_refused(tmp_path, change, message):
    (tmp_path / "p").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_profile(tmp_path / "p")


@pytest.mark.parametrize(
    "content", [b"", FIXTURE.read_bytes()[:60], b"\xff\x00\xfe", b"[" * 100_000], ids=len
)
def test_a_broken_file_is_refused(tmp_path, content):
    (tmp_path / "p").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_profile(tmp_path / "p")
