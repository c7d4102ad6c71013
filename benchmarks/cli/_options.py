"""The flags that every benchmark has."""

from pathlib import Path
from typing import Annotated

from typer import Option

from edge.views.page import check_destination


def _checked(path: Path | None) -> Path | None:
    if path is not None:
        check_destination(path)
    return path


JsonOption = Annotated[bool, Option("--json", help="Print the result as JSON, to save or to compare.")]
HtmlOption = Annotated[
    Path | None, Option("--html", metavar="FILE", callback=_checked, help="Also write a page with plots.")
]
