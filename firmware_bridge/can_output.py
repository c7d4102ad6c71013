"""The status onto CAN, and the vehicle's speed from it."""

import errno
import time
from typing import Any

import can

from firmware_bridge.config import MAX_EXTENDED_ID, CanConfig, SpeedConfig
from firmware_bridge.output import WRITE_TIMEOUT_S, Inputs, Output
from firmware_bridge.protocol import PERIOD_S, Status, encode

SPEED_STALE_S = 1.0  # vehicles send their speed at 10 Hz or more
MAX_READ_S = 0.05  # a busy bus must leave time for the next frame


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


class CanOutput(Output):
    def __init__(self, config: CanConfig, speed: SpeedConfig, inputs: Inputs) -> None:
        self._config, self._speed, self._inputs = config, speed, inputs
        options: dict[str, Any] = {} if config.bitrate is None else {"bitrate": config.bitrate}
        if config.interface == "socketcan":
            # Only there does the kernel filter; python-can's own filter would hide a backlog from _read.
            wanted = config if speed.id is None else speed
            rule = {"can_id": wanted.id, "can_mask": MAX_EXTENDED_ID, "extended": wanted.extended}
            options |= {"can_filters": [rule], "ignore_rx_error_frames": True}
        elif not config.transmit:
            options["listen_only"] = True
        self._bus = can.Bus(config.channel, config.interface, ignore_config=True, **options)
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
                if error.error_code == errno.ENOBUFS:
                    raise OSError("the queue is full, since no other node acknowledges frames") from None
                raise
        self._read()
        return now_s + PERIOD_S

    def _read(self) -> None:
        """A frame counts as being as old as it could be, so that a backlog never passes for a standstill."""
        speed, started_s = self._speed, time.monotonic()
        while (frame := self._bus.recv(0)) is not None:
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
