"""Standard output and error that never wait, for a reader that has stopped or a journal on a full disk."""

import io
import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

MAX_WRITES = 4096  # about an hour of JSON lines at one a second; beyond it the oldest are dropped
DRAIN_S = 1.0


class Spool(io.TextIOBase):
    """A text stream whose writes a thread carries out. It drops whole writes, so lines stay whole."""

    def __init__(self, stream: TextIO, on_reader_left: Callable[[], None] | None = None) -> None:
        self._on_reader_left = on_reader_left
        self._encoding = stream.encoding
        self._descriptor = stream.fileno()
        self._text = ""
        self._waiting: deque[str] = deque(maxlen=MAX_WRITES)
        self._changed = threading.Condition(threading.RLock())
        self._draining = False
        self._thread = threading.Thread(target=self._carry, name="spool", daemon=True)
        self._thread.start()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._encoding

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, text: str) -> int:
        with self._changed:
            self._text += text
            if text.endswith("\n"):
                self.flush()
        return len(text)

    def flush(self) -> None:
        with self._changed:
            if self._text:
                self._waiting.append(self._text)
                self._text = ""
                self._changed.notify()

    def drain(self) -> None:
        """Give what is waiting a moment to leave, and stop."""
        with self._changed:
            self.flush()
            self._draining = True
            self._changed.notify()
        waiting = MAX_WRITES + 1
        while self._thread.is_alive() and len(self._waiting) < waiting:  # for as long as the reader reads
            waiting = len(self._waiting)
            self._thread.join(DRAIN_S)

    def _carry(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._draining)
                if not self._waiting:
                    return
                data = self._waiting.popleft().encode(self._encoding, "replace")
            try:
                while data:  # not through the stream, whose lock a blocked write would hold for ever
                    data = data[os.write(self._descriptor, data) :]
            except OSError as error:
                if isinstance(error, BrokenPipeError) and self._on_reader_left:
                    self._on_reader_left()


@contextmanager
def spooled_streams(on_reader_left: Callable[[], None] | None = None) -> Iterator[None]:
    """Spool ``sys.stdout``, ``sys.stderr`` and logging. The callback is for a closed standard output."""
    originals = sys.stdout, sys.stderr
    handlers = [
        handler
        for handler in logging.getLogger().handlers
        if isinstance(handler, logging.StreamHandler) and handler.stream is sys.stderr
    ]
    sys.stdout.flush()
    out, err = Spool(originals[0], on_reader_left), Spool(originals[1])
    sys.stdout, sys.stderr = out, err
    for handler in handlers:
        handler.setStream(err)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = originals
        for handler in handlers:
            handler.setStream(sys.stderr)
        out.drain()
        err.drain()
