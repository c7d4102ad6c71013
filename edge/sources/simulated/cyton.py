"""An emulated Cyton or Cyton+Daisy on a pseudo-terminal, which BrainFlow's real driver accepts.

python -m edge.sources.emulator --link /tmp/emulated-cyton --fault stall@30:5 &
wakeline run --board cyton --serial-port /tmp/emulated-cyton
"""

import math
import os
import select
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats
from edge.sources.headsets.boards import CYTON, CYTON_DAISY, CYTON_UV_PER_COUNT, describe_board
from edge.sources.headsets.cyton import END_OF_REPLY, FIRST_END, PACKET_BYTES, START

IDLE_S = 0.05  # how soon an idle board notices a fault or its own closing
MAX_BURST = 64  # samples in one write, when sped up or catching up
MAX_LAG_S = 0.5  # a board that nobody read for longer than this does not rush to catch up


def encode(samples_uv: Floats, first: int = 0) -> bytes:
    """(samples, 8) or, with a Daisy, (samples, 16) as packets, starting at sample number ``first``."""
    counts = np.clip(np.rint(np.nan_to_num(samples_uv) / CYTON_UV_PER_COUNT), -(2**23), 2**23 - 1)
    if counts.shape[1] == 16:
        counts, first = np.roll(counts, 8, axis=1).reshape(-1, 8), 2 * first  # the Daisy's half goes first
    packets = np.zeros((len(counts), PACKET_BYTES), np.uint8)
    packets[:, 0], packets[:, -1] = START, FIRST_END
    packets[:, 1] = (first + np.arange(len(counts))) % 256
    words = counts.astype(">i4", order="C").view(np.uint8).reshape(len(counts), 8, 4)
    packets[:, 2:26] = words[:, :, 1:].reshape(len(counts), 24)
    return packets.tobytes()


