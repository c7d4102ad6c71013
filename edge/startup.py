"""The part of ``wakeline run`` that comes before numba: bad settings fail fast, and outputs are up early."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from edge.carryover import dropped_on_clean_stop
from edge.config import Config, salvage_outputs
from edge.errors import InputError
from edge.notify import Notifier
from edge.sources.live import layout_of, open_board
from edge.spool import spooled_streams
from edge.stream import Source
from firmware_bridge.bridge import Bridge

log = logging.getLogger(__name__)

HOLD_S = 30.0  # how long a service that cannot start shows its fault before systemd tries again


@dataclass(frozen=True)
class RunOptions:
    service: bool = False
    as_json: bool = False
    realtime: bool = False
    rate_hz: float | None = None
    unit: str | None = None
    duration_s: float | None = None
    trip_log: Path | None = None


def start(configure: Callable[[], Config], config_path: Path | None, options: RunOptions) -> None:
    """Run to the end. A service that cannot start shows a fault on its outputs for a while first."""
    stop = threading.Event()

    def terminate(*_: object) -> None:
        stop.set()
        sys.exit(0)  # compiling can take minutes on a Pi, and need not be waited for

    signal.signal(signal.SIGTERM, terminate)
    with closing(Notifier()) as notifier:
        try:
            _run(configure(), options, notifier, stop)
        except InputError as error:
            if options.service and config_path is not None and notifier.listening:
                _hold_at_fault(error, config_path, notifier)
            raise


def _run(config: Config, options: RunOptions, notifier: Notifier, stop: threading.Event) -> None:
    with ExitStack() as stack:
        if options.service and config.headset.is_live:
            stack.enter_context(dropped_on_clean_stop(config.storage.directory()))
        source = stack.enter_context(open_source(config, options.rate_hz, options.unit))
        if (
            options.service or options.realtime or config.headset.is_live
        ):  # else a slow reader should slow the run
            stack.enter_context(spooled_streams(on_reader_left=None if options.service else stop.set))
        bridge = stack.enter_context(Bridge(config.outputs))
        notifier.status("warming the kernels")
        stack.enter_context(_without_scipy())
        from edge.launch import launch

        launch(source, config, options, bridge, notifier, stop)


def open_source(config: Config, rate_hz: float | None = None, unit: str | None = None) -> Source:
    """The configured board or recording. A board is not connected until it is iterated."""
    headset = config.headset
    if headset.is_live:
        assert headset.board is not None
        if rate_hz is not None or unit is not None:
            raise InputError("a live board has its own rate and unit; leave out --rate and --unit")
        settings = asdict(headset)
        if not headset.channel_names and not layout_of(headset.board, headset.master_board).eeg_names:
            settings["channel_names"] = config.detector.channels
            if config.detector.channels:
                log.info("taking the board's first inputs to be %s", ", ".join(config.detector.channels))
        return open_board(**settings)
    if headset.file is None:
        raise InputError(
            "name a source: --board for a headset (try --board synthetic), --file for a recording, "
            "or a --config that has a board under [headset]"
        )
    if headset.board is None and (headset.serial_port or headset.mac):
        raise InputError("--serial-port and --mac are for a headset; leave them out, or leave out --file")
    from edge.sources.files import open_recording

    board = headset.master_board if headset.board is None else headset.board
    return open_recording(
        headset.file, rate_hz=rate_hz, board=board, unit=unit, channel_names=headset.channel_names
    )


def _hold_at_fault(error: InputError, config_path: Path, notifier: Notifier) -> None:
    """Let the driver see that nothing is watching them. An edit of the file ends the wait."""

    def edited_ns() -> int | None:
        with suppress(OSError):
            return config_path.stat().st_mtime_ns
        return None

    seen_ns, until_s = edited_ns(), time.monotonic() + HOLD_S
    with spooled_streams(), Bridge(salvage_outputs(config_path)):
        log.error("cannot start: %s", error)
        notifier.status(f"cannot start: {error}")
        while time.monotonic() < until_s and edited_ns() == seen_ns:
            time.sleep(0.5)


class _HideScipy:
    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name == "scipy":
            raise ModuleNotFoundError("SciPy is hidden while Wakeline runs", name=name)


@contextmanager
def _without_scipy() -> Iterator[None]:
    """numba loads SciPy and its BLAS wherever they are installed. No kernel needs them."""
    finder: Any = _HideScipy()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
