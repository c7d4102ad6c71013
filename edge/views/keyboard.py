"""Single key presses, without waiting for them."""

import os
import select
import sys
from contextlib import suppress
from typing import Any

if sys.platform == "win32":
    import msvcrt
else:
    import termios
    import tty


class Keyboard:
    """Reads standard input. A terminal gives keys without Enter, and is put back afterwards."""

    def __init__(self) -> None:
        self._descriptor: int | None = None
        self._saved: list[Any] | None = None
        self.is_terminal = False

    def __enter__(self) -> "Keyboard":
        with suppress(OSError, ValueError, AttributeError):  # standard input may be closed
            self._descriptor = sys.stdin.fileno()
            self.is_terminal = os.isatty(self._descriptor)
        return self

    def __exit__(self, *_: object) -> None:
        if sys.platform != "win32" and self._saved and self._descriptor is not None and self._ours():
            with suppress(termios.error):  # the terminal has gone
                termios.tcsetattr(self._descriptor, termios.TCSANOW, self._saved)

    def poll(self) -> str:
        """What was typed since the last call."""
        if self._descriptor is None:
            return ""
        if sys.platform == "win32":
            return msvcrt.getwch() if msvcrt.kbhit() else ""
        try:
            if self.is_terminal:
                if not self._ours():
                    return ""
                settings = termios.tcgetattr(self._descriptor)
                if settings[tty.LFLAG] & termios.ICANON:  # at the start, and again after Ctrl-Z and fg
                    self._saved = self._saved or settings
                    tty.setcbreak(self._descriptor, termios.TCSANOW)
            if not select.select([self._descriptor], [], [], 0)[0]:
                return ""
            return os.read(self._descriptor, 256).decode(errors="ignore")
        except (OSError, termios.error):
            return ""

    def _ours(self) -> bool:
        """A background job that touched its terminal would be stopped."""
        try:
            return self._descriptor is not None and os.tcgetpgrp(self._descriptor) == os.getpgrp()
        except OSError:  # not the controlling terminal, so no job control applies
            return True
