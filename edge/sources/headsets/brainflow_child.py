"""The process in which BrainFlow runs, so that a crash or a spin inside it cannot take the detector along.

Each reply on standard output is a signed 32-bit length and that many bytes: float64 rows or, when the length
is negative, an error's text. The first reply is empty and says that the stream has started; after it, each
byte on standard input asks for the rows that have come. The end of standard input ends the process.
"""

import os
import signal
import struct
import sys
from typing import Any, BinaryIO

from edge.base.errors import InputError
from edge.sources.headsets.brainflow_loader import load_brainflow

HEADER = struct.Struct("=i")
RELEASE_S = 3  # BrainFlow can hang while it lets go of a device that has vanished


def _reply(out: BinaryIO, content: bytes, sign: int = 1) -> None:
    out.write(HEADER.pack(sign * len(content)) + content)
    out.flush()


def _relay(job: dict[str, Any], out: BinaryIO) -> None:
    shim = load_brainflow()
    params = shim.BrainFlowInputParams()
    vars(params).update(job["params"])
    board = shim.BoardShim(job["board_id"], params)
    try:
        board.prepare_session()
        board.start_stream(job["buffer_samples"])
        _reply(out, b"")
        while os.read(0, 1):
            _reply(out, board.get_board_data()[job["rows"]].T.tobytes())
    except shim.BrainFlowError as error:
        _reply(out, shim.BrainFlowExitCodes(error.exit_code).name.encode(), -1)
    finally:
        if hasattr(signal, "alarm"):
            signal.alarm(RELEASE_S)
        if board.is_prepared():
            board.release_session()


def main(job: dict[str, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(sys.stderr.fileno(), 1)  # vendors' libraries print
    try:
        _relay(job, out)
    except InputError as error:
        _reply(out, str(error).encode(), -1)
