"""One labelled recording through the detector, as a driver would meet it."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from edge import Chunk, Decision, Detector, PolicyConfig, State, open_recording

ALERT, DROWSY = ("eyes_open", "quick_blinks"), ("eyes_shut", "long_blinks")
EPISODE_S = 3.0  # a shorter closure need not warn
GRACE_S = 1.0  # a cue to open the eyes leads the lids by up to this
SEAM_S = 1.01  # takes of one label that are joined by no more than this are one stretch
PACKET = 12  # samples, as a Muse sends them; other headsets lose single samples

Span = tuple[float, float]


class Setting(NamedTuple):
    policy: PolicyConfig = PolicyConfig()
    lost_share: float = 0.0


class Trial(NamedTuple):
    delays_s: list[float | None]
    """For each episode, from its mark to a warning that began within it."""
    alert_s: float
    watched_s: float
    """Of the alert time, that in which the eyes or the spectrum were being judged."""
    warned_s: float
    false_warnings: int
    warnings: int
    blinks: int
    marked_blinks: int
    usable: bool


def run_trial(path: Path, setting: Setting) -> Trial:
    """The driver acknowledges as each episode begins, so that no earlier warning can pass for a new one."""
    marks = edfio.read_edf(path).annotations
    episodes = [span for span in _spans(marks, DROWSY) if span[1] - span[0] >= EPISODE_S]
    rows = _decisions(path, setting, [begin for begin, _ in episodes])
    hop_s = rows[1].t - rows[0].t
    starts = [b.t for a, b in pairwise(rows) if b.warning and not a.warning]
    delays_s = [_delay_s(rows, begin, end) for begin, end in episodes]
    spans = _spans(marks, ALERT)
    alert = [row for row in rows if _within(row.t, spans)]
    return Trial(
        delays_s,
        alert_s=hop_s * len(alert),
        watched_s=hop_s * sum(row.score is not None or row.eyes is not None for row in alert),
        warned_s=hop_s * sum(row.warning > 0 for row in alert),
        false_warnings=sum(_within(t_s, spans) for t_s in starts),
        warnings=len(starts),
        blinks=rows[-1].blinks,
        marked_blinks=sum(mark.text == "blink" for mark in marks),
        usable=bool(np.mean([row.state in (State.POOR_SIGNAL, State.NO_SIGNAL) for row in rows]) < 0.3),
    )


def _delay_s(rows: list[Decision], begin: float, end: float) -> float | None:
    """Between closures that come every few seconds, heavy lids warn too. Only seeing this one counts."""
    brief = end - begin < 20
    warned = (row for row in rows if begin < row.t <= end + GRACE_S and row.warning)
    seen = (row.t - begin for row in warned if not brief or (row.eyes, row.cause) == ("shut", "eyes_shut"))
    return next(seen, None)


def _decisions(path: Path, setting: Setting, acknowledge_at_s: list[float]) -> list[Decision]:
    rows: list[Decision] = []
    with open_recording(path) as source:
        detector = Detector(source.info, policy=setting.policy)
        packet = PACKET if "TP9" in source.info.channels else 1
        for chunk in _pieces(source, round(source.info.rate_hz / 4), packet, setting.lost_share):
            if acknowledge_at_s and chunk.start >= acknowledge_at_s[0] * source.info.rate_hz:
                detector.acknowledge()
                acknowledge_at_s.pop(0)
            rows += detector.push(chunk)
    return rows


def _pieces(chunks: Iterable[Chunk], size: int, packet: int, lost_share: float) -> Iterator[Chunk]:
    rng = np.random.default_rng(0)
    for start, samples_uv in chunks:
        lost = np.repeat(rng.random(len(samples_uv) // packet + 1) < lost_share, packet)[: len(samples_uv)]
        cuts = {*range(0, len(lost), size), *(np.flatnonzero(np.diff(lost)) + 1).tolist(), len(lost)}
        for first, last in pairwise(sorted(cuts)):
            if not lost[first]:
                yield Chunk(start + first, samples_uv[first:last])


def _spans(marks: Iterable[edfio.EdfAnnotation], labels: tuple[str, ...]) -> list[Span]:
    spans: list[Span] = []
    for onset, duration, text in marks:
        if text in labels and duration:
            joins = spans and onset - spans[-1][1] <= SEAM_S and duration > EPISODE_S
            spans.append((spans.pop()[0] if joins else onset, onset + duration))
    return spans


def _within(t_s: float, spans: list[Span]) -> bool:
    return any(begin < t_s <= end for begin, end in spans)
