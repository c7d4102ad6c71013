"""Helpers for tests that wait on real time."""

import time
from itertools import pairwise

import numpy as np
import pytest

from edge.sources.headsets.brainflow_loader import brainflow_problem

PATIENCE_S = 120  # only a failing test waits this long

needs_brainflow = pytest.mark.skipif(brainflow_problem() is not None, reason="BrainFlow does not load here")


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def collect(chunks, until):
    """Chunks from an iterator, up to the point where ``until(chunks so far)`` holds."""
    taken, deadline = [], time.monotonic() + PATIENCE_S
    for chunk in chunks:
        taken.append(chunk)
        if until(taken):
            break
        assert time.monotonic() < deadline, "timed out waiting for chunks"
    return taken


def n_samples(chunks):
    return sum(len(chunk.samples_uv) for chunk in chunks)


def joined(chunks):
    return np.concatenate([chunk.samples_uv for chunk in chunks])


def gaps(chunks):
    """The length of each gap between two samples."""
    full = [chunk for chunk in chunks if len(chunk.samples_uv)]
    steps = [b.start - a.start - len(a.samples_uv) for a, b in pairwise(full)]
    return [step for step in steps if step]
