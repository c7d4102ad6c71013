"""Recordings saved as text: what headset software writes, and any other table.

``dialect`` finds how the text is written, ``programs`` and ``layout`` what each column is, and ``parse``
turns the lines into numbers.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import MAX_CHANNELS, Chunk
from edge.sources.files import scale
from edge.sources.files.recording import Options, Recording
from edge.sources.files.table.dialect import sniff
from edge.sources.files.table.parse import Parser
from edge.sources.files.table.programs import MIND_MONITOR, find_layout
from edge.sources.files.timing import HEAD_ROWS, Rows, Signs, Timing
from edge.sources.headsets.boards import find_board
from edge.sources.headsets.known import Known, by_electrodes, known_board

_HEAD_VALUES = 2**21  # 16 MB


class TableRecording(Recording):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self._dialect = dialect = sniff(path)
        self._layout = layout = find_layout(self, dialect)
        self.format = layout.format
        if len(layout.eeg) > MAX_CHANNELS:
            raise self.error(
                f"it has {len(layout.eeg)} channels, over the limit of {MAX_CHANNELS}; "
                "a recording has one sample a line, and a column for each channel"
            )
        names = self.renamed(layout.names)
        head = self._read_head()
        self._picks = self.holding_numbers(names, head.values)
        head = head._replace(values=head.values[:, self._picks])
        headset = self._headset(names)
        numbers = layout.time is None or dialect.is_numeric(layout.time)
        signs = Signs(
            layout.rate_hz, False, headset, layout.counter_rule, layout.time_unit_s if numbers else 1.0
        )
        if layout.format == MIND_MONITOR:
            signs = signs._replace(
                slow_remedy="set Mind Monitor's Recording Interval to Constant, and record again"
            )
        self._timing = Timing(self, head, signs)
        rate_hz = self._timing.rate_hz
        self._factors = scale.to_microvolts(
            self, [layout.units[at] for at in self._picks], head.values, rate_hz
        )
        words = " ".join([*dialect.title, "simulated" * layout.simulated])
        words += " optics" * any("optics" in name.lower() for name in layout.header)
        channels = tuple(names[at] for at in self._picks)
        self.info = self.describe(rate_hz, channels, head.values * self._factors, headset, words)

    def runs(self) -> Iterator[Chunk]:
        return self._timing.place(
            rows._replace(values=rows.values[:, self._picks] * self._factors)
            for rows in Parser(self, self._dialect, self._layout)
        )

    def _headset(self, names: tuple[str, ...]) -> Known | None:
        """By the program that wrote the file, the user's word, or the electrodes."""
        if self._layout.headset is None and self.options.board is not None:
            with suppress(InputError):
                return known_board(find_board(self.options.board)[1])
        return self._layout.headset or by_electrodes(self._layout.names) or by_electrodes(names)

    def _read_head(self) -> Rows:
        wanted = min(HEAD_ROWS, _HEAD_VALUES // len(self._layout.eeg))
        blocks: list[Rows] = []
        for rows in Parser(self, self._dialect, self._layout):
            blocks.append(rows)
            if sum(len(block.values) for block in blocks) >= wanted:
                break
        if not blocks:
            raise self.error("its EEG columns hold no numbers; export the raw signal")
        values, time_s, counter = (
            None if parts[0] is None else np.concatenate(parts)[:wanted]
            for parts in zip(*blocks, strict=True)
        )
        assert values is not None
        return Rows(values, time_s, counter)
