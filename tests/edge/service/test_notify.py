import os
import socket
import sys
from contextlib import closing, suppress

import pytest

from edge.service.notify import Notifier


@pytest.mark.skipif(sys.platform != "linux", reason="abstract sockets are Linux's")
def test_ready_is_not_lost_while_systemd_is_busy(monkeypatch):
    name = f"wakeline-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, closing(Notifier()) as notifier:
        systemd.bind(f"\0{name}")
        systemd.setblocking(False)
        for number in range(5000):  # more than the socket queues
            notifier.status(f"line\n{number}")
        notifier.ready()
        with suppress(BlockingIOError):
            while True:
                assert b"READY" not in systemd.recv(4096)
        notifier.feed()
        assert sorted(systemd.recv(4096).splitlines()) == [b"READY=1", b"STATUS=line 4999", b"WATCHDOG=1"]
