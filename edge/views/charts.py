"""Small inline SVG charts, so that a page needs neither matplotlib nor a script. NaN is never drawn."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from edge.views.page import Html, tag

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#8a8a8a", "#b8a900")
WIDTH = 920
LEFT, RIGHT = 76, WIDTH - 28
_LETTER = 7.2  # a letter's width, generously
_MAX_LABEL = 36
_DOTTED_UP_TO = 24  # points in a line; beyond it their dots would merge


@dataclass(frozen=True)
class Axis:
    """Maps ``low`` to ``high`` onto the pixels ``start`` to ``end``."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False

    @classmethod
    def around(cls, values: Iterable[float], start: float, end: float, log: bool = False) -> "Axis":
        shown = [float(value) for value in values if _drawable(value, log)] or [1.0]
        low, high = min(shown), max(shown)
        if log:
            return cls(low / 1.5, high * 1.5, start, end, log)
        return cls(low, high if high - low > 1e-9 * abs(high) else low + (abs(low) or 1.0), start, end)

    def at(self, value: float) -> float:
        low, high, value = self.low, self.high, min(max(float(value), self.low), self.high)
        share = math.log(value / low) / math.log(high / low) if self.log else (value - low) / (high - low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[float]:
        if self.log:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            steps = (1, 2, 5) if len(decades) < 5 else (1,)
            return [t for d in decades for s in steps if self.low <= (t := s * 10.0**d) <= self.high]
        span = self.high - self.low
        step = next(t for s in (1, 2, 5, 10) if span / (t := s * 10 ** math.floor(math.log10(span / 7))) <= 7)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [i * step for i in range(first, last + 1)]


def line_chart(
    series: Mapping[str, tuple[Any, Any]],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    y_range: tuple[float, float] | None = None,
    log_x: bool = False,
    log_y: bool = False,
    marks: Mapping[str, float] | None = None,
    scatter: bool = False,
    height: int = 280,
) -> Html:
    """Each series is its x and its y values. ``marks`` are named levels, drawn dashed."""
    marks = marks or {}
    x = Axis.around((value for xs, _ in series.values() for value in xs), LEFT, RIGHT, log_x)
    levels = [*(value for _, ys in series.values() for value in ys), *marks.values()]
    y = Axis.around(y_range or levels, height - 44, 16, log_y)
    drawn = [x_grid(x, y.end, y.start, x_label), y_grid(y, y_label)]
    for name, level in marks.items():
        if _drawable(level, log_y):
            drawn.append([tag("line", x1=LEFT, x2=RIGHT, y1=y.at(level), y2=y.at(level), class_="mark")])
            drawn.append([label(name, RIGHT, y.at(level) - 4, "end")])
    colours = _colours(series)
    for name, (xs, ys) in series.items():
        drawn.append(list(curve(x, y, xs, ys, colours[name], scatter)))
    return figure(title, height, drawn, colours)


def bar_chart(
    labels: Sequence[str],
    series: Mapping[str, Any],
    *,
    title: str = "",
    x_label: str = "",
    x_range: tuple[float, float] | None = None,
    log: bool = False,
    marks: Mapping[str, float] | None = None,
    intervals: Mapping[str, Sequence[tuple[float, float]]] | None = None,
) -> Html:
    """A group of horizontal bars for each label. Each series, and its ``intervals``, has an entry a label."""
    marks, intervals = marks or {}, intervals or {}
    names = [text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…" for text in labels]
    left = 16 + _LETTER * max(map(len, names), default=0)
    ends = [end for pairs in intervals.values() for pair in pairs for end in pair]
    values = [0.0, *(value for row in series.values() for value in row), *marks.values(), *ends]
    x = Axis.around(x_range or values, left, WIDTH - 64, log)
    top, bar = 22, 15
    group = bar * len(series) + 10
    bottom = top + group * len(names)
    zero = x.start if log else x.at(0.0)
    colours = _colours(series)
    drawn = x_grid(x, top, bottom, x_label)
    for i, text in enumerate(names):
        drawn.append(label(text, left - 8, top + group * (i + 0.5) + 4, "end"))
        for j, (name, row) in enumerate(series.items()):
            if not _drawable(row[i], log):
                continue
            y, (near, far) = top + group * i + 5 + bar * j, sorted((zero, x.at(row[i])))
            hint = tag("title", f"{labels[i]}, {name}: {number(row[i])}")
            drawn.append(tag("rect", hint, x=near, y=y, width=far - near, height=bar - 2, fill=colours[name]))
            if name in intervals and all(_drawable(end, log) for end in intervals[name][i]):
                low, high = map(x.at, intervals[name][i])
                drawn.append(tag("path", d=f"M{low} {y + 3}v7m0 -3.5H{high}m0 -3.5v7", class_="whisker"))
                far = max(far, high)
            drawn.append(label(number(row[i]), far + 5, y + bar - 4, "start"))
    for name, level in marks.items():
        if _drawable(level, log):
            drawn.append(tag("line", x1=x.at(level), x2=x.at(level), y1=top, y2=bottom, class_="mark"))
            drawn.append(label(name, x.at(level), top - 6))
    return figure(title, bottom + 44, drawn, colours)


def curve(x: Axis, y: Axis, xs: Any, ys: Any, colour: str, scatter: bool = False) -> Iterator[Html]:
    """A line that breaks wherever a value is missing."""
    points = zip(xs, ys, strict=True)
    for shown, run in groupby(points, lambda p: _drawable(p[0], x.log) and _drawable(p[1], y.log)):
        if not shown:
            continue
        pixels = [(x.at(a), y.at(b)) for a, b in run]
        if not scatter:
            path = " ".join(f"{a:g},{b:g}" for a, b in pixels)
            yield tag("polyline", points=path, fill="none", stroke=colour, stroke_width=1.6)
        if scatter or len(xs) <= _DOTTED_UP_TO or len(pixels) == 1:
            radius = 3 if len(xs) <= _DOTTED_UP_TO else 1.5
            yield from (tag("circle", cx=a, cy=b, r=radius, fill=colour) for a, b in pixels)


def x_grid(x: Axis, top: float, bottom: float, name: str) -> list[Html]:
    lines = [tag("line", x1=x.at(t), x2=x.at(t), y1=top, y2=bottom, class_="grid") for t in x.ticks()]
    numbers = [label(number(t, 6), x.at(t), bottom + 17) for t in x.ticks()]
    return [*lines, *numbers, label(name, (x.start + x.end) / 2, bottom + 36)]


def y_grid(y: Axis, name: str) -> list[Html]:
    lines = [tag("line", x1=LEFT, x2=RIGHT, y1=y.at(t), y2=y.at(t), class_="grid") for t in y.ticks()]
    numbers = [label(number(t, 6), LEFT - 6, y.at(t) + 4, "end") for t in y.ticks()]
    turned = f"translate(14 {(y.start + y.end) / 2}) rotate(-90)"
    return [*lines, *numbers, tag("text", name, transform=turned, text_anchor="middle")]


def label(text: str, x: float, y: float, anchor: str = "middle") -> Html:
    return tag("text", text, x=x, y=y, text_anchor=anchor)


def figure(title: str, height: float, drawn: object, colours: Mapping[str, str]) -> Html:
    """The drawing under its title, with a legend where there is more than one colour."""
    keys = (tag("span", tag("i", style=f"background:{c}"), name) for name, c in colours.items())
    return tag(
        "figure",
        tag("figcaption", title) if title else None,
        tag("svg", drawn, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=title or "chart"),
        tag("div", keys, class_="legend") if len(colours) > 1 else None,
    )


def number(value: float, digits: int = 3) -> str:
    """``digits`` significant digits, and whole numbers from 100 up."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.{digits}g}"


def _colours(series: Mapping[str, object]) -> dict[str, str]:
    return {name: COLOURS[i % len(COLOURS)] for i, name in enumerate(series)}


def _drawable(value: float | None, log: bool) -> bool:
    return value is not None and math.isfinite(value) and (value > 0 or not log)
