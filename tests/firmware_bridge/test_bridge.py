import errno
import os
import threading
import time
import uuid
from contextlib import suppress
from itertools import pairwise

import can
import pytest
from can.interfaces.virtual import VirtualBus
from cantools.database import Message, Signal
from cantools.database.conversion import BaseConversion
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from firmware_bridge import bridge as bridge_module
from firmware_bridge import can_output
from firmware_bridge.bridge import Bridge, probe
from firmware_bridge.can_output import SPEED_STALE_S, CanOutput, speed_kmh
from firmware_bridge.config import BridgeConfig, CanConfig, SerialConfig, SpeedConfig
from firmware_bridge.output import Inputs
from firmware_bridge.protocol import Status, decode
from tests.support.bridge import PATIENCE_S, SerialPeer, until

AWAKE = Status("awake", 0, 0.1, 1.0)
DROWSY = Status("drowsy", 2, 0.8, 1.0)
STALE = Status("no_signal", 2, fault=True)
SPEED = SpeedConfig(id=0x120)


@pytest.fixture
def peer(tmp_path):
    with SerialPeer(tmp_path / "mcu") as peer:
        yield peer


@pytest.fixture
def bus():
    with can.Bus(uuid.uuid4().hex, "virtual") as bus:
        yield bus


@pytest.fixture
def both(peer, bus):
    return BridgeConfig(CanConfig(bus.channel_id, "virtual"), SerialConfig(str(peer.link)), speed=SPEED)


def shows(bridge, status, read):
    """Publish, as the loop would, until ``read()`` holds the status."""
    until(lambda: bridge.publish(status) or status in read())


def on_can(bus):
    return [decode(frame.data)[0] for frame in iter(lambda: bus.recv(0), None)]


def say_speed(bus, kmh, can_id=SPEED.id):
    data = round(kmh * 100).to_bytes(2, "little")
    bus.send(can.Message(arbitration_id=can_id, is_extended_id=False, data=data))


def test_nothing_runs_until_configured():
    with Bridge(BridgeConfig()) as bridge:
        bridge.publish(AWAKE)
        assert not [thread for thread in threading.enumerate() if thread.name.startswith("bridge")]
        assert (bridge.moving(), bridge.take_acknowledgement(), bridge.faults) == (True, False, {})


def test_a_drive_starts_and_ends_in_a_fault_with_a_rising_counter(both, peer, bus):
    with Bridge(both) as bridge:
        assert until(peer.statuses)[0] == Status(fault=True)
        shows(bridge, DROWSY, peer.statuses)
        shows(bridge, DROWSY, lambda: on_can(bus))
    until(lambda: peer.statuses()[-1] == STALE)
    assert {(b - a) % 256 for (_, a), (_, b) in pairwise(peer.messages)} == {1}


def test_a_stuck_detector_becomes_no_signal_and_its_warning_stays(both, peer):
    with Bridge(both) as bridge:
        shows(bridge, DROWSY, peer.statuses)
        until(lambda: peer.statuses()[-3:] == [STALE] * 3)


def test_a_decision_does_not_wait_for_the_period(both, peer, monkeypatch):
    monkeypatch.setattr("firmware_bridge.serial_output.PERIOD_S", 10 * PATIENCE_S)
    with Bridge(both) as bridge:
        until(peer.statuses)
        shows(bridge, AWAKE, peer.statuses)


def test_a_flood_of_decisions_does_not_flood_the_wire(both, peer):
    started_s = time.monotonic()
    with Bridge(both) as bridge:
        until(lambda: [bridge.publish(AWAKE) for _ in range(5)] and len(peer.statuses()) > 30)
    assert len(peer.messages) <= 3 + 60 * (time.monotonic() - started_s)


def test_a_port_that_comes_goes_and_returns_is_reopened(tmp_path):
    config = BridgeConfig(serial=SerialConfig(str(tmp_path / "mcu")))
    assert "No such file" in probe(config)["serial"]
    with Bridge(config) as bridge:
        for status in (AWAKE, DROWSY):
            until(lambda: "serial" in bridge.faults)
            with SerialPeer(tmp_path / "mcu") as peer:
                shows(bridge, status, peer.statuses)
                until(lambda: not bridge.faults)


def test_a_blocked_port_is_reported_and_holds_up_nothing(both, peer, bus):
    os.set_blocking(peer.slave, False)

    def blocked():
        with suppress(BlockingIOError):
            while True:
                os.write(peer.slave, bytes(512))
        return bridge.faults == {"serial": "the port is blocked"}

    with Bridge(both) as bridge:
        until(blocked)
        shows(bridge, DROWSY, lambda: on_can(bus))
        shows(bridge, DROWSY, peer.statuses)


def test_a_full_can_queue_is_reported_and_holds_up_nothing(both, peer, bus, monkeypatch):
    def refuse(*_):
        raise can.CanOperationError("Failed to transmit: No buffer space available", errno.ENOBUFS)

    with Bridge(both) as bridge:
        with monkeypatch.context() as patch:
            patch.setattr(VirtualBus, "send", refuse)
            until(lambda: "queue is full" in bridge.faults.get("can", ""))
            shows(bridge, AWAKE, peer.statuses)
        shows(bridge, DROWSY, lambda: on_can(bus))
        until(lambda: not bridge.faults)


