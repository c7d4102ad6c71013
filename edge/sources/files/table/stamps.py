"""Timestamps written as text, in seconds."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from edge.base.stream import Floats

_DAY_S, _HOUR_S = 86_400.0, 3_600.0
_STAMP = re.compile(
    r"\[?(?:(?P<date>.*\d)[T_ ,]+)??(?:(?P<hour>\d\d?):)?(?P<minute>\d\d?):(?P<second>\d\d)"
    r"(?:[.,:](?P<part>\d+))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:z|utc|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?"
    r"(?:\d\d/\d\d/\d{4})?\]?",  # PhysioNet brackets a time of day, and may put the date after it
    re.IGNORECASE,
)
_LONGEST_STAMP = 64


def is_stamp(cell: str) -> bool:
    return len(cell) <= _LONGEST_STAMP and _STAMP.fullmatch(cell) is not None


class StampReader:
    """Reads a column from its start, so that it can follow a time of day past midnight."""

    def __init__(self) -> None:
        self._last_s: float | None = None
        self._date: str | None = None
        self._carry_s = 0.0

    def read(self, cells: Sequence[str]) -> Floats:
        """(rows,) seconds from some fixed moment; NaN for a cell that is no time."""
        times = np.empty(len(cells))
        known_whole, whole_s = None, np.nan
        for row, cell in enumerate(cells):
            whole, point, part = cell.strip().rpartition(".")
            if not (part.isdecimal() and ":" in whole):
                times[row] = self._parse(cell.strip())
                continue
            if whole != known_whole:  # hundreds of rows share each second
                known_whole, whole_s = whole, self._parse(whole)
            times[row] = whole_s + float(point + part)
        return times

    def _parse(self, cell: str) -> float:
        found = _STAMP.fullmatch(cell) if len(cell) <= _LONGEST_STAMP else None
        if not found:
            return np.nan
        hour = int(found["hour"] or 0)
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"][0] in "pP")
        time_s = hour * _HOUR_S + int(found["minute"]) * 60 + float(f"{found['second']}.{found['part'] or 0}")
        if zone := found["zone"]:
            time_s -= int(zone) * _HOUR_S + int(zone[0] + (found["zone_minute"] or "0")) * 60
        if found["date"] and self._date and found["date"] != self._date:
            self._carry_s += _days_between(self._date, found["date"]) * _DAY_S
        elif not found["date"] and self._last_s is not None:
            turn_s = _DAY_S if found["hour"] else _HOUR_S  # a spreadsheet saves only minutes and seconds
            self._carry_s += turn_s * round(
                (self._last_s - time_s) / turn_s * 0.625
            )  # a turn, from 80% of one
        self._last_s, self._date = time_s, found["date"] or self._date
        return time_s + self._carry_s


@lru_cache(maxsize=16)
def _days_between(first: str, second: str) -> int:
    """Of 01/02 and 02/02, day first or month first, the reading that puts them closer. Failing any, a day."""
    spans = []
    for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        try:
            days = [date(*(int(re.findall(r"\d+", text)[at]) for at in order)) for text in (first, second)]
        except (ValueError, IndexError, OverflowError):
            continue
        spans.append((days[1] - days[0]).days)
    return min(spans, key=abs, default=1)
