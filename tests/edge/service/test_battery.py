from types import SimpleNamespace

from edge.service.battery import Battery


def test_a_wavering_reading_is_low_once_and_logged_in_steps(caplog):
    headset, events, lows = SimpleNamespace(), [], []
    battery = Battery(headset)
    battery.on_event = lambda *event: events.append(" ".join(event))
    for headset.battery_percent in (None, 22.4, 19, 17, 15.2, 16, 14, None, 17, 90):
        battery.read()
        lows.append(battery.low)
    assert lows == [False] * 4 + [True] * 5 + [False]
    assert events == ["battery 22%", "battery 17%", "battery 15%", "low_battery 15%", "battery 90%"]
    assert caplog.text.count("battery is low") == 1


def test_a_source_with_no_battery_says_nothing():
    battery = Battery(object())
    battery.read()
    assert (battery.percent, battery.low, battery.words) == (None, False, "")
