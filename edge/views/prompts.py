"""``wakeline check``'s prompts: a panel on a terminal, else a line for each."""

import sys
from typing import TextIO

from edge.base.decision import Decision, Quality
from edge.views import on_terminal
from edge.views.plain import Changes, faults_of


class Prompts:
    """This one shows nothing. Use it in a ``with`` block."""

    def ask(self, t_s: float, words: str, *, bell: bool) -> None:
        pass

    def show(self, decision: Decision, contact: dict[str, Quality], progress: float) -> None:
        pass

    def __enter__(self) -> "Prompts":
        return self

    def __exit__(self, *_: object) -> None:
        pass


class PromptLines(Prompts):
    """A contact fault gets a line too, with its remedy, so that it can be mended at once."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._changes = Changes(hints=True)

    def ask(self, t_s: float, words: str, *, bell: bool) -> None:
        ring = "\a" * (bell and self._stream.isatty())
        print(f"{t_s:8.1f} s  {words}{ring}", file=self._stream, flush=True)

    def show(self, decision: Decision, contact: dict[str, Quality], progress: float) -> None:
        if (line := self._changes.line(decision)) and faults_of(decision):
            print(line, file=self._stream, flush=True)


def open_prompts(source: str, simulated: bool, *, on_stderr: bool) -> Prompts:
    if on_stderr or not on_terminal():
        return PromptLines(sys.stderr if on_stderr else sys.stdout)
    from edge.views.prompt_panel import PromptPanel

    return PromptPanel(source, simulated)
