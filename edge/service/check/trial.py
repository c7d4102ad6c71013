"""The script, the detector and the recording, kept in step by the signal's own time."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import takewhile

from edge.base.decision import Decision, Quality
from edge.base.stream import Chunk
from edge.detect.detector import Detector
from edge.records.recorder.edf import EdfWriter
from edge.service.check.script import CONTACT, SHUT, Step
from edge.views.plain import in_use

STEADY_S = 3.0  # of usable signal before the prompts begin
MAX_CONTACT_S = 30.0
REFIT = CONTACT._replace(length_s=1.0, words="No usable signal yet. Adjust the headset.")


@dataclass
class Taken:
    """A step, and the decisions that fell within it."""

    step: Step
    start_s: float
    decisions: list[Decision] = field(default_factory=list)

    @property
    def end_s(self) -> float:
        return self.start_s + self.step.length_s


class Trial:
    """Time begins with the first sample, as the recording's does, so that playing it back gives the same.

    ``survey`` is a second detector, which only judges the contact of electrodes that the first leaves out.
    """

    def __init__(
        self,
        detector: Detector,
        rate_hz: float,
        steps: list[Step],
        on_step: Callable[[Step], None],
        *,
        survey: Detector | None = None,
        recording: EdfWriter | None = None,
    ) -> None:
        self.detector = detector
        self.taken: list[Taken] = []
        self.contact: list[tuple[float, dict[str, Quality]]] = []
        """Every electrode's, at each decision."""
        self.finished = False
        """Whether no step is left, or the contact never became good enough to begin."""
        self._rate_hz, self._to_come, self._on_step = rate_hz, deque(steps), on_step
        self._survey, self._recording = survey, recording
        self._surveyed: dict[str, Quality] = {}
        self._origin: int | None = None
        self._position = 0
        self._labelled_until_s = 0.0

    @property
    def t_s(self) -> float:
        return self._position / self._rate_hz

    @property
    def complete(self) -> bool:
        return self.finished and not self._to_come

    @property
    def progress(self) -> float:
        whole_s = (self.taken[-1].end_s if self.taken else 0.0) + sum(s.length_s for s in self._to_come)
        return self.t_s / whole_s

    def push(self, chunk: Chunk) -> list[Decision]:
        """Cut the chunk, and the gap before it, where each step ends."""
        if self._origin is None:
            if not len(chunk.samples_uv):
                return []
            self._origin = chunk.start
            self._begin(CONTACT)
        start, samples_uv = chunk.start - self._origin, chunk.samples_uv
        decisions: list[Decision] = []
        while not self.finished:
            end = round(self.taken[-1].end_s * self._rate_hz)
            count = min(max(end - start, 0), len(samples_uv))
            decisions += self._feed(Chunk(min(start, end), samples_uv[:count]))
            start, samples_uv = start + count, samples_uv[count:]
            if self._position < end:
                break
            self._next()
        return decisions

    def _feed(self, chunk: Chunk) -> list[Decision]:
        self._position = chunk.start + len(chunk.samples_uv)
        if self._recording:
            self._recording.skip(chunk.start - self._recording.position)
            self._recording.append(chunk.samples_uv)
        decisions = self.detector.push(chunk)
        others = {other.t: other.quality for other in self._survey.push(chunk)} if self._survey else {}
        for decision in decisions:
            self._surveyed = others.get(decision.t, self._surveyed)
            self.contact.append((decision.t, self._surveyed | decision.quality))
        self.taken[-1].decisions += decisions
        return decisions

    def _next(self) -> None:
        if self.taken[-1].step.stage == CONTACT.stage and not self._steady():
            if self.taken[-1].end_s < MAX_CONTACT_S:
                self._begin(REFIT)
            else:
                self.finished = True
        elif self._to_come:
            self._begin(self._to_come.popleft())
        else:
            self.finished = True

    def _steady(self) -> bool:
        recent = [d for taken in self.taken for d in taken.decisions if d.t > self.t_s - STEADY_S]
        return bool(recent) and all(map(in_use, recent))

    def _begin(self, step: Step) -> None:
        before = self.taken[-1] if self.taken else None
        self.taken.append(now := Taken(step, before.end_s if before else 0.0))
        if step.label == SHUT:
            self.detector.acknowledge()  # as a driver would have, so that each closure is timed from silence
        if self._recording and now.start_s >= self._labelled_until_s:
            alike = takewhile(lambda later: later.label == step.label, self._to_come)
            length_s = step.length_s + sum(later.length_s for later in alike)
            self._recording.annotate(step.label, length_s)
            self._labelled_until_s = now.start_s + length_s
        if before is None or step is not before.step:
            self._on_step(step)
