"""Bundles from each released format, trained on simulated EEG. Never regenerate them."""

import pytest

from edge import Detector, load_bundle
from edge.sources.simulated.simulator import SimulatedSource
from tests.helpers import ROOT

FIXTURES = sorted((ROOT / "tests/fixtures").glob("bundle-v*"))


@pytest.mark.parametrize("folder", FIXTURES, ids=lambda folder: folder.name)
def test_a_stored_bundle_still_gives_its_recorded_outputs_and_runs(folder):
    bundle = load_bundle(folder)  # which replays the test windows
    assert bundle.manifest.simulated
    source = SimulatedSource(1, 0, 45, bundle.manifest.channels)
    detector = Detector(source.info, bundle)
    assert any(decision.score is not None for chunk in source for decision in detector.push(chunk))
