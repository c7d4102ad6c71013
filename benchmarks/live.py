"""The real service as a process of its own, between an emulated Cyton and a serial output."""

import json
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import tty
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import processes
from benchmarks.cases import BUILT_IN
from benchmarks.race import no_collection
from edge.base.errors import InputError
from edge.detect.builtin.scorer import SIGNAL
from edge.models.bundle import Bundle
from edge.sources.headsets.boards import CYTON
from edge.sources.headsets.live import uses_serial_driver
from edge.sources.pacing import next_hop_end
from edge.sources.simulated.cyton import EmulatedCyton
from edge.sources.simulated.simulator import CYTON_CHANNELS, simulate_drive
from firmware_bridge.protocol import PERIOD_S, SerialDecoder

RATE_HZ = 250
START_S = 1200.0  # a cold cache can take minutes on a Pi
SETTLE_S = 3.0
STOP_S = 10.0
_QUICKEST_DRIVER = "serial"  # for starts that are only there to fill the cache


@dataclass
class Watch:
    """What came out of the service, on the monotonic clock."""

    process: "subprocess.Popen[bytes]"
    began_s: float
    notifications: socket.socket
    output: int
    errors: Path
    ready_s: float | None = None
    frames_s: list[float] = field(default_factory=list)
    lines: list[tuple[float, bytes]] = field(default_factory=list)
    _decoder: SerialDecoder = field(default_factory=SerialDecoder)
    _rest: bytes = b""

    def pump(self, wait_s: float) -> None:
        assert self.process.stdout is not None
        printed, told = self.process.stdout.fileno(), self.notifications.fileno()
        readable = select.select([self.output, printed, told], [], [], wait_s)[0]
        now_s = time.monotonic()
        if self.output in readable:
            self.frames_s += [now_s for _ in self._decoder.feed(os.read(self.output, 4096))]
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

    def during(self, seconds: float) -> None:
        until_s = time.monotonic() + seconds
        while (left_s := until_s - time.monotonic()) > 0:
            self.pump(left_s)


def measure_service(bundle: Bundle | None, driver: str, seconds: float, cold: bool = False) -> dict[str, Any]:
    """One row of ``service``. With no bundle, the built-in detector scores all eight channels."""
    processes.require_linux("the service benchmark")
    with _service(bundle, _QUICKEST_DRIVER, np.zeros((1, 8)), []) as watch:
        watch.until_ready()
    cold_s = None
    if cold:
        with _service(bundle, driver, np.zeros((1, 8)), [], cold=True) as watch:
            cold_s = round(watch.until_ready(), 2)

    signal = SIGNAL if bundle is None else bundle.manifest.signal
    samples_uv = simulate_drive(duration_s=seconds + 60, plan=[("awake", 60.0)]).samples_uv
    sent: list[tuple[int, float]] = []
    with no_collection(), _service(bundle, driver, samples_uv, sent) as watch:
        ready_s = watch.until_ready()
        while not sent and time.monotonic() - watch.began_s < ready_s + 60:
            watch.pump(0.1)
        if not sent:
            raise InputError("the service under test never connected to the emulated Cyton")
        watch.during(SETTLE_S)
        pid = watch.process.pid
        from_s, cpu_before_s = time.monotonic(), processes.cpu_s(pid)
        watch.during(seconds)
        to_s, cpu_s = time.monotonic(), processes.cpu_s(pid) - cpu_before_s
        members = processes.family(pid)
        memory_mb = sum(map(processes.resident_mb, members))
        private_mb = sum(map(processes.private_mb, members))

    ends_s = [
        t_s for n, t_s in sent if from_s <= t_s <= to_s and next_hop_end(n, signal.hop_s * RATE_HZ) == n + 1
    ]
    delays_ms = 1e3 * np.array(frame_delays_s(ends_s, [t_s for t_s, _ in watch.lines], watch.frames_s))
    decisions = [json.loads(line) for t_s, line in watch.lines if t_s >= from_s]
    if not len(delays_ms) or not decisions or any(decision.get("fallback") for decision in decisions):
        raise InputError("the service under test gave no decisions with this model; try a longer --service-s")
    return {
        "method": BUILT_IN if bundle is None else bundle.manifest.method,
        "channels": len(decisions[0]["quality"]),
        "driver": "serial" if uses_serial_driver(CYTON, driver) else "brainflow",
        "seconds": seconds,
        "hops": len(delays_ms),
        **{f"frame_{name}_ms": round(float(np.percentile(delays_ms, q)), 2) for name, q in _PERCENTILES},
        "detector_p50_ms": round(float(np.median([decision["latency_ms"] for decision in decisions])), 3),
        "cpu_percent": round(100 * cpu_s / (to_s - from_s), 2),
        "memory_mb": round(memory_mb, 1),
        "private_mb": round(private_mb, 1),
        "processes": len(members),
        "ready_s": round(ready_s, 2),
        "cold_ready_s": cold_s,
    }


_PERCENTILES = (("p50", 50), ("p99", 99), ("max", 100))


def frame_delays_s(
    ends_s: Sequence[float], lines_s: Sequence[float], frames_s: Sequence[float]
) -> list[float]:
    """For each hop's last sample, how long its decision's frame took.

    Frames also repeat at 10 Hz, so the next one may be old news. A decision prints a line, sends a frame at
    once, and restarts the repeats: its frame is the last one within half a period after its line. A hop with
    no decision before the next one counts as a whole hop late.
    """
    delays_s = []
    for end_s, next_end_s in pairwise(ends_s):
        line = bisect_right(lines_s, end_s)
        arrived_s = next_end_s
        if line < len(lines_s) and lines_s[line] < next_end_s:
            frame = max(
                bisect_right(frames_s, lines_s[line] + PERIOD_S / 2) - 1, bisect_right(frames_s, end_s)
            )
            arrived_s = frames_s[frame] if frame < len(frames_s) else next_end_s
        delays_s.append(arrived_s - end_s)
    return delays_s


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
def _service(
    bundle: Bundle | None, driver: str, samples_uv: Any, sent: list[tuple[int, float]], cold: bool = False
) -> Iterator[Watch]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        board = EmulatedCyton(samples_uv, link=folder / "emulated-cyton", on_send=lambda *at: sent.append(at))
        stack.enter_context(board)
        output, port = stack.enter_context(serial_pair())
        notifications = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        notifications.bind(str(folder / "notify"))
        config = folder / "wakeline.toml"
        config.write_text(f'[storage]\nstate_dir = "state"\n[outputs.serial]\nport = "{port}"\n')

        command = [sys.executable, "-m", "edge", "run", "--service", "--json", "--config", str(config)]
        command += ["--board", "cyton", "--serial-port", board.port, "--driver", driver]
        command += (
            ["--channels", ",".join(CYTON_CHANNELS)] if bundle is None else ["--model", str(bundle.path)]
        )
        environment = os.environ | {"NOTIFY_SOCKET": str(folder / "notify")}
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
            yield Watch(process, began_s, notifications, output, folder / "errors")
        finally:
            process.terminate()
            try:
                process.wait(STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