class EmulatedCyton:
    """Use it in a ``with`` block, and give ``port`` to the reader.

    ``signal`` is an array of (samples, channels) in µV, or chunks, whose gaps become lost packets. Missing
    channels read zero. It plays only while the board has been told to stream, ``speed`` times as fast as a
    real one, and the board falls silent at its end. ``link`` is a path that follows the board when it is
    plugged in again, as a udev link does. ``on_send(number, monotonic_s)`` is called for each sample, with
    the time just before its last byte was written. The answer to a reset comes after ``reset_s``.
    """

    def __init__(
        self,
        signal: Floats | Iterable[Chunk],
        *,
        link: str | Path | None = None,
        daisy: bool = False,
        speed: float = 1.0,
        reset_s: float = 0.0,
        on_send: Callable[[int, float], None] | None = None,
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"a speed of {speed:g} is not possible; use a number above 0")
        self.board = describe_board(CYTON_DAISY if daisy else CYTON)
        self.position = 0
        """The next sample's number, counting lost ones."""
        self.streaming = False
        self.finished = threading.Event()
        """Set once the whole signal has been sent."""
        self._packets = self._encoded([Chunk(0, signal)] if isinstance(signal, np.ndarray) else signal)
        self._link = None if link is None else Path(link)
        self._period_s = 1 / (self.board.rate_hz * speed)
        self._on_send = on_send
        self._reset_s = reset_s
        self._dropped_daisy = False
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emulated-cyton", daemon=True)
        self._ends: tuple[int, int] | None = None  # the pseudo-terminal's master and slave
        self._unsent = b""
        self._due_s = 0.0
        self._mute_until_s = 0.0
        self._to_lose = 0
        self._random = np.random.default_rng(0)
        self.port = ""

    def __enter__(self) -> "EmulatedCyton":
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.unplug()

    def plug(self) -> None:
        """Plug the dongle in. Without a ``link``, ``port`` may change."""
        with self._lock:
            if self._ends:
                return
            if self._link and self._link.exists() and not self._link.is_symlink():
                raise InputError(f"{self._link} exists and is not a link; choose another path")
            self._ends = master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(master, False)
            self.port = os.ttyname(slave)
            if self._link:
                self._link.unlink(missing_ok=True)
                self._link.symlink_to(self.port)
                self.port = str(self._link)

    def unplug(self) -> None:
        """Pull the dongle out: the port vanishes under its reader."""
        with self._lock:
            if self._ends and self._link:
                self._link.unlink(missing_ok=True)
            for end in self._ends or ():
                os.close(end)
            self._ends, self._unsent, self.streaming = None, b"", False

    def stall(self, duration_s: float = math.inf) -> None:
        """Go out of range: samples are lost and commands unheard. ``stall(0)`` ends it."""
        self._mute_until_s = time.monotonic() + duration_s

    def lose(self, n_samples: int) -> None:
        """Drop the next samples; the counter goes on."""
        with self._lock:
            self._to_lose += n_samples

    def garbage(self, n_bytes: int) -> None:
        """Put random bytes on the line."""
        with self._lock:
            self._unsent += self._random.bytes(n_bytes)

    def _encoded(self, chunks: Iterable[Chunk]) -> Iterator[bytes]:
        """The bytes for each sample period; none where the signal has a gap."""
        width, number = len(self.board.eeg_rows), 0
        size = PACKET_BYTES * width // 8
        for start, samples_uv in chunks:
            yield from (b"" for _ in range(start - number))
            padded = np.zeros((len(samples_uv), width))
            if len(samples_uv):
                padded[:, : samples_uv.shape[1]] = samples_uv[:, :width]
            data = encode(padded, start)
            yield from (data[at : at + size] for at in range(0, len(data), size))
            number = start + len(samples_uv)

    def _run(self) -> None:
        while not self._closing.is_set():
            with self._lock:
                master = self._ends[0] if self._ends else None
                if master is not None:
                    self._obey(master)
                    self._send(master)
                blocked = bool(self._unsent)
                playing = self.streaming and not blocked and not self.finished.is_set()
            wait_s = min(IDLE_S, max(0.0, self._due_s - time.monotonic())) if playing else IDLE_S
            ends = [] if master is None else [master]
            with suppress(OSError):  # unplugged meanwhile
                select.select(ends, ends if blocked else [], [], wait_s)

    def _obey(self, master: int) -> None:
        try:
            commands = os.read(master, 256).decode("latin-1")
        except BlockingIOError:
            return
        for command in commands if time.monotonic() >= self._mute_until_s else "":
            if command == "v" and self._ends:
                termios.tcflush(self._ends[1], termios.TCIFLUSH)  # as closing a real port would have
                self._closing.wait(self._reset_s)
                self._dropped_daisy = False
                daisy = b"On Daisy ADS1299\n" if self.board.id == CYTON_DAISY else b""
                self._unsent = b"Emulated OpenBCI V3\n" + daisy + END_OF_REPLY
            elif command == "d":
                self._unsent += b"default channel settings" + END_OF_REPLY
            elif command == "c":
                self._dropped_daisy = self.board.id == CYTON_DAISY
                self._unsent += (b"daisy removed" if self._dropped_daisy else b"no daisy") + END_OF_REPLY
            if command in "bsv":
                self.streaming, self._due_s = command == "b", time.monotonic()

    def _send(self, master: int) -> None:
        sent: list[int] = []
        if self.streaming and not self._unsent:
            sent = self._take_due(time.monotonic())
        now_s = time.monotonic()
        if self._unsent:
            with suppress(BlockingIOError):
                self._unsent = self._unsent[os.write(master, self._unsent) :]
        if self._on_send:
            for number in sent:
                self._on_send(number, now_s)

    def _take_due(self, now_s: float) -> list[int]:
        """Queue the samples whose time has come, and return their numbers."""
        numbers = []
        self._due_s = max(self._due_s, now_s - MAX_LAG_S)
        for _ in range(min(MAX_BURST, math.floor((now_s - self._due_s) / self._period_s) + 1)):
            data = next(self._packets, None)
            if data is None:
                if not self._unsent:
                    self.finished.set()
                break
            if self._to_lose:
                self._to_lose -= 1
            elif data and now_s >= self._mute_until_s:
                if self._dropped_daisy:  # the board's own half alone, with a counter of its own
                    data = bytes([START, self.position % 256]) + data[PACKET_BYTES + 2 :]
                self._unsent += data
                numbers.append(self.position)
            self.position += 1
            self._due_s += self._period_s / (2 if self._dropped_daisy else 1)
        return numbers
