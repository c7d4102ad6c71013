"""Reading a trip log, or the output of ``wakeline run --json``, whatever a power cut left of it."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from edge.base.decision import Cause, Eyes, State
from edge.base.errors import InputError
from edge.base.text import open_text
from edge.detect.policy import MAX_WARNING
from edge.records.triplog import FORMAT, FORMAT_VERSION, trip_files

log = logging.getLogger(__name__)

UNLOGGED = "not_logged"
MAX_STEP_S = 2.5  # lines come at least once a second; a longer silence is a hole in the log
MAX_LINE = 2**16  # characters; a line for 512 channels has a quarter of this
MAX_T_S = 1e9  # thirty years
_STATES = {state.value for state in State}
_EYES, _CAUSES = {eyes.value: eyes for eyes in Eyes}, {cause.value: cause for cause in Cause}


class Step(NamedTuple):
    """A decision, with the time since the one before it, which is the signal that it describes."""

    start_s: float
    end_s: float
    state: str
    warning: int
    score: float | None
    eyes: Eyes | None = None
    cause: Cause | None = None


class Event(NamedTuple):
    t_s: float
    kind: str
    text: str


@dataclass
class Trip:
    header: dict[str, Any] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    faults_s: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each electrode, the seconds that it spent in each fault."""
    blinks: int = 0
    simulated: bool = False
    fallback: bool = False
    damaged_lines: int = 0
    name: str = ""
    _offset_s: float = 0.0
    _count: int = 0

    @property
    def duration_s(self) -> float:
        return self.steps[-1].end_s if self.steps else 0.0

    def take(self, line: dict[str, Any]) -> None:
        """Raises ``ValueError`` for a line that is none of ours."""
        if line.get("format") == FORMAT:
            self.header = self.header or line
        elif "event" in line:
            t_s = _number(line.get("t"), MAX_T_S) + self._offset_s
            self.events.append(Event(t_s, str(line["event"]), str(line.get("text", ""))))
        else:
            self._take_decision(line)
        self.simulated |= line.get("simulated") is True
        self.fallback |= line.get("fallback") is True

    def _take_decision(self, line: dict[str, Any]) -> None:
        t_s, state = _number(line.get("t"), MAX_T_S), str(line.get("state"))
        warning = int(_number(line.get("warning"), MAX_WARNING))
        score = None if line.get("score") is None else _number(line["score"], 1.0)
        count = int(_number(line.get("blinks") or 0, MAX_T_S))
        if state not in _STATES:
            raise ValueError(state)
        start_s = self.duration_s
        if t_s + self._offset_s < start_s:  # a second run was appended to the file
            self._offset_s, self._count = start_s, 0
            self.events.append(Event(start_s, "restart", "the time in the log starts again"))
        end_s = t_s + self._offset_s
        if end_s - start_s > MAX_STEP_S:
            self.steps.append(Step(start_s, end_s - 1.0, UNLOGGED, 0, None))
            start_s = end_s - 1.0
        eyes, cause = _EYES.get(str(line.get("eyes"))), _CAUSES.get(str(line.get("cause")))
        self.steps.append(Step(start_s, end_s, state, warning, score, eyes, cause))
        if count:
            self.blinks, self._count = max(self.blinks + count - self._count, 0), count
        quality = line.get("quality")
        for name, fault in quality.items() if isinstance(quality, dict) else ():
            if fault not in ("good", "missing"):
                spent_s = self.faults_s.setdefault(name, {})
                spent_s[str(fault)] = spent_s.get(str(fault), 0.0) + end_s - start_s


def read_trip(path: Path) -> Trip:
    """A file, with the other parts of its trip; or a folder's latest trip."""
    if path.is_dir():
        found = [file for _, file in trip_files(path) if file.stat().st_size]
        if not found:
            raise InputError(f"{path} holds no trip-000001.jsonl or the like; name the log itself")
        path = found[-1]
    parts = _parts(path)
    trip = Trip(name=parts[0].name)
    for part in parts:
        for line in _lines(part):
            try:
                trip.take(line)
            except ValueError:
                trip.damaged_lines += 1
    if not trip.duration_s:
        raise InputError(f"{path} holds no decisions; give a trip log, or the output of wakeline run --json")
    if trip.damaged_lines:
        log.warning("%s: damaged lines left out: %d", path, trip.damaged_lines)
    return trip


def _parts(path: Path) -> list[Path]:
    header = next(_lines(path), {})
    siblings = [file for _, file in trip_files(path.parent)]
    if header.get("format") != FORMAT or path not in siblings:
        return [path]
    return [file for file in siblings if _has_header(file, header)]


def _has_header(path: Path, header: dict[str, Any]) -> bool:
    try:
        return next(_lines(path), {}) == header
    except InputError:
        return False


def _lines(path: Path) -> Iterator[dict[str, Any]]:
    """Each line's object; an empty one for a line that holds none."""
    with open_text(path) as file:
        while text := file.readline(MAX_LINE):
            if not (text := text.rpartition("\0")[2].strip().lstrip("\ufeff")):
                continue
            try:
                line = json.loads(text)
            except (ValueError, RecursionError):
                line = None
            if not isinstance(line, dict):
                line = {}
            if line.get("format") == FORMAT and line.get("format_version") != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {line.get('format_version')!r} and this Wakeline reads "
                    f"{FORMAT_VERSION}; upgrade"
                )
            yield line


def _number(value: object, highest: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= highest:
        raise ValueError(value)
    return float(value)
