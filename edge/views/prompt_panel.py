"""``wakeline check`` on a terminal."""

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar

from edge.base.decision import Decision, Quality
from edge.views.prompts import Prompts
from edge.views.screen import Screen, contact, eyes, fields, text


class PromptPanel(Prompts):
    def __init__(self, source: str, simulated: bool) -> None:
        self._source = text(source) + text("  SIMULATED" * simulated, "bold yellow")
        self._screen = Screen(self.render)
        self._words = "Waiting for the headset."
        self._latest: tuple[Decision, dict[str, Quality], float] | None = None

    def __enter__(self) -> "PromptPanel":
        self._screen.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._words = "The check is over."
        self._screen.__exit__()

    def ask(self, t_s: float, words: str, *, bell: bool) -> None:
        self._words = words
        if bell:
            self._screen.bell()
        self._screen.redraw()

    def show(self, decision: Decision, contact: dict[str, Quality], progress: float) -> None:
        self._latest = (decision, contact, progress)

    def render(self, width: int) -> RenderableType:
        grid = fields()
        if self._latest:
            decision, qualities, progress = self._latest
            grid.add_row("Progress", ProgressBar(1.0, progress, width=24, complete_style="cyan"))
            grid.add_row("Eyes", eyes(decision))
            grid.add_row("Contact", contact(qualities))
        grid.add_row("Source", self._source)
        body = Group("", text(self._words, "bold cyan"), "", grid)
        return Panel(body, title="Wakeline check", subtitle="Ctrl-C stops", width=width)
