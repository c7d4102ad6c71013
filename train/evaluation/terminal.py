"""An evaluation as tables on standard output."""

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from edge.views.page import printable
from train.evaluation import grids
from train.evaluation.metrics import Row

PIPED_WIDTH = 160  # a file or a pipe has no edge to wrap at
_NAMES = ("Person", "Method", "Warns", "A", "B")  # the columns that hold no figures


def show(document: Row) -> None:
    """The people first, so that the summary and its caveats are what stays on the screen."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    for grid in (*map(grids.people, document["results"]), *grids.overview(document)):
        columns = (
            Column(name, justify="left" if name in _NAMES else "right", overflow="fold")
            for name in grid.header
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in grid.rows:
            table.add_row(*map(_plain, row))
        console.print(_plain(grid.title), style="bold")
        console.print(table)
        console.print()
    for line in (grids.setting(document), *grids.notes(document)):
        console.print(_plain(line), soft_wrap=True)


def _plain(text: str) -> Text:
    """Names come from the user's files: they are neither markup nor control codes."""
    return Text(printable(text))
