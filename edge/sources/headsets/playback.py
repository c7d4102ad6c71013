"""Checking a file for BrainFlow's playback board, which passes over what it cannot read without a word."""

import math
from pathlib import Path

from edge.base.errors import InputError
from edge.sources.headsets.boards import Board
from edge.sources.headsets.headset import Playback

MAX_LINE_BYTES = 8191  # the playback board's buffer


def survey(path: Path, board: Board) -> Playback:
    """How many samples the playback board will give, and the longest pause between two of them."""
    n_samples, longest_s, last_s = 0, 0.0, math.nan
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
            separator = b"\t" if b"\t" in line else b","
            fields = line.removesuffix(b"\n").removesuffix(separator).split(separator)
            whole = line.endswith(b"\n") or len(line) == MAX_LINE_BYTES
            if not line.strip() or (len(fields) < board.n_rows and not whole and n_samples):
                continue  # an empty line, or a last one cut short
            try:
                values = list(map(float, fields))
            except ValueError:
                raise InputError(
                    f"{path}: line {number} is not plain numbers, which the playback board needs; "
                    f"read the file with --file alone, adding --board {board.name} if BrainFlow wrote it"
                ) from None
            if len(values) != board.n_rows:
                raise InputError(
                    f"{path}: line {number} has {len(values)} columns but the {board.name} board has "
                    f"{board.n_rows}; name the board that recorded it with --master-board"
                )
            n_samples += 1
            longest_s = max(longest_s, values[board.timestamp_row] - last_s)
            last_s = values[board.timestamp_row]
    if not n_samples:
        raise InputError(f"{path} holds no samples; give a file that BrainFlow or 'wakeline simulate' wrote")
    return Playback(n_samples, longest_s)
