"""``wakeline check`` with the real detector, on simulated EEG."""

import json

import pytest

from edge.base.profile import Profile, load_profile
from edge.records.recorder.edf import EdfWriter
from edge.sources.simulated.cyton import EmulatedCyton
from firmware_bridge.sound import tones
from tests.helpers import cli, command
from tests.support.check import wearer
from tests.support.sound import capturing, needs_alsa, pitches
from tests.support.views import on_terminal


@pytest.fixture
def flags(tmp_path):
    return ["--board", "cyton", "--driver", "serial", "--serial-port", tmp_path / "emulated-cyton"]


def cyton(tmp_path, speed, **habits):
    return EmulatedCyton(wearer(**habits), link=tmp_path / "emulated-cyton", speed=speed)


def recorded(path, **habits):
    source = wearer(**habits)
    writer = EdfWriter(path, source.info)
    for chunk in source:
        writer.append(chunk.samples_uv)
    writer.close()
    return path


def test_with_no_terminal_and_no_speaker_it_reports_saves_and_replays(tmp_path, flags):
    saves = ["--profile", tmp_path / "me/driver.json", "--out", tmp_path / "me/check.edf"]
    with cyton(tmp_path, 20):
        done = cli("wakeline", "check", *flags, *saves, "--json", "--sound-device", "nowhere")
    found = json.loads(done.stdout)
    assert found["ok"] and found["simulated"] and not found["sound"]
    assert "no speaker" in done.stderr and "count 6 seconds" in done.stderr
    assert len(found["contact"]) == 8 and found["channels"] == ["Fp1", "Fp2"]
    assert found["blinks"]["seen"] >= 5
    assert [closure["cause"] for closure in found["closures"]] == ["eyes_shut"] * 2
    assert load_profile(found["profile"]) != Profile()
    again = json.loads(cli("wakeline", "check", "--file", found["recording"], "--json").stdout)
    assert (again["closures"], again["blinks"]) == (found["closures"], found["blinks"])
    assert "never overwritten" in cli("wakeline", "check", *flags, *saves, code=2).stderr


def test_eyes_that_stay_open_fail_it(tmp_path):
    said = cli(
        "wakeline", "check", "--file", recorded(tmp_path / "a.edf", shuts=False, duration_s=70), code=1
    )
    assert said.stdout.count("not seen, no warning") == 2 and "Shut eyes were missed" in said.stdout


def test_a_short_signal_saves_no_profile(tmp_path):
    path = recorded(tmp_path / "a.edf", duration_s=9)
    done = cli("wakeline", "check", "--file", path, "--profile", tmp_path / "p.json", code=1)
    assert "ended after 9 s" in done.stdout and not (tmp_path / "p.json").exists()


def test_it_needs_a_headset():
    assert "--board" in cli("wakeline", "check", code=2).stderr


@pytest.mark.slow
@needs_alsa
def test_at_the_true_pace_on_a_terminal_every_prompt_is_heard(tmp_path, flags):
    heard = tmp_path / "heard.raw"
    with (
        cyton(tmp_path, 1),
        on_terminal(command("wakeline", "check", *flags, "--sound-device", capturing(heard))) as terminal,
    ):
        for words in ("Blink (6", "rear-view mirror", "until the chime", "SHUT", "would have warned within"):
            terminal.expect(words)
    notes = pitches(heard)
    sounds = (tones.BLINK, tones.GLANCE, tones.SHUT_EYES, tones.OPEN_EYES)
    assert [sum(abs(hz - sound.notes[0][0]) <= 20 for hz in notes) for sound in sounds] == [6, 8, 2, 9]
