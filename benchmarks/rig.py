"""The real service as a process of its own, between an emulated headset and its outputs."""

import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from edge.base.errors import InputError
from edge.base.stream import Floats
from edge.sources.simulated.cyton import EmulatedCyton
from firmware_bridge.protocol import SerialDecoder, Status

CYTON, MUSE = "cyton", "muse-2"
START_S = 1200.0  # a cold cache can take minutes on a Pi
CONNECT_S = 60.0
STOP_S = 10.0


@dataclass
class Watch:
    """What came out of the service, on the monotonic clock."""

    process: "subprocess.Popen[bytes]"
    began_s: float
    notifications: socket.socket
    output: int
    speaker: int | None
    errors: Path
    sent_s: dict[int, float]
    """When the headset sent each sample, by its number."""
    ready_s: float | None = None
    frames: list[tuple[float, Status]] = field(default_factory=list)
    sounds_s: list[float] = field(default_factory=list)
    """When anything but silence was played."""
    lines: list[tuple[float, bytes]] = field(default_factory=list)
    _decoder: SerialDecoder = field(default_factory=SerialDecoder)
    _rest: bytes = b""

    def pump(self, wait_s: float) -> None:
        assert self.process.stdout is not None
        printed, told = self.process.stdout.fileno(), self.notifications.fileno()
        watched = [self.output, printed, told, *([] if self.speaker is None else [self.speaker])]
        readable = select.select(watched, [], [], wait_s)[0]
        now_s = time.monotonic()
        if self.output in readable:
            self.frames += [(now_s, status) for status, _ in self._decoder.feed(os.read(self.output, 4096))]
        if self.speaker in readable and any(os.read(self.speaker, 65536)):
            self.sounds_s.append(now_s)
        if told in readable and b"READY=1" in self.notifications.recv(4096):
            self.ready_s = now_s - self.began_s
        if printed in readable:
            *whole, self._rest = (self._rest + os.read(printed, 65536)).split(b"\n")
            self.lines += [(now_s, line) for line in whole]
        if self.process.poll() is not None:
            said = self.errors.read_text(errors="replace").strip().splitlines() or ["no message"]
            raise InputError(f"the service under test stopped: {said[-1]}")

    def until_ready(self) -> float:
        while self.ready_s is None:
            self.pump(1.0)
            if time.monotonic() - self.began_s > START_S:
                raise InputError("the service under test never became ready; try wakeline doctor")
        return self.ready_s

    def until_connected(self) -> None:
        until_s = time.monotonic() + CONNECT_S
        while not self.sent_s:
            self.pump(0.1)
            if time.monotonic() > until_s:
                raise InputError("the service under test never connected to the emulated headset")

    def during(self, seconds: float) -> None:
        until_s = time.monotonic() + seconds
        while (left_s := until_s - time.monotonic()) > 0:
            self.pump(left_s)


@contextmanager
def serial_pair() -> Iterator[tuple[int, str]]:
    """A pseudo-terminal: the descriptor to read, and the port to write to."""
    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


@contextmanager
def running_service(
    board: str,
    driver: str,
    samples_uv: Floats,
    flags: Sequence[str] = (),
    *,
    cold: bool = False,
    sound: bool = False,
    number: int = 1,
) -> Iterator[Watch]:
    """The headset plays ``samples_uv``. Services that run at the same time need different ``number``s."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        output, port = stack.enter_context(serial_pair())
        notifications = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        notifications.bind(str(folder / "notify"))
        config = folder / "wakeline.toml"
        config.write_text(f'[storage]\nstate_dir = "state"\n[outputs.serial]\nport = "{port}"\n')
        command = [sys.executable, "-m", "edge", "run", "--service", "--json", "--config", str(config)]
        command += ["--board", board, "--driver", driver, *flags]
        environment = os.environ | {"NOTIFY_SOCKET": str(folder / "notify")}

        sent_s: dict[int, float] = {}
        if board == CYTON:
            cyton = EmulatedCyton(samples_uv, link=folder / "emulated-cyton", on_send=sent_s.__setitem__)
            command += ["--serial-port", stack.enter_context(cyton).port]
        else:
            from edge.sources.simulated.bluez import EmulatedBluez
            from edge.sources.simulated.muse import EmulatedMuse

            address = f"00:55:DA:BE:00:{number:02X}"
            muse = EmulatedMuse(samples_uv, board, address=address, on_send=sent_s.__setitem__)
            environment |= stack.enter_context(EmulatedBluez(muse)).environment
            command += ["--mac", address]
        speaker = None
        if sound:  # ALSA's file plugin writes what a sound card would be given, when it would be
            os.mkfifo(folder / "sound")
            speaker = os.open(folder / "sound", os.O_RDWR)
            stack.callback(os.close, speaker)
            command += ["--sound-device", f"file:FILE={folder / 'sound'},FORMAT=raw"]
        if cold:
            environment["NUMBA_CACHE_DIR"] = str(folder / "cache")
        errors = stack.enter_context((folder / "errors").open("wb"))
        began_s = time.monotonic()
        process = stack.enter_context(
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, env=environment
            )
        )
        try:
            yield Watch(process, began_s, notifications, output, speaker, folder / "errors", sent_s)
        finally:
            process.terminate()
            try:
                process.wait(STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
