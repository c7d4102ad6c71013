"""What people look at: the terminal, and self-contained HTML pages."""

import os
import sys
from collections.abc import Callable

from edge.views.plain import PlainView, Subject, View


def on_terminal() -> bool:
    """Whether standard output can be redrawn."""
    return sys.stdout.isatty() and os.environ.get("TERM", "").lower() not in ("dumb", "unknown")


def open_view(
    *,
    source: str,
    model: str,
    simulated: bool = False,
    fallback: bool = False,
    on_acknowledge: Callable[[], None] | None = None,
) -> View:
    """A dashboard on a terminal, else plain lines on changes. Use it in a ``with`` block.

    ``on_acknowledge`` is called from within ``show``, after a key was pressed during a warning.
    """
    subject = Subject(source, model, simulated, fallback)
    if not on_terminal():
        return PlainView(subject)
    from edge.views.dashboard import Dashboard  # the service has no terminal, and need not load rich

    return Dashboard(subject, on_acknowledge)