def test_a_driver_that_never_returns_holds_up_neither_the_others_nor_the_exit(both, peer, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(VirtualBus, "send", lambda *_: release.wait())
    monkeypatch.setattr(bridge_module, "STUCK_S", 0.3)
    with Bridge(both) as bridge:
        until(lambda: bridge.faults.get("can") == "the device does not answer")
        shows(bridge, DROWSY, peer.statuses)
    release.set()
    until(lambda: not any(thread.name == "bridge-can" for thread in threading.enumerate()))


def test_slcan_carries_the_configured_id(peer):
    config = CanConfig(str(peer.link), "slcan", 500_000, id=0x18FF1234, extended=True)
    heard = bytearray()
    with Bridge(BridgeConfig(config)):
        until(lambda: heard.extend(peer.read()) or b"\rT18FF12348" in heard)
    assert b"S6\r" in heard


def test_only_a_fresh_standstill_pauses(both, bus):
    with Bridge(both) as bridge:
        assert bridge.moving()
        until(lambda: say_speed(bus, 0) or not bridge.moving())
        until(lambda: say_speed(bus, 50) or bridge.moving())
        until(lambda: say_speed(bus, 0.5) or not bridge.moving())
        until(lambda: say_speed(bus, 0, can_id=0x121) or bridge.moving())


def test_a_backlog_is_no_standstill_and_listening_sends_nothing(bus):
    inputs = Inputs()
    output = CanOutput(CanConfig(bus.channel_id, "virtual", transmit=False), SPEED, inputs)
    say_speed(bus, 0)
    time.sleep(SPEED_STALE_S)
    output.send(AWAKE, 0, time.monotonic())
    output.close()
    assert 0 < inputs.standing_until_s < time.monotonic()
    assert bus.recv(0) is None


@pytest.mark.parametrize(
    ("interface", "option"),
    [
        ("slcan", {"listen_only": True}),
        ("pcan", {"state": can.BusState.PASSIVE}),
        ("seeedstudio", {"operation_mode": "silent"}),
        ("kvaser", {"driver_mode": False}),
        ("gs_usb", {}),
    ],
)
def test_an_adapter_is_told_to_listen_in_its_own_words_or_the_user_is_warned(
    interface, option, monkeypatch, caplog
):
    given = []
    monkeypatch.setattr(can, "Bus", lambda *_, ignore_config, **options: given.append(options))
    for transmit in (True, False, False):
        CanOutput(CanConfig("x", interface, transmit=transmit), SPEED, Inputs())
    assert given == [{}, option, option]
    assert caplog.text.count("still acknowledges") == (not option)


@pytest.mark.parametrize(
    ("interface", "command"),
    [("slcan", b"\rL\r"), ("seeedstudio", bytes.fromhex("aa55120301" + "00" * 8 + "02"))],
)
def test_listening_reaches_a_serial_adapter(peer, interface, command):
    heard = bytearray()
    with Bridge(BridgeConfig(CanConfig(str(peer.link), interface, 500_000, transmit=False))):
        until(lambda: heard.extend(peer.read()) or command in heard)
    assert b"O\r" not in heard


def test_bus_off_is_a_fault_until_the_bus_works_again(both, bus):
    def error(kind):
        bus.send(can.Message(arbitration_id=kind, is_error_frame=True, is_extended_id=False))

    output = CanOutput(both.can, SPEED, Inputs())
    error(0x20)  # one frame went unacknowledged
    output.send(AWAKE, 0, 0.0)
    output.close()
    with Bridge(both) as bridge:
        until(lambda: error(0x40) or "bus-off" in bridge.faults.get("can", ""))
        until(lambda: not bridge.faults)
        shows(bridge, AWAKE, lambda: on_can(bus))


def test_bus_off_is_seen_in_an_adapters_state_and_in_a_links_carrier(both, tmp_path, monkeypatch):
    monkeypatch.setattr(VirtualBus, "state", can.BusState.ERROR)
    with Bridge(both) as bridge:
        until(lambda: "bus-off" in bridge.faults.get("can", ""))
    monkeypatch.setattr(can_output, "LINKS", tmp_path)
    (tmp_path / "can7").mkdir()
    (tmp_path / "can7/carrier").write_text("0\n")
    assert "bus-off" in probe(BridgeConfig(CanConfig("can7")))["can"]


@settings(max_examples=200)
@given(
    st.integers(0, 63),
    st.integers(1, 24),
    st.sampled_from(["little", "big"]),
    st.booleans(),
    st.binary(min_size=8, max_size=8),
)
def test_speed_is_read_as_cantools_reads_it(start, length, order, signed, data):
    assume((start if order == "little" else start // 8 * 8 + 7 - start % 8) + length <= 64)
    signal = Signal(
        "v", start, length, f"{order}_endian", signed, conversion=BaseConversion.factory(0.05, -3)
    )
    wanted = Message(1, "m", 8, [signal]).decode(data)["v"]
    assert speed_kmh(SpeedConfig(1, False, start, length, order, signed, 0.05, -3), data) == pytest.approx(
        wanted
    )


def test_a_short_frame_has_no_speed():
    assert speed_kmh(SPEED, b"\0") is None
