import os
import threading

from edge.service import spool
from edge.service.spool import Spool


def test_writes_never_wait_and_the_newest_lines_survive_whole(monkeypatch):
    monkeypatch.setattr(spool, "MAX_WRITES", 10)
    reading, writing = os.pipe()
    with os.fdopen(reading) as reader:
        with os.fdopen(writing, "w") as pipe:
            stream = Spool(pipe)
            for number in range(2000):  # many times what a pipe holds
                print(number, "x" * 500, file=stream)
            lines = []
            reader_thread = threading.Thread(target=lambda: lines.extend(reader))
            reader_thread.start()
            stream.drain()
        reader_thread.join()
    numbers = [int(line.split()[0]) for line in lines if line.endswith("x" * 500 + "\n")]
    assert len(numbers) == len(lines) < 2000
    assert numbers == sorted(numbers) and numbers[-10:] == list(range(1990, 2000))


def test_a_reader_that_leaves_is_noticed():
    reading, writing = os.pipe()
    os.close(reading)
    left = threading.Event()
    with os.fdopen(writing, "w") as pipe:
        stream = Spool(pipe, left.set)
        print("anyone?", file=stream)
        assert left.wait(60)
        stream.drain()
