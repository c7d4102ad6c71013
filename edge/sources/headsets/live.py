"""Opening a live board."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from edge.base.errors import InputError, suggest
from edge.sources.headsets.boards import (
    CYTON,
    CYTON_DAISY,
    PLAYBACK,
    STREAMING,
    Board,
    describe_board,
    find_board,
)
from edge.sources.headsets.brainflow_link import BrainFlowLink
from edge.sources.headsets.brainflow_loader import brainflow_problem, load_brainflow
from edge.sources.headsets.headset import Headset
from edge.sources.headsets.link import Link
from edge.sources.headsets.playback import survey

DRIVERS = ("auto", "brainflow", "serial")
BUFFER_S = 30  # BrainFlow's default ring would grow to 86 MB for a Cyton
MAX_PLAYBACK_BUFFER = 450_000  # samples; a file's timestamps may run many times faster than its rate

_NEEDS_PORT = re.compile(r"cyton|cyton-daisy|ganglion|.*-bled|freeeeg\d+|neuropawn-.*|ironbci-32")
_SAYS_SIMULATED = re.compile("simulated|emulated", re.IGNORECASE)


def open_board(
    board: str | int,
    *,
    serial_port: str | None = None,
    mac: str | None = None,
    channel_names: Sequence[str] | None = None,
    driver: str = "auto",
    file: str | Path | None = None,
    master_board: str | int | None = None,
    params: Mapping[str, str | int] | None = None,
) -> Headset:
    """A BrainFlow board, by name or id, as a source.

    Wrong settings raise ``InputError`` here. An absent device does not: the source yields empty chunks, which
    become ``no_signal``, and keeps trying to connect.

    ``channel_names`` names the board's inputs in order; inputs beyond it are left out. ``driver`` chooses
    between BrainFlow and the built-in serial driver for a Cyton. The playback board takes ``file`` and the
    ``master_board`` that recorded it. ``params`` sets other fields of ``BrainFlowInputParams``.
    """
    board_id, name = find_board(board)
    layout = layout_of(board, master_board)
    if _NEEDS_PORT.fullmatch(name) and not serial_port:
        raise InputError(
            f"the {name} board needs its dongle's port: add --serial-port, such as /dev/ttyUSB0 or COM3 "
            "(serial_port under [headset])"
        )
    if (board_id == PLAYBACK) != (file is not None):
        raise InputError("the playback board needs --file, and no other live board takes one")
    simulated = bool(_SAYS_SIMULATED.search(Path(file or serial_port or "").name))
    info = layout.stream_info(channel_names, simulated=simulated)
    playback = None if file is None else survey(Path(file), layout)

    link: Link
    if uses_serial_driver(board_id, driver):
        from edge.sources.headsets.cyton import CytonLink

        link = CytonLink(serial_port or "", daisy=board_id == CYTON_DAISY)
    else:
        settings = {"serial_port": serial_port or "", "mac_address": mac or "", "file": str(file or "")}
        settings_for_relay = {"master_board": layout.id} if layout.id != board_id else {}
        link = BrainFlowLink(
            board_id,
            {**settings, **settings_for_relay, **_typed(params or {})},
            (layout.counter_row, *layout.eeg_rows),
            min(playback.n_samples, MAX_PLAYBACK_BUFFER) if playback else round(BUFFER_S * layout.rate_hz),
        )
    return Headset(info, link, layout.counter, port=serial_port, playback=playback)


def layout_of(board: str | int, master_board: str | int | None) -> Board:
    """The board whose rows arrive: for the playback and streaming boards, the one that they relay."""
    board_id, name = find_board(board)
    if board_id not in (PLAYBACK, STREAMING):
        if master_board is not None:
            raise InputError(f"the {name} board has no master board; leave out --master-board")
        return describe_board(board_id)
    if master_board is None:
        raise InputError(f"the {name} board relays another; name it, as in --master-board cyton")
    return describe_board(master_board)


def uses_serial_driver(board_id: int, driver: str) -> bool:
    """Whether the built-in driver, rather than BrainFlow's, will talk to the board."""
    if driver not in DRIVERS:
        raise InputError(f"there is no driver '{driver}'; {suggest(driver, DRIVERS)}")
    if board_id in (CYTON, CYTON_DAISY):
        return driver == "serial" or (driver == "auto" and brainflow_problem() is not None)
    if driver == "serial":
        raise InputError("the serial driver reads only the cyton and cyton-daisy boards; use the auto driver")
    return False


def _typed(params: Mapping[str, str | int]) -> dict[str, str | int]:
    """``params`` with the types that BrainFlow insists on."""
    defaults = vars(load_brainflow().BrainFlowInputParams())
    typed: dict[str, str | int] = {}
    for key, value in params.items():
        if key not in defaults:
            raise InputError(f"BrainFlow has no board parameter '{key}'; {suggest(key, defaults)}")
        try:
            typed[key] = int(value) if isinstance(defaults[key], int) else str(value)
        except ValueError:
            raise InputError(f"the board parameter {key} is '{value}'; it must be a whole number") from None
    return typed
