"""Made-up decisions, a command on a pseudo-terminal, and a page in a real browser."""

import fcntl
import os
import re
import select
import shutil
import struct
import subprocess
import termios
import time
from contextlib import contextmanager
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from edge.base.decision import Cause, Decision, Eyes, Quality, State

HOSTILE = "</title><script>document.title='run'</script><img src=x onerror=\"alert(1)\">[bold]\x1b[2J"


def decision(t, state="awake", warning=0, score=0.1, calibration=1.0, **quality):
    scored = state in ("awake", "drowsy")
    contact = {"Fp1": Quality.GOOD, "Fp2": Quality.GOOD} | quality
    return Decision(t, State(state), warning, score if scored else None, 0.25, contact, calibration)


def with_eyes(decisions, *closures):
    """A blink every 4 s, and shut eyes in each ``(from_s, to_s)``, which are the cause of any warning."""
    return [
        replace(
            one,
            eyes=Eyes.SHUT if any(a < one.t <= b for a, b in closures) else Eyes.OPEN,
            blinks=int(one.t // 4),
            cause=Cause.EYES_SHUT if one.warning else None,
        )
        for one in decisions
    ]


def story(*parts, hop_s=0.5):
    """Each part is ``(seconds, state, warning)``."""
    states = [(state, warning) for seconds, state, warning in parts for _ in range(round(seconds / hop_s))]
    return [decision((i + 1) * hop_s, *state) for i, state in enumerate(states)]


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += [name for name, _ in attrs]

    def handle_data(self, data):
        self.texts.append(data)

    def assert_inert(self):
        assert not {"script", "img", "link", "iframe", "a"} & set(self.tags)
        assert not [name for name in self.attributes if name.startswith("on") or name in ("src", "href")]


def browser_dom(path, profile):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no chromium")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync" + " --no-sandbox" * (os.geteuid() == 0)
    command = [chromium, *flags.split(), f"--user-data-dir={profile}", "--dump-dom", path.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout


class Terminal:
    def __init__(self, process, master, slave):
        self.process, self.master, self.slave, self.raw = process, master, slave, b""

    @property
    def text(self):
        return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", self.raw.decode(errors="replace"))

    @property
    def echoes(self):
        return bool(termios.tcgetattr(self.slave)[3] & termios.ECHO)

    def expect(self, words):
        deadline = time.monotonic() + 300
        while words not in self.text:
            if select.select([self.master], [], [], 0.2)[0]:
                self.raw += os.read(self.master, 65536)
            else:
                assert self.process.poll() is None and time.monotonic() < deadline, self.text[-2000:]

    def press(self, keys):
        os.write(self.master, keys.encode())


@contextmanager
def on_terminal(command):
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 40, 100, 0, 0))
    env = os.environ | {"TERM": "xterm-256color", "COLUMNS": "100", "LINES": "40"}
    with subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, env=env) as process:
        try:
            yield Terminal(process, master, slave)
        finally:
            process.kill()
            os.close(master)
            os.close(slave)
