"""The delay that a driver feels: from the lids closing to the warning's frame and sound, live."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.live import awake_drive
from benchmarks.rig import CYTON, running_service
from edge.detect.builtin.scorer import SIGNAL
from edge.sources.headsets.boards import describe_board
from edge.sources.simulated.events import Event

OPEN_S = 15.0  # a few blinks have been seen by then, and the start-up cue is over
SHUT_S = 6.0  # a warning later than this is a miss
AT_ONCE = 4  # the services mostly sleep
QUIET_S = 1.0


def measure_closures(board: str, count: int) -> dict[str, Any]:
    """One row of ``closures``. Each is a new person's, in a new run, so that no earlier warning helps it."""
    with ThreadPoolExecutor(AT_ONCE) as pool:
        trials = list(pool.map(partial(_trial, board, count), range(1, count + 1)))
    row: dict[str, Any] = {"board": board, "driver": _driver(board), "closures": count, "trials": trials}
    for output in ("frame", "sound"):
        delays_s = [delay_s for trial in trials if (delay_s := trial[f"{output}_s"]) is not None]
        row[f"{output}s"] = len(delays_s)
        for name, summary in (("p50", np.median), ("max", np.max)):
            row[f"{output}_{name}_s"] = round(float(summary(delays_s)), 3) if delays_s else None
    return row


def warning_delays_s(
    closed_s: float, warnings_s: list[float], sounds_s: list[float]
) -> dict[str, float | None]:
    """From the times of the warning frames and of the sound. One that was on already is no answer."""

    def first(times_s: list[float]) -> float | None:
        delay_s = next((t_s - closed_s for t_s in times_s if t_s > closed_s - QUIET_S), None)
        return round(delay_s, 3) if delay_s is not None and 0 < delay_s <= SHUT_S else None

    frame_s = first(warnings_s)
    return {"frame_s": frame_s, "sound_s": frame_s and first(sounds_s)}  # without a warning, it was a cue


def _driver(board: str) -> str:
    """Wakeline's own readers, which a Pi uses."""
    return "serial" if board == CYTON else "ble"


def _trial(board: str, count: int, person: int) -> dict[str, float | None]:
    start_s = OPEN_S + SIGNAL.hop_s * (person - 0.5) / count  # the trials spread evenly over a hop
    samples_uv = awake_drive(board, start_s + 30, person, [Event("closure", start_s, SHUT_S + 1)])
    with running_service(board, _driver(board), samples_uv, sound=True, number=person) as watch:
        watch.until_ready()
        watch.until_connected()
        watch.during(start_s + SHUT_S + QUIET_S)
    # A Muse holds a sample until its packet is full, so the least delayed of the next ones tells the time.
    rate_hz = describe_board(board).rate_hz
    near = [
        t_s - (n / rate_hz - start_s) for n, t_s in watch.sent_s.items() if 0 <= n / rate_hz - start_s < 0.25
    ]
    closed_s = min(near, default=math.inf)
    return warning_delays_s(closed_s, [t_s for t_s, status in watch.frames if status.warning], watch.sounds_s)
