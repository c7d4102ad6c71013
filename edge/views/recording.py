"""``wakeline record`` on a terminal."""

import numpy as np
from rich.console import RenderableType
from rich.panel import Panel

from edge.base.decision import Quality
from edge.base.stream import Chunk
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.records.recorder import Recorder
from edge.sources.headsets.headset import Headset
from edge.views.screen import Screen, contact, fields, text
from edge.views.words import clock


class RecordingPanel:
    """Shows the contact, so that a loose electrode is found before the drive and not after it."""

    def __init__(self, recorder: Recorder, headset: Headset) -> None:
        self._recorder, self._headset = recorder, headset
        self.screen = Screen(self._render)
        info = headset.info
        signal, picks = SignalSpec(info.rate_hz, (1.0, 40.0), 2.0, 0.5), range(len(info.channels))
        silence = Chunk(0, np.zeros((round(info.rate_hz), len(picks))))
        list(Windower(info, picks, signal).push(silence))  # compile now, while no sample is waiting
        self._windower = Windower(info, picks, signal)
        self._quality = dict.fromkeys(info.channels, Quality.MISSING)

    def push(self, chunk: Chunk) -> None:
        for hop in self._windower.push(chunk):
            self._quality = dict(zip(self._quality, map(Quality, hop.quality.tolist()), strict=True))

    def _render(self, width: int) -> RenderableType:
        recorder, info = self._recorder, self._headset.info
        grid = fields()
        grid.add_row("File", text(str(recorder.file.path)) + text("  SIMULATED" * info.simulated, "yellow"))
        grid.add_row("Label", text(recorder.label or "none", "bold" if recorder.label else "yellow"))
        grid.add_row("Contact", contact(self._quality))
        grid.add_row("Lost", f"{recorder.file.lost / info.rate_hz:.1f} s")
        if self._headset.problem or not recorder.t_s:
            grid.add_row("Headset", text(self._headset.problem or "connecting", "yellow"))
        keys = "a awake, n neutral, d drowsy, 1-9 KSS, 0 no label, q stop"
        return Panel(grid, title=f"Recording {clock(recorder.t_s)}", subtitle=keys, width=width)
