from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import Chunk, Detector, InputError, State, StreamInfo
from edge.sources.simulated.simulator import simulate_drive
from tests.support.models import FOREHEAD, bundle_of, make_windows
from train.catalogue import create

RATE = 250


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    method = create("lightfd:trees=40")
    return bundle_of(method, make_windows(method.signal, people=5), tmp_path_factory.mktemp("b") / "model")


@pytest.fixture(scope="module", params=["built-in", "lightfd"])
def model(request, bundle):
    return None if request.param == "built-in" else bundle


@cache
def drive():
    return simulate_drive(
        3, 5, 200, FOREHEAD, RATE, plan=[("awake", 140), ("drowsy", 60)], dropouts_per_hour=40
    )


def decide(model, chunks, info=None, **options):
    detector = Detector(info or drive().info, model, **options)
    return [replace(decision, latency_ms=0) for chunk in chunks for decision in detector.push(chunk)]


def rechunk(chunks, sizes):
    for start, samples in chunks:
        edges = np.cumsum(np.resize(sizes, len(samples)))
        edges = [0, *edges[edges < len(samples)].tolist(), len(samples)]
        yield from (Chunk(start + a, samples[a:b]) for a, b in pairwise(edges))


def test_a_driver_who_grows_drowsy_is_warned_and_not_before(model):
    decisions = decide(model, drive().chunks())
    assert 140 < next(d.t for d in decisions if d.warning) < 190
    assert np.diff([0] + [d.t for d in decisions]).max() <= 1
    assert decisions[-1].t == 200


@given(st.lists(st.integers(1, 2000), min_size=3))
def test_decisions_do_not_depend_on_chunk_size(model, sizes):
    assert drive().gaps
    assert decide(model, rechunk(drive().chunks(), [*sizes, 500])) == decide(model, drive().chunks())


@given(st.integers(1, 199 * RATE), st.sampled_from([0.0, 1e5, np.nan]))
def test_decisions_do_not_depend_on_later_samples(model, split, later):
    changed = drive().samples_uv.copy()
    changed[split:] = later
    one, other = decide(model, drive().chunks()), decide(model, replace(drive(), samples_uv=changed).chunks())
    due = sum(d.t <= split / RATE for d in one)
    assert one[:due] == other[:due]
    assert one != other or later == 0


@pytest.mark.parametrize("value", [0.0, 187_500.0, np.nan, np.inf])
def test_a_dead_signal_is_never_awake(model, value):
    samples = drive().samples_uv[: 140 * RATE].copy()
    samples[130 * RATE :] = value
    decisions = decide(model, [Chunk(0, samples)])
    assert any(d.state is State.AWAKE for d in decisions)
    assert {(d.state, d.score) for d in decisions if d.t >= 132} == {(State.POOR_SIGNAL, None)}


def test_no_window_spans_a_gap_and_the_warning_outlasts_it(bundle):
    samples = drive().samples_uv
    decisions = decide(
        bundle, [Chunk(0, samples[: 190 * RATE]), Chunk(195 * RATE + 10, samples[-4 * RATE :])]
    )
    lost = [d for d in decisions if d.state is State.NO_SIGNAL]
    assert [d.t for d in lost] == list(np.arange(190.5, 196, 0.5))
    assert all(d.warning and d.score is None and d.probabilities is None for d in lost)


def test_a_silent_headset_is_no_signal_from_the_start(model):
    decisions = decide(model, [Chunk(3 * RATE, np.empty((0, 2)))])
    assert {d.state for d in decisions} == {State.NO_SIGNAL}
    assert decisions[-1].t == 3


def test_any_array_layout_gives_the_same_decisions(bundle):
    samples = np.round(drive().samples_uv[: 5 * RATE])
    frozen = samples.copy()
    frozen.flags.writeable = False
    for other in (np.asfortranarray(samples), samples.astype(np.int32), frozen, samples.tolist()):
        assert decide(bundle, [Chunk(0, other)]) == decide(bundle, [Chunk(0, samples)])


def test_bad_chunks_are_refused():
    with pytest.raises(InputError, match=r"must be \(samples, 2\)"):
        decide(None, [Chunk(0, np.zeros((2, 100)))])
    with pytest.raises(InputError, match="stream is at 10"):
        decide(None, [Chunk(0, np.zeros((10, 2))), Chunk(5, np.zeros((10, 2)))])


def test_a_bundle_is_refused_without_its_channels_unless_the_user_substitutes(bundle):
    muse = StreamInfo(256, ("TP9", "AF7", "AF8", "TP10"))
    with pytest.raises(InputError, match=r"need Fp1, Fp2 but the source has TP9, AF7, AF8, TP10.*--channels"):
        Detector(muse, bundle)
    with pytest.raises(InputError, match="one substitute for each"):
        Detector(muse, bundle, channels=["AF7"])
    assert Detector(muse, bundle, channels=["af7", "af8"]).channels == ("AF7", "AF8")


def test_a_bundles_channels_are_found_in_any_order_and_spelling(bundle):
    info = StreamInfo(RATE, ("EEG FP2-REF", "Cz", "EEG FP1-REF"))
    for wanted in (None, ["Fp2", "Fp1"]):
        assert Detector(info, bundle, channels=wanted).channels == ("EEG FP1-REF", "EEG FP2-REF")
