"""The status message: 8 bytes, the same on CAN and on serial. wakeline.dbc and mcu/ say it again."""

import math
from dataclasses import dataclass

VERSION = 1
LENGTH = 8
PERIOD_S = 0.1
SYNC = b"\xa5\x5a"  # starts a serial frame
# By code. Zero is the state that is safe to read from a blank buffer.
STATES = ("no_signal", "poor_signal", "calibrating", "awake", "drowsy")
FLAGS = ("fault", "fallback", "simulated", "paused", "eyes_shut", "battery_low")  # by bit, from the lowest
MAX_WARNING = 3
SCORE_STEPS = 200
NO_SCORE = 255


@dataclass(frozen=True, slots=True)
class Status:
    state: str = "no_signal"
    warning: int = 0
    score: float | None = None
    """Drowsiness, 0 to 1."""
    quality: float = 0.0
    """The share of channels with good contact, 0 to 1."""
    fault: bool = False
    """The detector is not running: it is starting, stuck or stopping."""
    fallback: bool = False
    """The configured model could not be used, and another detector runs in its place."""
    simulated: bool = False
    paused: bool = False
    """The vehicle stands still, so warnings are held back."""
    eyes_shut: bool = False
    """The eyes are seen to be shut. Each time that it rises under a warning, sound the warning anew."""
    battery_low: bool = False
    """The headset's."""

    def __post_init__(self) -> None:
        if self.state not in STATES or self.warning not in range(MAX_WARNING + 1):
            raise ValueError(f"no status has state {self.state!r} and warning {self.warning!r}")


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x1D if value & 0x80 else 0)) & 0xFF
    return value


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))


def crc8(data: bytes) -> int:
    """CRC-8/SAE-J1850, which vehicle tools already know."""
    crc = 0xFF
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc ^ 0xFF


def _steps(share: float | None, steps: int, missing: int) -> int:
    return missing if share is None or math.isnan(share) else round(min(max(share, 0.0), 1.0) * steps)


def encode(status: Status, counter: int) -> bytes:
    body = bytes(
        (
            VERSION,
            STATES.index(status.state),
            status.warning,
            _steps(status.score, SCORE_STEPS, NO_SCORE),
            _steps(status.quality, 100, 0),
            sum(1 << bit for bit, flag in enumerate(FLAGS) if getattr(status, flag)),
            counter & 0xFF,
        )
    )
    return body + bytes((crc8(body),))


def decode(message: bytes) -> tuple[Status, int]:
    """The status and its alive counter; ValueError for anything but a whole message of this version."""
    if len(message) != LENGTH or crc8(message[:-1]) != message[-1]:
        raise ValueError("the message is damaged")
    version, state, warning, score, quality, flags, counter, _ = message
    if version != VERSION:
        raise ValueError(f"the message has version {version} and this Wakeline reads {VERSION}; upgrade")
    if state >= len(STATES) or SCORE_STEPS < score < NO_SCORE or quality > 100:
        raise ValueError("the message has a value out of range")
    raised = {flag: bool(flags >> bit & 1) for bit, flag in enumerate(FLAGS)}
    share = None if score == NO_SCORE else score / SCORE_STEPS
    return Status(STATES[state], warning, share, quality / 100, **raised), counter


class SerialDecoder:
    """Finds the messages in a serial stream, however it is cut and whatever lies between them."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[tuple[Status, int]]:
        data, found, at = self._rest + data, [], 0
        size = len(SYNC) + LENGTH
        while 0 <= (start := data.find(SYNC, at)) <= len(data) - size:
            try:
                found.append(decode(data[start + len(SYNC) : start + size]))
                at = start + size
            except ValueError:
                at = start + 1
        self._rest = data[max(at, len(data) - size + 1) :]
        return found
