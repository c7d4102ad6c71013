"""The trip report."""

import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from edge.base.decision import Eyes
from edge.records.triplog.reader import UNLOGGED, Step, Trip
from edge.views import charts
from edge.views.page import Html, banner, facts, note, page, paragraph, section, table, tag, tiles
from edge.views.words import CAUSES, HINTS, clock

MAX_ROWS = 200
SCORE_COLUMNS = 800  # about one a pixel, however long the trip
_STATE_COLOURS = {
    "awake": "#009e73",
    "drowsy": "#d55e00",
    "calibrating": "#56b4e9",
    "poor_signal": "#e6c200",
    "no_signal": "#7b3294",
    UNLOGGED: "#8a8a8a",
}
_WARNING_COLOUR = "#c4122f"
_SHUT_COLOUR, _OPEN_COLOUR = "#cc79a7", "#c9d1db"
_BLIND = ("poor_signal", "no_signal", UNLOGGED)
_HINTS = {quality.name.lower(): hint for quality, hint in HINTS.items()}


class Stretch(NamedTuple):
    start_s: float
    end_s: float
    value: Any
    steps: list[Step]


def stretches(trip: Trip, key: Callable[[Step], Any]) -> list[Stretch]:
    """The runs of steps with the same true ``key``."""
    runs = ((value, list(steps)) for value, steps in groupby(trip.steps, key) if value)
    return [Stretch(steps[0].start_s, steps[-1].end_s, value, steps) for value, steps in runs]


def time_in_states(trip: Trip) -> dict[str, float]:
    spent_s = dict.fromkeys(_STATE_COLOURS, 0.0)
    for step in trip.steps:
        spent_s[step.state] += step.end_s - step.start_s
    return spent_s


def warnings(trip: Trip) -> list[Stretch]:
    """Each warning, from the decision that raised it to the one that cleared it, with its highest level."""
    found = []
    after = {step.start_s: step.end_s for step in trip.steps if not step.warning and step.state != UNLOGGED}
    for _, end_s, _, steps in stretches(trip, lambda step: step.warning > 0):
        found.append(Stretch(steps[0].end_s, after.get(end_s, end_s), max(s.warning for s in steps), steps))
    return found


def closures(trip: Trip) -> list[Stretch]:
    return stretches(trip, lambda step: step.eyes is Eyes.SHUT)


def eyes_seen_s(trip: Trip) -> float:
    """0 with the eye tracker off, and in a log from before there was one."""
    return sum(step.end_s - step.start_s for step in trip.steps if step.eyes)


def trip_page(trip: Trip) -> Html:
    spent_s, raised = time_in_states(trip), warnings(trip)
    headline = {
        "Duration": clock(trip.duration_s),
        "Warnings": len(raised),
        **({"Eye closures": len(closures(trip))} if eyes_seen_s(trip) else {}),
        "Monitored": f"{(spent_s['awake'] + spent_s['drowsy']) / trip.duration_s:.0%}",
        "Poor signal": clock(spent_s["poor_signal"]),
        "No signal": clock(spent_s["no_signal"]),
    }
    states = [(_words(state), clock(s), f"{s / trip.duration_s:.1%}") for state, s in spent_s.items() if s]
    return page(
        f"Trip report: {trip.name}",
        banner("The configured model could not be used, so a fallback ran.") if trip.fallback else None,
        tiles(headline),
        section("Timeline", _timeline(trip)),
        section("Warnings", _warnings(trip, raised)),
        _eyes(trip),
        section("Time without signal", _blind(trip)),
        section("Time in each state", table(("State", "Time", "Share"), states)),
        _contact(trip),
        _events(trip),
        section("About this log", _about(trip)),
        simulated=trip.simulated,
    )


def _timeline(trip: Trip) -> Html:
    unit, unit_s = next(
        (u for u in (("hours", 3600), ("minutes", 60)) if trip.duration_s >= 4 * u[1]), ("seconds", 1)
    )
    x = charts.Axis(0.0, trip.duration_s / unit_s, charts.LEFT, charts.RIGHT)
    eyes = stretches(trip, lambda step: step.eyes is not None)
    room = 22 if eyes else 0
    y = charts.Axis(0.0, 1.0, 240 + room, 84 + room)

    def block(run: Stretch, top: float, height: float, colour: str, words: str) -> Html:
        left, right = x.at(run.start_s / unit_s), x.at(run.end_s / unit_s)
        hint = tag("title", f"{words}, {clock(run.start_s)} to {clock(run.end_s)}")
        return tag("rect", hint, x=left, y=top, width=max(right - left, 0.8), height=height, fill=colour)

    runs = stretches(trip, lambda step: step.state)
    runs.sort(key=lambda run: run.value != "awake")  # awake is drawn first, so that it hides nothing brief
    times, scores = zip(*_scores(trip, unit_s), strict=True)
    drawn = [
        charts.x_grid(x, y.end, y.start, f"{unit} since the start"),
        charts.y_grid(y, "drowsiness score"),
        [charts.label(name, charts.LEFT - 6, at, "end") for name, at in (("warning", 28), ("state", 60))],
        [block(run, 42, 26, _STATE_COLOURS[run.value], _words(run.value)) for run in runs],
        [
            block(run, 36 - 10 * run.value, 10 * run.value, _WARNING_COLOUR, f"warning {run.value}")
            for run in stretches(trip, lambda step: step.warning)
        ],
        [charts.label("eyes", charts.LEFT - 6, 87, "end")] if eyes else None,
        [block(run, 74, 16, _OPEN_COLOUR, "eyes seen") for run in eyes],
        [block(run, 74, 16, _SHUT_COLOUR, "eyes shut") for run in closures(trip)],
        charts.curve(x, y, times, scores, charts.COLOURS[0]),
    ]
    seen = {run.value for run in runs}
    legend = {_words(state): colour for state, colour in _STATE_COLOURS.items() if state in seen}
    if eyes:
        legend |= {"eyes open": _OPEN_COLOUR, "eyes shut": _SHUT_COLOUR}
    return charts.figure("", 284 + room, drawn, legend | {"warning, levels 1 to 3": _WARNING_COLOUR})


