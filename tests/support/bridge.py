"""Stand-ins for the far end of the bridge's wires."""

import os
import select
import time
import tty

from firmware_bridge.protocol import SerialDecoder

PATIENCE_S = 60


def until(condition):
    """The first true value of ``condition()``."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


class SerialPeer:
    """A pseudo-terminal behind ``link``, as a microcontroller would be."""

    def __init__(self, link):
        self.link = link
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        link.symlink_to(os.ttyname(self.slave))
        self._decoder = SerialDecoder()
        self.messages = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.link.unlink()
        os.close(self.master)
        os.close(self.slave)

    def read(self):
        data = b""
        while select.select([self.master], [], [], 0)[0]:
            data += os.read(self.master, 65536)
        return data

    def statuses(self):
        """Every status so far."""
        self.messages += self._decoder.feed(self.read())
        return [status for status, _ in self.messages]
