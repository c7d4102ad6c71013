from dataclasses import replace

from firmware_bridge.protocol import Status
from firmware_bridge.sound.cues import Cues
from firmware_bridge.sound.tones import BAD_CONTACT, HEADSET_LOST, LOW_BATTERY, READY

GOOD, POOR, LOST = Status("calibrating", quality=1.0), Status("poor_signal"), Status("no_signal")
STARTING = Status(fault=True)


def heard(*script):
    """The time of each cue, for statuses that last so many seconds."""
    cues, found = Cues(), []
    for t_s, status in enumerate(status for status, seconds in script for _ in range(seconds)):
        cues.watch(status, t_s)
        if cue := cues.take(status, t_s):
            found.append((t_s, cue))
    return found


def test_a_start_is_silent_until_the_signal_is_good():
    assert heard((STARTING, 20), (LOST, 4), (GOOD, 3600)) == [(27, READY)]


def test_a_start_that_never_ends_is_announced():
    assert heard((STARTING, 30)) == [(25, HEADSET_LOST)]


def test_no_ready_before_any_electrode_is_good():
    assert READY not in dict(heard((Status("calibrating"), 60))).values()


def test_bumps_stay_silent():
    assert heard((GOOD, 10), *[(POOR, 7), (GOOD, 5), (LOST, 4), (GOOD, 5)] * 50) == [(3, READY)]


def test_a_lasting_fault_is_told_within_ten_seconds_then_rarely_and_so_is_its_end():
    assert heard((GOOD, 10), (POOR, 700), (GOOD, 10)) == [
        (3, READY),
        *((t_s, BAD_CONTACT) for t_s in (18, 318, 618)),
        (716, READY),
    ]


def test_moments_of_good_signal_do_not_hide_a_fault():
    assert heard((GOOD, 10), *[(LOST, 3), (GOOD, 1)] * 5) == [(3, READY), (16, HEADSET_LOST)]


def test_a_headset_that_connects_badly_seated_says_so_once():
    assert [cue for _, cue in heard(*[(LOST, 10), (POOR, 10)] * 10)] == [HEADSET_LOST, BAD_CONTACT]


def test_a_loose_band_falls_quiet_and_the_last_word_is_the_fault():
    cues = heard(*[(GOOD, 20), (POOR, 10)] * 120)
    assert len(cues) <= 18
    assert {cue for t_s, cue in cues if t_s > 120} == {BAD_CONTACT}


def test_a_fault_waits_for_the_vehicle_to_move():
    assert heard((replace(LOST, paused=True), 60), (LOST, 5)) == [(60, HEADSET_LOST)]


def test_a_low_battery_is_told_every_twenty_minutes_however_it_wavers():
    low = replace(GOOD, battery_low=True)
    assert heard((GOOD, 10), *[(low, 10), (GOOD, 10)] * 70) == [
        (3, READY),
        *((t_s, LOW_BATTERY) for t_s in (10, 1210)),
    ]