def _scores(trip: Trip, unit_s: float) -> Iterator[tuple[float, float]]:
    """The highest score in each column, so that thinning hides no peak."""
    for _, column in groupby(trip.steps, lambda step: int(step.end_s / trip.duration_s * SCORE_COLUMNS)):
        steps = list(column)
        scores = [step.score for step in steps if step.score is not None]
        yield steps[-1].end_s / unit_s, max(scores, default=math.nan)


def _warnings(trip: Trip, raised: list[Stretch]) -> object:
    if not raised:
        return paragraph("None. That says nothing of the time that was not monitored.")
    answers_s = [event.t_s for event in trip.events if event.kind == "acknowledged"]

    def ending(run: Stretch) -> str:
        if any(run.start_s <= t_s <= run.end_s for t_s in answers_s):
            return "acknowledged"
        return "still on where the log stops" if run.end_s == run.steps[-1].end_s else "ended"

    def causes(run: Stretch) -> str:
        return ", ".join(dict.fromkeys(CAUSES[step.cause] for step in run.steps if step.cause))

    header = ["Began", "Lasted", "Highest level", "Outcome", "Cause"]
    rows = [(clock(r.start_s), clock(r.end_s - r.start_s), r.value, ending(r), causes(r)) for r in raised]
    columns = len(header) - (not any(row[-1] for row in rows))
    return _limited(tuple(header[:columns]), [row[:columns] for row in rows], "first")


def _eyes(trip: Trip) -> Html | None:
    if not (seen_s := eyes_seen_s(trip)):
        return None
    shut = sorted(closures(trip), key=lambda run: run.start_s - run.end_s)
    known = {
        "Seen": f"{seen_s / trip.duration_s:.0%} of the time",
        "Blinks": f"{trip.blinks}, or {60 * trip.blinks / seen_s:.0f} a minute",
        "Seen shut": f"{sum(run.end_s - run.start_s for run in shut):.1f} s in all",
    }
    rows = [
        (clock(run.start_s), f"{run.end_s - run.start_s:.1f} s", max(s.warning for s in run.steps) or "none")
        for run in shut
    ]
    listing = _limited(("Shut at", "Seen shut for", "Warning"), rows, "longest", 10) if rows else None
    return section("Eyes", facts(known), listing)


def _blind(trip: Trip) -> object:
    runs = stretches(trip, lambda step: step.state in _BLIND and step.state)
    if not runs:
        return paragraph("None.")
    total_s = sum(run.end_s - run.start_s for run in runs)
    runs.sort(key=lambda run: run.start_s - run.end_s)
    rows = [(clock(run.start_s), f"{run.end_s - run.start_s:.1f} s", _words(run.value)) for run in runs]
    summary = paragraph(f"{clock(total_s)} in all, the longest first. Drowsiness then could not be seen.")
    return summary, _limited(("Began", "Lasted", "Cause"), rows, "longest", 20)


def _contact(trip: Trip) -> Html | None:
    rows = [
        (name, fault, f"{spent_s:.1f} s", _HINTS.get(fault))
        for name, faults_s in trip.faults_s.items()
        for fault, spent_s in faults_s.items()
    ]
    header = ("Electrode", "Fault", "Time", "Remedy")
    return section("Contact", _limited(header, rows, "first")) if rows else None


def _events(trip: Trip) -> Html | None:
    told = (event for event in trip.events if event.kind not in ("end", "battery"))
    rows = [(clock(event.t_s), _words(event.kind), event.text) for event in told]
    return section("Events", _limited(("Time", "Event", "Detail"), rows, "first")) if rows else None


def _about(trip: Trip) -> object:
    names = {
        "source": "Source",
        "model": "Model",
        "channels": "Channels",
        "clock": "Device clock at the start",
    }
    known = {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        for key, name in names.items()
        if (value := trip.header.get(key))
    }
    if charge := [event.text for event in trip.events if event.kind == "battery"]:
        known["Headset battery"] = f"{charge[0]} at first" + f", {charge[-1]} at last" * (len(charge) > 1)
    if trip.header:
        stopped = any(event.kind == "end" for event in trip.events)
        known["End"] = "a clean stop" if stopped else "abrupt: power off, a crash, or still running"
    if trip.damaged_lines:
        known["Damaged lines left out"] = str(trip.damaged_lines)
    caveat = " The device's clock may be wrong, and nothing here depends on it." if trip.header else ""
    return facts(known), note(f"Times count from the start of the trip. The log holds no EEG.{caveat}")


def _limited(header: tuple[str, ...], rows: list[Any], which: str, most: int = MAX_ROWS) -> object:
    more = note(f"These are the {which} {most} of {len(rows)}.") if len(rows) > most else None
    return table(header, rows[:most]), more


def _words(state: str) -> str:
    return state.replace("_", " ")
