"""``python -m edge.sources.emulator``: an emulated headset from the command line."""

import argparse
import math
import re
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats
from edge.sources.headsets.boards import CYTON, CYTON_DAISY, describe_board
from edge.sources.simulated.cyton import EmulatedCyton
from edge.sources.simulated.simulator import SimulatedSource

_FAULT = re.compile(r"(stall|unplug|lose|garbage)@(\d+\.?\d*):(\d+\.?\d*)")
_STEP = re.compile(r"(\w+):(\d+\.?\d*)")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m edge.sources.emulator",
        description="An emulated Cyton that plays simulated EEG. It prints its port, and runs until stopped.",
        epilog="example: %(prog)s --link /tmp/emulated-cyton --plan awake:150,drowsy:60 --fault unplug@30:5",
    )
    add = parser.add_argument
    add("--link", metavar="PATH", help="make this path a link to the port")
    add("--daisy", action="store_true", help="16 channels at 125 Hz")
    add("--speed", type=float, default=1.0, help="times real time (default 1)")
    add("--samples", metavar="NPY", help="play this array of (samples, channels) in µV instead")
    add("--driver", type=int, default=1, help="which simulated person (default 1)")
    add("--seed", type=int, default=0, help="which of their drives (default 0)")
    add("--plan", default="awake:180,drowsy:120", metavar="STATE:S,...", help="repeats (default %(default)s)")
    add(
        "--fault",
        action="append",
        default=[],
        metavar="KIND@S:AMOUNT",
        help="at S seconds of signal, stall or unplug for AMOUNT seconds, lose AMOUNT samples, "
        "or send AMOUNT bytes of garbage; repeatable",
    )
    return parser


def _fields(pattern: re.Pattern[str], text: str, example: str) -> tuple[str, ...]:
    found = pattern.fullmatch(text.strip())
    if found is None:
        raise InputError(f"cannot read '{text}'; write it like {example}")
    return found.groups()


def _signal(options: argparse.Namespace) -> Floats | Iterable[Chunk]:
    if options.samples:
        with suppress(ValueError, EOFError):
            samples_uv = np.asarray(np.load(options.samples, allow_pickle=False), np.float64)
            if samples_uv.ndim == 2:
                return samples_uv
        raise InputError(
            f"{options.samples} is not an array of (samples, channels); write one with numpy.save"
        )
    board = describe_board(CYTON_DAISY if options.daisy else CYTON)
    steps = [_fields(_STEP, step, "awake:180") for step in options.plan.split(",")]
    plan = [(state, float(seconds)) for state, seconds in steps]
    channels = board.stream_info().channels
    return SimulatedSource(options.driver, options.seed, math.inf, channels, board.rate_hz, plan=plan)


def _inject(board: EmulatedCyton, kind: str, amount: float) -> None:
    if kind == "stall":
        board.stall(amount)
    elif kind == "lose":
        board.lose(round(amount))
    elif kind == "garbage":
        board.garbage(round(amount))
    else:
        board.unplug()
        time.sleep(amount)
        board.plug()


def _run(options: argparse.Namespace) -> None:
    faults = [_fields(_FAULT, fault, "stall@30:5 (or unplug, lose, garbage)") for fault in options.fault]
    with EmulatedCyton(
        _signal(options), link=options.link, daisy=options.daisy, speed=options.speed
    ) as board:
        print(board.port, flush=True)
        for kind, at_s, amount in sorted(faults, key=lambda fault: float(fault[1])):
            while board.position < float(at_s) * board.board.rate_hz:
                time.sleep(0.02)
            _inject(board, kind, float(amount))
        while True:
            signal.pause()


def main() -> None:
    parser = _parser()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(parser.parse_args())
    except KeyboardInterrupt:
        pass
    except (InputError, OSError) as error:
        print(f"emulator: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
