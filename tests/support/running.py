"""``wakeline run`` as a process under observation, with a stand-in for systemd."""

import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from tests.helpers import ROOT
from tests.support.live import PATIENCE_S, wait_for

BUNDLE = ROOT / "tests/fixtures/bundle-v1"


def without_brainflow(folder):
    """An environment whose BrainFlow is the real package with a library that does not load, as on ARM."""
    real = Path(importlib.util.find_spec("brainflow").origin).parent
    (folder / "brainflow/lib").mkdir(parents=True)
    for module in real.glob("*.py"):
        shutil.copy(module, folder / "brainflow")
    (folder / "brainflow/lib/libBoardController.so").write_bytes(b"for another processor")
    return {"PYTHONPATH": str(folder)}


class Running:
    """Use it in a ``with`` block. ``prelude`` is Python that runs in the process first, to plant a fault."""

    def __init__(self, *args, prelude="", env=None, **streams):
        self._folder = tempfile.TemporaryDirectory()  # a socket's path must be short
        address = str(Path(self._folder.name) / "notify")
        self._systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._systemd.bind(address)
        self._systemd.setblocking(False)
        self._told = []
        self.lines, self.log = [], []
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-c",
                f"{prelude}\nfrom edge.cli import main\nmain()",
                "run",
                "--json",
                *map(str, args),
            ],
            env=os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "1000000"} | (env or {}),
            text=True,
            **({"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams),
        )
        self._readers = [
            threading.Thread(target=self._read, args=job)
            for job in ((self.process.stdout, self.lines, json.loads), (self.process.stderr, self.log, str))
            if job[0]
        ]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _read(stream, into, parse):
        with stream:
            for line in stream:
                into.append(parse(line))

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if failure is None and self.process.poll() is None:
                self.stop()
        finally:
            self.process.kill()
            self.process.wait()
            for reader in self._readers:
                reader.join()
            self._systemd.close()
            self._folder.cleanup()
            print(self.said)  # pytest shows it on a failure
        assert "Traceback" not in self.said

    @property
    def said(self):
        return "".join(self.log)

    def told(self):
        """Every assignment that systemd has had, in order."""
        with suppress(BlockingIOError):
            while True:
                self._told += self._systemd.recv(4096).decode().splitlines()
        return self._told

    def until(self, condition, what="the condition"):
        def holds():
            self.told()
            alive = self.process.poll() is None
            result = condition()
            assert result or alive, f"it exited with {self.process.returncode} before {what}"
            return result

        return wait_for(holds, what)

    def until_state(self, state, count=1):
        """Wait for ``count`` new decisions in a row in this state, and give the position of the first."""
        begin = len(self.lines)

        def found():
            states = self.states()
            runs = (at for at in range(begin, len(states)) if states[at : at + count] == [state] * count)
            return [*runs][:1]

        return self.until(found, state)[0]

    def states(self):
        return [line["state"] for line in self.lines[:]]

    def stop(self):
        """SIGTERM, which must be a clean stop."""
        self.told()
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0
