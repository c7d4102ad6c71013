"""Recordings saved as text: OpenBCI GUI, BrainFlow, muse-lsl, Mind Monitor, Emotiv, and any other table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.base.stream import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Floats
from edge.sources.files import scale, timing
from edge.sources.files.dialect import sniff
from edge.sources.files.layout import EPOCH_S, find_layout
from edge.sources.files.parse import Parser
from edge.sources.files.recording import SAME_RATE, Options, Recording
from edge.sources.files.timing import Clock, Rows
from edge.sources.headsets.boards import describe_board

_HEAD_ROWS, _HEAD_VALUES = 16_384, 2**21  # the rate and unit are judged on a headset's first minute or so
# Rows may come this much slower or faster than the stated rate: Bluetooth drops some, but invents none.
_AGREEMENT = (0.7, 1.1)
_NOTABLE_LOSS = 0.03
_FASTEST_GUESS_HZ = 1_100.0  # steps of 0.5 are more likely seconds between band powers than milliseconds
_LONGEST_INTERVAL_S = 100.0  # between the rows of a slow log; larger steps count microseconds
_TIME_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


class TableRecording(Recording):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self._dialect = sniff(path)
        self._layout = layout = find_layout(self, self._dialect)
        self.format = layout.format
        if len(layout.eeg) > MAX_CHANNELS:
            raise self.error(
                f"it has {len(layout.eeg)} channels, over the limit of {MAX_CHANNELS}; "
                "a recording has one sample a line, and a column for each channel"
            )
        channels = self.renamed(layout.names)
        self._count = len(channels)
        self._head = head = self._read_head()
        self._time_unit_s, self._epoch = 1.0, False
        self._clock = self._measure_clock()
        rate_hz = self._choose_rate()
        values = head.values[:, : self._count]
        self._factors = scale.to_microvolts(self, layout.units[: self._count], values, rate_hz)
        rails = layout.rails_uv
        if rails and (np.abs(values * self._factors - np.mean(rails)) > 0.505 * np.ptp(rails)).any():
            rails = None  # another gain or model
        self.info = self.describe(rate_hz, channels, (rails,) * self._count if rails else None, layout.origin)

    def runs(self) -> Iterator[Chunk]:
        blocks = (
            Rows(rows.values[:, : self._count] * self._factors, self._seconds(rows.time_s), rows.counter)
            for rows in Parser(self, self._dialect, self._layout)
        )
        counter = timing.learn_counter(self._head.counter, self._layout.counter_rule)
        exact = counter is not None and self._layout.counter_rule is not None
        least_gap_s = timing.COUNTED_LEAST_GAP_S if exact else self._layout.least_gap_s
        return timing.place(blocks, self.info.rate_hz, self._clock, counter, least_gap_s, self.note)

    def _read_head(self) -> Rows:
        wanted = min(_HEAD_ROWS, _HEAD_VALUES // len(self._layout.eeg))
        blocks: list[Rows] = []
        for rows in Parser(self, self._dialect, self._layout):
            blocks.append(rows)
            if sum(len(block.values) for block in blocks) >= wanted:
                break
        if not any(np.isfinite(block.values).any() for block in blocks):
            raise self.error("its EEG columns hold no numbers; export the raw signal")
        values, time_s, counter = (
            None if parts[0] is None else np.concatenate(parts)[:wanted]
            for parts in zip(*blocks, strict=True)
        )
        assert values is not None
        return Rows(values, time_s, counter)

    def _seconds(self, stamps: Floats | None) -> Floats | None:
        if stamps is None or self._clock is None:
            return None
        # Among Unix times, 0 stands for a row that got none.
        return np.where(self._epoch & (stamps <= 0), np.nan, stamps * self._time_unit_s)

    def _measure_clock(self) -> Clock | None:
        layout, stamps = self._layout, self._head.time_s
        if stamps is None or layout.time is None or np.isfinite(stamps).sum() < 2:
            return None
        steps = np.diff(stamps)
        if np.sum(steps < 0) > 4 * np.sum(steps > 0) + 4:
            raise self.error("its timestamps run backwards; sort the rows by time, the earliest first")
        middle = np.nanmedian(stamps)
        as_epoch = [unit for unit in _TIME_UNITS if EPOCH_S[0] < middle * unit < EPOCH_S[1]]
        self._epoch = bool(as_epoch)
        stamps = np.where(self._epoch & (stamps <= 0), np.nan, stamps)
        stated = layout.time_unit_s if self._dialect.is_numeric(layout.time) else 1.0
        if stated is None and not as_epoch and np.mean(steps == 1) > 0.9:
            layout.counter, layout.time = layout.time, None  # sample numbers, under the heading of a time
            self._head = Rows(self._head.values, None, stamps)
            return None
        counter = timing.learn_counter(self._head.counter, layout.counter_rule)
        positions = np.cumsum(timing.counted_steps(counter, self._head._replace(time_s=None), MIN_RATE_HZ))
        # A clock that counts from the computer's start can pass for a Unix time in another unit.
        units = [stated] if stated else list(dict.fromkeys([*as_epoch, *_TIME_UNITS]))
        clocks = {}
        for unit in units:
            clocks[unit] = clock = timing.measure_clock(stamps * unit, positions)
            fastest_hz = MAX_RATE_HZ if unit == units[0] else self.options.rate_hz or _FASTEST_GUESS_HZ
            if clock and MIN_RATE_HZ <= clock.rate_hz <= fastest_hz * _AGREEMENT[1]:
                if unit != units[0]:
                    self.note(f"its times have no unit, and are read as {_TIME_UNITS[unit]}")
                self._time_unit_s = unit
                return clock
            if as_epoch == [unit] == [1.0] and (clock is None or clock.tick_s < _LONGEST_INTERVAL_S):
                break
        self._time_unit_s = units[0]
        return clocks[units[0]]

    def _choose_rate(self) -> float:
        layout, asked = self._layout, self.options.rate_hz
        stated = asked or layout.rate_hz
        if self._clock is None:
            if layout.time is not None:
                self.note("its timestamps are too coarse or too few to show the rate, or a gap")
            if stated is None and self.options.board is not None:
                return describe_board(self.options.board).rate_hz
            if stated is None:
                raise self.error(
                    "nothing in it tells the sampling rate; give it, as in --rate 256 (a dataset list has a "
                    "rate_hz column)"
                )
            if layout.rate_hz and stated != layout.rate_hz:
                self.note(f"reading it at {stated:g} Hz as asked, though {layout.rate_hz:g} Hz is stated")
            return stated
        measured = self._clock.rate_hz
        rate_hz = timing.nominal_rate(measured)
        if rate_hz < MIN_RATE_HZ and not (asked and asked == layout.rate_hz):
            remedy = "record raw EEG at its full rate"
            if layout.format == "Mind Monitor":
                remedy = "set Mind Monitor's Recording Interval to Constant, and record again"
            raise self.error(
                f"its raw values come at a rate of {measured:.3g} Hz, and at least {MIN_RATE_HZ:g} a second "
                f"are needed; {remedy}"
            )
        if stated is None:
            # A Muse that loses one packet in forty comes near 250 Hz; a file resampled to that hits it.
            lossy = rate_hz not in timing.STANDARD_RATES_HZ or abs(measured / rate_hz - 1) > SAME_RATE
            stated = next(
                (usual for usual in layout.usual_rates_hz if lossy and 0.85 < measured / usual < 1.05),
                rate_hz,
            )
            if lossy and layout.usual_rates_hz and stated not in layout.usual_rates_hz:
                self.note(f"its timestamps give {stated:g} Hz, which no Muse has; samples were probably lost")
        if not _AGREEMENT[0] <= measured / stated <= _AGREEMENT[1]:
            if asked and asked == layout.rate_hz:
                self.note(f"its timestamps give {rate_hz:g} Hz and are ignored, so they show no gap")
                self._clock = None
                return asked
            remedy = "leave out --rate" if asked else "give the true rate with --rate"
            raise self.error(f"its timestamps give a rate of {rate_hz:g} Hz, not {stated:g}; {remedy}")
        if measured < (1 - _NOTABLE_LOSS) * stated or (
            rate_hz != stated and rate_hz in timing.STANDARD_RATES_HZ
        ):
            self.note(
                f"it is read at {stated:g} Hz, but its timestamps show {measured:.1f} rows a second: "
                "either that rate is wrong, or samples were lost in places that cannot be told"
            )
        return stated
