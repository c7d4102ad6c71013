"""Bundles written by the first release, on simulated drivers. Loading replays their test windows."""

import pytest

from edge.detect.detector import Detector
from edge.models.bundle import load_bundle
from edge.sources.simulated.simulator import SimulatedSource
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("name", "kinds"), [("mvar", ("mvar", "machine")), ("fda", ("spline", "neighbours"))]
)
def test_a_version_1_bundle_still_runs(name, kinds):
    bundle = load_bundle(ROOT / "tests" / "fixtures" / f"bundle-v1-{name}")
    assert (bundle.features.kind, bundle.head.kind) == kinds
    source = SimulatedSource(5, 0, 12.0)
    detector = Detector(source.info, bundle)
    scored = [d.probabilities for chunk in source for d in detector.push(chunk) if d.probabilities]
    assert len(scored) >= 5
    assert all(sum(probabilities.values()) == pytest.approx(1) for probabilities in scored)
