"""The status over a serial port."""

from contextlib import suppress

import serial

from firmware_bridge.config import SerialConfig
from firmware_bridge.output import WRITE_TIMEOUT_S, Output
from firmware_bridge.protocol import LENGTH, PERIOD_S, SYNC, Status, encode

MAX_QUEUED_BYTES = 5 * (len(SYNC) + LENGTH)  # half a second: older frames would mislead when they arrive


class SerialOutput(Output):
    def __init__(self, config: SerialConfig) -> None:
        self._port = serial.Serial(config.port, config.baud, write_timeout=WRITE_TIMEOUT_S, exclusive=True)

    def send(self, status: Status, counter: int, now_s: float) -> float:
        try:
            if self._port.out_waiting > MAX_QUEUED_BYTES:
                raise serial.SerialTimeoutException
            self._port.write(SYNC + encode(status, counter))
        except serial.SerialTimeoutException:
            with suppress(Exception):  # termios has an error class of its own
                self._port.reset_output_buffer()
            raise OSError("the port is blocked") from None
        return now_s + PERIOD_S

    def close(self) -> None:
        self._port.close()
