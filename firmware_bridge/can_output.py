"""The status onto CAN, and the vehicle's speed from it."""

import errno
import logging
import struct
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import can

from firmware_bridge.config import MAX_EXTENDED_ID, CanConfig, SpeedConfig
from firmware_bridge.output import WRITE_TIMEOUT_S, Inputs, Output
from firmware_bridge.protocol import PERIOD_S, Status, encode

log = logging.getLogger(__name__)

SPEED_STALE_S = 1.0  # vehicles send their speed at 10 Hz or more
MAX_READ_S = 0.05  # a busy bus must leave time for the next frame
# How each kind of adapter is kept from acknowledging frames. SocketCAN's mode belongs to its link.
LISTEN_ONLY: dict[str, dict[str, Any]] = {
    **{name: {"listen_only": True} for name in ("slcan", "vector", "nixnet")},
    **{name: {"state": can.BusState.PASSIVE} for name in ("pcan", "systec")},
    "seeedstudio": {"operation_mode": "silent"},
    "kvaser": {"driver_mode": False},
    **{name: {} for name in ("socketcan", "virtual", "udp_multicast")},
}
BUS_OFF = "the controller is bus-off after too many errors; check the bitrate, the wiring and the termination"
LINUX_ERROR_FRAMES = ("socketcan", "gs_usb", "virtual")  # elsewhere an error frame's id means other things
CAN_ERR_BUSOFF, SOL_CAN_RAW, CAN_RAW_ERR_FILTER = 0x40, 101, 2  # from linux/can
PCAN_ERROR_BUSOFF = 0x10
LINKS = Path("/sys/class/net")


def speed_kmh(signal: SpeedConfig, data: bytes) -> float | None:
    """None if the frame is too short to hold the signal."""
    bits_after = 8 * len(data) - signal.first_bit - signal.length
    if bits_after < 0:
        return None
    shift = signal.first_bit if signal.byte_order == "little" else bits_after
    raw = int.from_bytes(data, signal.byte_order) >> shift & (1 << signal.length) - 1
    if signal.signed and raw >> signal.length - 1:
        raw -= 1 << signal.length
    return raw * signal.scale + signal.offset


@cache
def _say_it_acknowledges(interface: str) -> None:
    log.warning(
        "transmit is false, but python-can has no listen-only mode for %s: the adapter sends no message, yet "
        "still acknowledges frames and flags errors. Use it through SocketCAN, or cut its transmit line",
        interface,
    )


def _check_carrier(link: str) -> None:
    """Linux takes a bus-off link's carrier away. A link that is down, or absent, has none to read."""
    carrier = None
    with suppress(OSError):
        carrier = (LINKS / link / "carrier").read_text().strip()
    if carrier == "0":
        raise OSError(BUS_OFF)


class CanOutput(Output):
    """Bus-off is a fault, so the adapter is opened anew, which restarts it. Linux restarts SocketCAN's."""

    def __init__(self, config: CanConfig, speed: SpeedConfig, inputs: Inputs) -> None:
        self._config, self._speed, self._inputs = config, speed, inputs
        options: dict[str, Any] = {} if config.bitrate is None else {"bitrate": config.bitrate}
        if config.interface == "socketcan":
            # Only there does the kernel filter; python-can's own filter would hide a backlog from _read.
            wanted = config if speed.id is None else speed
            rule = {"can_id": wanted.id, "can_mask": MAX_EXTENDED_ID, "extended": wanted.extended}
            options |= {"can_filters": [rule], "ignore_rx_error_frames": True}
            _check_carrier(config.channel or "")
        if not config.transmit:
            if config.interface not in LISTEN_ONLY:
                _say_it_acknowledges(config.interface)
            options |= LISTEN_ONLY.get(config.interface, {})
        self._bus = cast(Any, can.Bus(config.channel, config.interface, ignore_config=True, **options))
        if config.interface == "socketcan":  # of all error frames only this one: the others can flood
            self._bus.socket.setsockopt(SOL_CAN_RAW, CAN_RAW_ERR_FILTER, struct.pack("I", CAN_ERR_BUSOFF))
        self._emptied_at_s = time.monotonic()

    def send(self, status: Status, counter: int, now_s: float) -> float:
        if self._config.transmit:
            data = encode(status, counter)
            frame = can.Message(
                arbitration_id=self._config.id, is_extended_id=self._config.extended, data=data
            )
            try:
                self._bus.send(frame, WRITE_TIMEOUT_S)
            except can.CanOperationError as error:
                self._read()  # bus-off makes sending fail too, and is the better explanation
                if error.error_code == errno.ENOBUFS:
                    raise OSError("the queue is full, since no other node acknowledges frames") from None
                raise
        self._read()
        return now_s + PERIOD_S

    def _says_bus_off(self) -> bool:
        if self._config.interface == "pcan":
            return bool(self._bus.status() & PCAN_ERROR_BUSOFF)
        return self._bus.state is can.BusState.ERROR

    def _read(self) -> None:
        """A frame counts as being as old as it could be, so that a backlog never passes for a standstill."""
        if self._says_bus_off():
            raise OSError(BUS_OFF)
        speed, started_s = self._speed, time.monotonic()
        while (frame := self._bus.recv(0)) is not None:
            linux_error = frame.is_error_frame and self._config.interface in LINUX_ERROR_FRAMES
            if linux_error and frame.arbitration_id & CAN_ERR_BUSOFF:
                raise OSError(BUS_OFF)
            is_speed = (frame.arbitration_id, frame.is_extended_id) == (speed.id, speed.extended)
            if is_speed and not (frame.is_error_frame or frame.is_remote_frame):
                kmh = speed_kmh(speed, bytes(frame.data))
                standing = kmh is not None and abs(kmh) <= speed.standstill_kmh
                self._inputs.standing_until_s = self._emptied_at_s + SPEED_STALE_S if standing else 0.0
            if time.monotonic() - started_s > MAX_READ_S:
                return
        self._emptied_at_s = time.monotonic()

    def close(self) -> None:
        self._bus.shutdown()
